"""Simulated assets whose truth is known, for the demo, the tests and the benchmarks."""
