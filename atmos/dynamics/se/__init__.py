"""The spectral-element core, on the cubed sphere."""
