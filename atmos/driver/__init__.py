"""Builds a case's chain of components and runs it."""
