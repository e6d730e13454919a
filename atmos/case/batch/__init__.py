"""Batch jobs: their settings, their scripts, and the schedulers that take them."""
