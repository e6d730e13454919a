"""Spherical harmonics, and the Eulerian spectral core."""
