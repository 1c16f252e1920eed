# Copy example.env to .env, fill it in, and run `docker compose up --detach`. See docs/operations.md.

x-service: &service
  build:
    context: ..
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  init: true
  environment:
    BEACONSITE_PUBLIC_URL: ${BEACONSITE_PUBLIC_URL:?Set it in docker/.env}
    BEACONSITE_SECRET_KEY: ${BEACONSITE_SECRET_KEY:?Set it in docker/.env}
    BEACONSITE_ALLOWED_NETWORKS: ${BEACONSITE_ALLOWED_NETWORKS:-}
    BEACONSITE_METRICS_TOKEN: ${BEACONSITE_METRICS_TOKEN:-}
    # The web server publishes no port, so only Docker's own networks can reach it.
    BEACONSITE_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    DATABASE_URL: postgres://beaconsite:${POSTGRES_PASSWORD:?Set it in docker/.env}@postgres/beaconsite
    REDIS_URL: redis://redis:6379/0
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  web:
    <<: *service
    command: [web, --host, 0.0.0.0, --port, "8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 60s

  tracking:
    <<: *service
    command: [worker, --role, tracking]

  doors:
    <<: *service
    command: [worker, --role, doors]

  slow:
    <<: *service
    command: [worker, --role, slow]

  scheduler:
    <<: *service
    command: [scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: beaconsite
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in docker/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, beaconsite]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --save, ""]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 3s
      retries: 20

  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      BEACONSITE_PUBLIC_URL: ${BEACONSITE_PUBLIC_URL:?Set it in docker/.env}
    ports: ["80:80", "443:443"]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data

volumes:
  postgres:
  redis:
  certificates:
