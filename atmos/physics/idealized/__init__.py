"""Idealised forcings and test tracers."""
