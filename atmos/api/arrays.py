"""Turns what a user gives for a field into an array on the model's grid, or refuses it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from atmos.numerics.arrays import Array

_TOLERANCE = 1.0e-6
"""Relative: coordinates may have been through single precision."""


def on_grid(values: Any, axes: Mapping[str, Array]) -> Array:
    """Finite numbers with the shape of `axes`, the coordinates by dimension; else ValueError."""
    if hasattr(values, "dims") and hasattr(values, "transpose"):
        values = _by_dimension_names(values, axes)
    given = np.ma.asarray(values)
    if given.dtype.kind not in "iuf":
        raise ValueError("must be real numbers")
    array = np.ma.filled(given.astype(np.float64), np.nan)
    shape = tuple(len(axis) for axis in axes.values())
    fits = array.ndim == len(shape) and all(
        size in (1, wanted) for size, wanted in zip(array.shape, shape, strict=True)
    )
    if array.ndim and not fits:
        raise ValueError(
            f"has the shape {array.shape}. Give one number, or ({', '.join(axes)}) = {shape}, in "
            "which any size may be 1"
        )
    if not np.isfinite(array).all():
        raise ValueError("has values that are NaN, infinite or masked")
    return np.broadcast_to(array, shape)


def _by_dimension_names(labelled: Any, axes: Mapping[str, Array]) -> Any:
    """An xarray DataArray's values in the model's order, with size 1 for dimensions it lacks."""
    for name in (name for name in labelled.dims if name not in axes):
        if labelled.sizes[name] != 1:
            raise ValueError(f"has the dimension {name!r}, but may have only {', '.join(axes)}")
        labelled = labelled.squeeze(name)
    for name in labelled.dims:
        ours = axes[name]
        theirs = labelled[name].values if name in getattr(labelled, "coords", ()) else ours
        if labelled.sizes[name] != len(ours) or not np.allclose(theirs, ours, _TOLERANCE, 1e-12):
            raise ValueError(
                f"is not on the model's {name}, which has {len(ours)} values from {ours[0]:g} to "
                f"{ours[-1]:g}. Sort or interpolate it to those"
            )
    values = labelled.transpose(*(name for name in axes if name in labelled.dims)).values
    return values.reshape([labelled.sizes.get(name, 1) for name in axes])
