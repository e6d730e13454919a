"""Returns the tracers' floating layers to the hybrid levels, by the finite-volume core's method."""

from atmos.dynamics.fv.layout import padded_zeros, spare_sheet
from atmos.dynamics.fv.vertical_remap import PLAN_SECTIONS, plan_remap, remap
from atmos.dynamics.se.layout import CHANGE, SURFACE, THICKNESS
from atmos.numerics.arrays import Array, line, row
from atmos.numerics.jit import kernel

ABREAST = 32
"""Columns in a section. It is always full, so that each column meets the same instructions."""
_OLD, _NEW, _VALUES = range(PLAN_SECTIONS, PLAN_SECTIONS + 3)


def remapping_scratch(nlev: int) -> Array:
    return padded_zeros((_VALUES + 1,), nlev + 1, ABREAST)


@kernel
def remap_tracers(
    start: int,
    stop: int,
    tracers: Array,
    flow: Array,
    air: Array,
    fixed_parts: Array,
    sigmas: Array,
    depth: int,
    first_tracer: int,
    stop_tracer: int,
    scratch: Array,
) -> None:
    """Remap a range of tracers in some columns, and give `flow` the hybrid levels' thickness.

    The interfaces are at `fixed_parts` (Pa) plus `sigmas` times the surface pressure.
    """
    nlev, values = len(sigmas) - 1, spare_sheet(scratch, _VALUES)
    old, new = spare_sheet(scratch, _OLD), spare_sheet(scratch, _NEW)
    for first in range(start, stop, ABREAST):
        present = min(ABREAST, stop - first)
        for i in range(ABREAST):
            column = first + min(i, present - 1)
            thickness = line(flow, (column, THICKNESS * depth))
            change, surface = line(flow, (column, CHANGE * depth)), air[column, SURFACE * depth]
            row(old, 0)[i] = row(new, 0)[i] = floating = fixed_parts[0]
            for k in range(nlev):
                floating += thickness[k] + 2.0 * change[k]
                row(old, k + 1)[i] = floating
                row(new, k + 1)[i] = fixed_parts[k + 1] + sigmas[k + 1] * surface
        for i in range(present):
            thickness = line(flow, (first + i, THICKNESS * depth))
            for k in range(nlev):
                thickness[k] = row(new, k + 1)[i] - row(new, k)[i]
        plan_remap(old, new, scratch, nlev, ABREAST)
        for tracer in range(first_tracer, stop_tracer):
            for i in range(ABREAST):
                q = line(tracers, (first + min(i, present - 1), tracer * depth))
                for k in range(nlev):
                    row(values, k)[i] = q[k]
            remap(values, scratch, True, nlev, ABREAST)
            for i in range(present):
                q = line(tracers, (first + i, tracer * depth))
                for k in range(nlev):
                    q[k] = row(values, k)[i]
