"""Finds the namelists and data that come with the package."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """Return `namelists` or `inputdata`: inside an installed wheel, or in the checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_shipped" / name
    return installed if installed.is_dir() else package.parent / name
