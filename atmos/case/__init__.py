"""Namelists, settings, compsets and the case directory."""
