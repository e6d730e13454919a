"""Users' own components, in Python files that the `components` setting names."""
