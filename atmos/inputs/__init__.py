"""Initial states and boundary data."""
