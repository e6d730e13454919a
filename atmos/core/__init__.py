"""The state, and what components declare."""
