"""Dynamical cores."""
