"""A whole-atmosphere model with CESM's case workflow."""

__version__ = "0.1.0.dev0"

__all__ = ["__version__"]
