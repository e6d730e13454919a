"""Column physics."""
