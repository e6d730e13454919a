"""History, initial and restart files."""
