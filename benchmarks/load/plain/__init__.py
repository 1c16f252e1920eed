"""The baseline: a DRF view, a Celery task per scan, and a NumPy KFPF pickled in Redis. It has no zones or rules."""
