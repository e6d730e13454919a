"""Where nudging acts: CAM's windows of hyperbolic tangents, and a taper with height."""

import numpy as np

from atmos.core.component import Setup
from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.grid.distribution import own_part
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array

_SCALE_HEIGHT = 7.0  # km, of log-pressure height
_NEGLIGIBLE = 1.0e-3


def _step(distance: Array, width: float) -> Array:
    return 0.5 * (1.0 + np.tanh(distance / width))


def _spanning(values: Array, least: float, most: float, invert: bool) -> Array:
    """From 0 to 1. As in CAM, a window without edges is 1, inverted or not."""
    if most <= least:
        return np.ones_like(values)
    scaled = np.clip((values - least) / (most - least), 0.0, 1.0)
    return 1.0 - scaled if invert else scaled


def horizontal_window(setup: Setup) -> Array:
    """(col): 1 at the centre, and 0 at the farther pole on the opposite meridian."""
    settings, grid = setup.settings, setup.grid

    def box(axis: str, offsets: Array) -> Array:
        half, edge = settings[f"nudge_hwin_{axis}width"] / 2, settings[f"nudge_hwin_{axis}delta"]
        return _step(half + offsets, edge) * _step(half - offsets, edge)

    centre = settings["nudge_hwin_lat0"]
    east = (grid.lon_of_cells - settings["nudge_hwin_lon0"] + 180.0) % 360.0 - 180.0
    raw = box("lat", grid.lat - centre)[:, None] * box("lon", east)
    most, least = box("lat", np.array([0.0, 90.0 + abs(centre)])) * box("lon", np.array([0, 180.0]))
    window = _spanning(raw, least, most, settings["nudge_hwin_invert"])
    if window.max() < _NEGLIGIBLE:
        raise InputError(
            f"{settings.cite('nudge_hwin_latwidth')} and {settings.cite('nudge_hwin_lonwidth')} "
            "leave no column of this grid to be nudged. Change the window."
        )
    return own_part(grid, window.ravel())


def window_bottom(setup: Setup) -> float:
    index = setup.settings["nudge_vwin_hindex"]
    return setup.levels.nlev + 1.0 if index < 0 else index


def vertical_window(setup: Setup) -> Array:
    """(lev), by the number of the level."""
    settings, nlev = setup.settings, setup.levels.nlev
    top, bottom = settings["nudge_vwin_lindex"], window_bottom(setup)
    if not top <= bottom <= nlev + 1:
        raise InputError(
            f"{settings.cite('nudge_vwin_lindex')} and {settings.cite('nudge_vwin_hindex')} count "
            f"this case's levels from the top. Keep them in that order, within 0 to {nlev + 1}."
        )
    if top == 0 and bottom == nlev + 1:
        return np.ones(nlev)
    level = np.arange(1.0, nlev + 1)
    raw = _step(level - top, settings["nudge_vwin_ldelta"])
    raw *= _step(bottom - level, settings["nudge_vwin_hdelta"])
    if raw.max() == 0 and not settings["nudge_vwin_invert"]:
        raise InputError(
            f"{settings.cite('nudge_vwin_lindex')} and {settings.cite('nudge_vwin_hindex')} have "
            "no level between them. Widen the window."
        )
    return _spanning(raw, raw.min(), raw.max(), settings["nudge_vwin_invert"])


def taper(setup: Setup) -> Array:
    """(lev): from 1 to 0, linear in the log-pressure height of the levels."""
    heights = _height(setup.levels.reference_midpoints)
    if (ends := _taper_ends(setup.settings)) is None:
        return np.ones_like(heights)
    return np.interp(heights, ends, [1.0, 0.0])


def _height(pressure: Array) -> Array:
    return _SCALE_HEIGHT * np.log(REFERENCE_PRESSURE / pressure)


def _taper_ends(settings: Settings) -> Array | None:
    given = [name for name in ("nudge_taper_heights", "nudge_taper_pressures") if settings[name]]
    if not given:
        return None
    if len(given) > 1:
        raise InputError(
            f"{' and '.join(map(settings.cite, given))} both give a taper. Remove one."
        )
    ends = np.array(settings[given[0]])
    ends = ends if given[0].endswith("heights") else _height(ends)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"{settings.cite(given[0])} needs two values: where nudging starts to fade, and then "
            "the higher place at which it is gone."
        )
    return ends
