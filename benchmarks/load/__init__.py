"""How many phones the service holds, against the plain way of building it. See docs/performance.md."""
