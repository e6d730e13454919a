"""Experiments and benchmarks. They are run from the checkout, and are not installed."""
