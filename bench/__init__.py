"""Benchmarks beside their peers. `make bench` runs them; docs/performance.md has the figures."""
