"""The core's arrays and tables."""

import math
from collections.abc import Sequence

import numpy as np

from atmos.core.component import Setup
from atmos.core.fields import Tracer
from atmos.dynamics.fv.damping import damping_table
from atmos.dynamics.fv.geometry import meridians_table, parallels_table, table
from atmos.dynamics.fv.hydrostatics import interfaces_table
from atmos.dynamics.fv.layout import sheets, sheets_shape
from atmos.dynamics.fv.mapping import MAPPING_SECTIONS
from atmos.dynamics.fv.polar_filter import filter_response

_SCRATCH_LAYERS = 8
_MOST_FIELDS = 16


def workspace_bytes(setup: Setup) -> int:
    """An upper bound on the size of a Workspace."""
    nlev, nlat, nlon = setup.levels.nlev, setup.grid.nlat, setup.grid.nlon
    threads = setup.workers.count
    layers = sheets_shape((_MOST_FIELDS * nlev + threads * _SCRATCH_LAYERS,), nlat, nlon)
    sections = sheets_shape((threads * MAPPING_SECTIONS,), nlev + 1, nlon)
    return 8 * (math.prod(layers) + math.prod(sections))


class Workspace:
    """Of these, only `u` and `v` carry anything from one model step to the next."""

    def __init__(
        self, setup: Setup, tracers: Sequence[Tracer], substep: float, log_form: bool
    ) -> None:
        grid, levels, planet, settings = setup.grid, setup.levels, setup.planet, setup.settings
        nlev, size = levels.nlev, (grid.nlat, grid.nlon)
        flag = settings["fv_div24del2flag"]

        # One allocation, so that it gets huge pages: the work by rows strides through all of it.
        fields = sheets((_MOST_FIELDS, nlev), *size)
        self.u, self.v, self.c_u, self.c_v = fields[:4]
        self.thickness, self.old_thickness, self.half_thickness, self.half_theta = fields[4:8]
        self.totals = fields[8:12]
        self.divergence = fields[12, : 0 if flag == 2 else nlev]
        self.smooth_thickness = fields[13]
        self.carried = fields[14 : 16 if log_form else 15]
        self.owed = np.zeros((len(tracers), grid.nlat))
        threads = range(setup.workers.count)
        self.layers = [sheets((_SCRATCH_LAYERS,), *size) for _ in threads]
        self.sections = [sheets((MAPPING_SECTIONS,), nlev + 1, grid.nlon) for _ in threads]

        self.parallels = parallels_table(grid, planet)
        self.meridians = meridians_table(grid)
        self.interfaces = interfaces_table(levels, planet.kappa)
        self.response = filter_response(grid)
        self.damping = damping_table(
            grid, levels, planet.radius, substep, flag, settings["fv_del2coef"], settings["fv_iord"]
        )
        self.tracers = table(
            dry=[tracer.dry for tracer in tracers],
            minimum=[float(tracer.minimum) for tracer in tracers],
        )
