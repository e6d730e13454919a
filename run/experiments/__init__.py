"""The experiments behind docs/validation.md; each has a `measure` that yields its figures."""
