"""Many benches in one run: pytest-xdist spreads the points, and each worker has a bench."""
