"""Tools that read output files."""
