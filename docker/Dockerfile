# Build from the top of the checkout: docker build -f docker/Dockerfile .
FROM python:3.12-slim AS build
COPY pyproject.toml README.md /source/
COPY beaconsite /source/beaconsite
COPY frontend /source/frontend
COPY localization /source/localization
COPY proximity /source/proximity
RUN python -m venv /opt/beaconsite && /opt/beaconsite/bin/pip install --no-cache-dir '/source[postgres]'

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home beaconsite && install -d -o beaconsite -m 700 /data
COPY --from=build /opt/beaconsite /opt/beaconsite
ENV PATH=/opt/beaconsite/bin:$PATH BEACONSITE_DATA_DIR=/data NUMBA_CACHE_DIR=/tmp/numba
USER 10001
EXPOSE 8000
ENTRYPOINT ["beaconsite"]
CMD ["serve", "--host", "0.0.0.0"]
