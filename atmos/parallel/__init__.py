"""Threads and reproducible sums."""
