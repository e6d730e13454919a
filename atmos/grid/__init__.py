"""Horizontal grids, levels and regridding."""
