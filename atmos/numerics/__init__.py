"""Compiler settings and numerical building blocks."""
