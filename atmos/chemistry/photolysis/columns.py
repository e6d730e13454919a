"""The kernel: the light in each sunlit column, and its sums with the cross sections."""

import math
from typing import NamedTuple

from atmos.chemistry.photolysis import two_stream
from atmos.chemistry.photolysis.atmosphere import CLOUD_ASYMMETRY, UPPER_SHELLS, Atmosphere, divide
from atmos.chemistry.photolysis.bands import (
    DELTA_LANES,
    LYMAN_BIN,
    delta_light,
    oxygen_cross_sections,
)
from atmos.chemistry.photolysis.paths import (
    AIR,
    CLOUD,
    DENSITY,
    OXYGEN,
    OZONE,
    OZONE_WARMTH,
    OZONE_WARMTH_SQUARED,
    RADIUS,
    TEMPERATURE,
    trace_rays,
)
from atmos.chemistry.photolysis.sums import Sums, add_up
from atmos.core.planet import AVOGADRO
from atmos.numerics import lanes
from atmos.numerics.arrays import Array, IntArray, Line, Sheet, line, prefetch, row, sheet, shifted
from atmos.numerics.jit import inline, kernel, routine
from atmos.numerics.lanes import LANES, Lanes, decay, filled, load, store, total
from atmos.numerics.vector_math import larger

BINS = 104
"""The wavelength bins, in whole `Lanes`."""
PLAIN, ON_OXYGEN, IN_DELTA_BANDS = 0, BINS, 2 * BINS
"""Where a layer's `light` has its photons, those that an O2 molecule takes, and those for NO."""
LIGHT_LENGTH = IN_DELTA_BANDS + DELTA_LANES
_ALL_LIT = (1 << LANES) - 1
_FIRST_CLOUDY_BIN = 64  # 291 nm: shorter waves do not reach the clouds
_OPAQUE = 30.0  # the vertical depth of absorption under which there is no light
_THIN = 3.0e-5  # the optical depth down to which the light is of first order in it, to 1e-8
_HIGHEST_SCATTERING = 1.0e5  # m
_FORWARD_PEAK = CLOUD_ASYMMETRY**2  # stays in the beam: the delta scaling of Joseph et al. (1976)


class Tables(NamedTuple):
    """`extinction` (4, BINS) is Rayleigh's cross section, and ozone's terms in warmth, in cm2.

    O2 does not absorb from bin `oxygen_bins` on. The last four `sums` are of heat.
    """

    gravity: float
    radius: float
    like_tuvx: bool
    extinction: Array
    schumann_runge: Array
    lyman: Array
    delta: Array
    oxygen_bins: int
    sums: Sums


class Scratch(NamedTuple):
    """For one column. `oxygen` (layer, BINS) must start out with O2's smooth cross sections."""

    shells: Array
    amounts: Array
    slant: Array
    oxygen: Array
    lyman_yield: Array
    layers: Array
    light: Array
    own_oxygen: Array
    slant_oxygen: Array
    first_lit: IntArray
    recent: Array
    """(8, lev, result), for the last eight columns."""


class Targets(NamedTuple):
    """Each rate has one of the `rows` of `fields`, which begins with its (lev, col) values.

    `thermal` and `absorbed` are (lev, col), in W/kg. They may all lack the lowest layers.
    """

    fields: Array
    rows: IntArray
    thermal: Array
    absorbed: Array


@kernel
def compute_rates(
    start: int,
    stop: int,
    air: Atmosphere,
    zenith: Array,
    photons: Array,
    delta_photons: Array,
    tables: Tables,
    scratch: Scratch,
    targets: Targets,
) -> None:
    """Fill some columns of `targets` with layer means, for `zenith` in degrees.

    `photons` (BINS) and `delta_photons` (DELTA_LANES) are those outside the air, in 1/cm2/s.
    """
    recent, shells = scratch.recent, scratch.shells
    for group in range(start, stop, LANES):
        count, lit = min(LANES, stop - group), 0
        for place in range(count):
            column = group + place
            if _find_light(air, column, zenith[column], photons, delta_photons, tables, scratch):
                lit |= 1 << place
                for k in range(UPPER_SHELLS, UPPER_SHELLS + len(targets.thermal)):
                    air_here = shells[TEMPERATURE, k], shells[DENSITY, k]
                    light = line(scratch.light, (k, 0)), scratch.first_lit[k]
                    out = line(recent, (place, k - UPPER_SHELLS, 0))
                    add_up(tables.sums, *air_here, *light, out)
        _hand_over(group, count, lit, air, tables.sums.places, recent, targets)


@routine
def _hand_over(
    first: int, count: int, lit: int, air: Atmosphere, places: IntArray, recent: Array, to: Targets
) -> None:
    """Eight columns fill whole cache lines of the rates. `lit` has a bit for each with light."""
    (nlev, ncol), heats = to.thermal.shape, len(to.rows)
    for k in range(nlev):
        results = sheet(recent, (0, k, 0), 0)
        for n in range(len(to.rows)):
            out, place = line(to.fields, (to.rows[n], k * ncol + first)), places[n]
            prefetch(shifted(out, ncol))
            if lit == _ALL_LIT:
                for i in range(LANES):
                    out[i] = row(results, i)[place]
            elif lit == 0 and count == LANES:
                store(out, 0, 0.0)
            else:
                for i in range(count):
                    out[i] = row(results, i)[place] if lit >> i & 1 else 0.0
        for i in range(count):
            at, own = (k, first + i), row(results, i)
            thermal = absorbed = 0.0
            if lit >> i & 1:
                per_kilogram = AVOGADRO / air.molar_mass[at]
                oxygen = per_kilogram * larger(air.oxygen[at], 0.0)
                ozone = per_kilogram * larger(air.ozone[at], 0.0)
                thermal = own[places[heats]] * oxygen + own[places[heats + 1]] * ozone
                absorbed = own[places[heats + 2]] * oxygen + own[places[heats + 3]] * ozone
            to.thermal[at], to.absorbed[at] = thermal, absorbed


@routine
def _find_light(
    air: Atmosphere,
    column: int,
    zenith: float,
    photons: Array,
    delta_photons: Array,
    tables: Tables,
    scratch: Scratch,
) -> bool:
    """Fill `scratch.light` for a column, unless it is dark."""
    shells, amounts, slant, oxygen, lyman_yield, _, light = scratch[:7]
    count, angle = len(amounts), math.radians(zenith)
    cosine = math.cos(angle)
    cover = divide(air, column, tables.gravity, tables.radius, shells, amounts)
    highest = larger(shells[RADIUS, UPPER_SHELLS], tables.radius + _HIGHEST_SCATTERING)
    if cosine < 0.0 and highest * math.sin(angle) < shells[RADIUS, count]:
        return False
    trace_rays(cosine, shells, amounts, slant)
    oxygen_cross_sections(tables.schumann_runge, tables.lyman, shells, slant, oxygen, lyman_yield)
    delta_light(tables.delta, delta_photons, shells, slant, light, IN_DELTA_BANDS)
    albedos = air.direct_albedo[column], air.diffuse_albedo[column]
    cloudless = 0
    while cloudless < count and amounts[cloudless, CLOUD] == 0.0 == slant[cloudless + 1, CLOUD]:
        cloudless += 1
    for k in range(count):
        scratch.first_lit[k] = 0
    for first in range(0, BINS, LANES):
        if first <= tables.oxygen_bins:  # the last call leaves zeros for the other bins
            _oxygen_depths(first, tables.like_tuvx, cosine, scratch)
        clouds = (cover, cloudless) if first >= _FIRST_CLOUDY_BIN else (0.0, count)
        sun = load(line(photons, (0,)), first)
        reached = _transfer(first, cosine, *albedos, *clouds, sun, tables.extinction, scratch)
        for k in range(reached, count):
            store(line(light, (k, first)), PLAIN, 0.0)
            if scratch.first_lit[k] == first:
                scratch.first_lit[k] += LANES
        if first < tables.oxygen_bins:
            for k in range(UPPER_SHELLS, count):
                out = line(light, (k, first))
                store(out, ON_OXYGEN, load(out, PLAIN) * load(line(oxygen, (k, 0)), first))
    for k in range(UPPER_SHELLS, count):
        light[k, ON_OXYGEN + LYMAN_BIN] *= lyman_yield[k]
    return True


@routine
def _oxygen_depths(first: int, like_tuvx: bool, cosine: float, scratch: Scratch) -> None:
    """O2's optical depth in each layer and optical path to each interface, from bin `first` on.

    The path is the integral of the cross section over the O2 on the ray. TUV-x instead gives each
    layer one cross section for all rays, which in the bands lets a low sun in too far.
    """
    own, paths, slant = scratch.own_oxygen, scratch.slant_oxygen, scratch.slant
    path = filled(0.0)
    for k in range(len(own)):
        section = load(line(scratch.oxygen, (k, 0)), first)
        store(line(own, (k, 0)), 0, section * scratch.amounts[k, OXYGEN])
        path = lanes.larger(path + section * (slant[k + 1, OXYGEN] - slant[k, OXYGEN]), 0.0)
        store(line(paths, (k + 1, 0)), 0, path)
    store(line(paths, (0, 0)), 0, 0.0)
    if like_tuvx:
        trace_rays(cosine, scratch.shells, own, paths)


@routine
def _transfer(
    first: int,
    cosine: float,
    direct_albedo: float,
    diffuse_albedo: float,
    cover: float,
    cloudless: int,
    sun: Lanes,
    extinction: Array,
    scratch: Scratch,
) -> int:
    """Set the light of eight bins in the layers that they reach, and count those.

    The clear and the cloudy part of the column share the `cloudless` layers at the top. The light
    there is linear in the flux that comes up, so one solution serves for the mean of the two.
    """
    layers, light = scratch.layers, sheet(scratch.light, (0, PLAIN + first), 0)
    sections = sheet(extinction, (0, first), 0)
    thin = _descend_thin(sections, cloudless, scratch)
    reached = shared = start = thin
    up = filled(0.0)
    for part in range(2):
        reached = _set_optics(sections, float(part), start, reached if part else -1, scratch)
        two_stream.descend(cosine, layers, start, reached)
        shared, share = min(cloudless, reached), cover if part else 1.0 - cover
        below = two_stream.from_ground(cosine, direct_albedo, diffuse_albedo, layers, reached)
        if shared == reached:
            up = below
            break
        up += share * two_stream.ascend(
            layers, shared, reached, below, share * sun, light, part > 0
        )
        start = shared
    up = two_stream.ascend(layers, thin, shared, up, sun, light, False)
    _ascend_thin(layers, thin, up, sun, light)
    return reached


@inline
def _absorption(amounts: Line, by_oxygen: Line, sections: Sheet) -> Lanes:
    """The optical depth of a layer's or a path's amounts."""
    depth = load(by_oxygen, 0) + amounts[OZONE] * load(row(sections, 1), 0)
    depth += amounts[OZONE_WARMTH] * load(row(sections, 2), 0)
    return depth + amounts[OZONE_WARMTH_SQUARED] * load(row(sections, 3), 0)


@routine
def _descend_thin(sections: Sheet, cloudless: int, scratch: Scratch) -> int:
    """`two_stream.descend` to first order, through the layers that are `_THIN`; count them.

    Each interface gets its SLANT_DEPTH, FALLING, ALBEDO and LOST.
    """
    rayleigh = load(row(sections, 0), 0)
    falling = albedo = lost = filled(0.0)
    for k in range(cloudless + 1):
        path, out = line(scratch.slant, (k, 0)), line(scratch.layers, (k, 0))
        slant = _absorption(path, line(scratch.slant_oxygen, (k, 0)), sections)
        slant += path[AIR] * rayleigh
        if k > 0 and total(lanes.where_above(_THIN, lanes.larger(lost, slant), 0.0, 1.0)):
            return k - 1
        store(out, two_stream.SLANT_DEPTH, slant)
        store(out, two_stream.FALLING, falling)
        store(out, two_stream.ALBEDO, albedo)
        store(out, two_stream.LOST, lost)
        if k < cloudless:
            own = line(scratch.amounts, (k, 0))
            absorbed = _absorption(own, line(scratch.own_oxygen, (k, 0)), sections)
            scattered = own[AIR] * rayleigh
            exchange, loss = two_stream.eddington(absorbed, scattered, filled(0.0))
            falling, albedo, lost = falling + 0.5 * scattered, albedo + exchange, lost + loss
    return cloudless


@routine
def _ascend_thin(layers: Array, thin: int, up: Lanes, sun: Lanes, light: Sheet) -> None:
    """What these layers scatter reaches each of them, half from above and half from below."""
    base = line(layers, (thin, 0))
    common = 0.5 + load(base, two_stream.FALLING) + up * (1.0 - load(base, two_stream.LOST))
    above = filled(0.0)
    for k in range(thin + 1):
        here = line(layers, (k, 0))
        nearer = load(here, two_stream.LOST) + load(here, two_stream.ALBEDO)
        half = common + up * nearer - 0.5 * load(here, two_stream.SLANT_DEPTH)
        if k > 0:
            store(row(light, k - 1), 0, sun * (above + half))
        above = half


@routine
def _set_optics(sections: Sheet, with_cloud: float, start: int, stop: int, scratch: Scratch) -> int:
    """Set the inputs of `two_stream.descend` for some layers, and return where they stop.

    If `stop` is negative, that is where the light does.
    """
    rayleigh, cloud = load(row(sections, 0), 0), with_cloud * (1.0 - _FORWARD_PEAK)
    forward = with_cloud * (CLOUD_ASYMMETRY - _FORWARD_PEAK)
    reached, overhead = start, filled(0.0)
    while reached < (len(scratch.amounts) if stop < 0 else stop):
        if not total(lanes.where_above(_OPAQUE, overhead, 1.0, 0.0)) and stop < 0:
            break
        own, out = line(scratch.amounts, (reached, 0)), line(scratch.layers, (reached, 0))
        absorbed = _absorption(own, line(scratch.own_oxygen, (reached, 0)), sections)
        store(out, two_stream.ABSORPTION, absorbed)
        store(out, two_stream.SCATTERING, own[AIR] * rayleigh + own[CLOUD] * cloud)
        store(out, two_stream.FORWARD, own[CLOUD] * forward)
        reached, overhead = reached + 1, overhead + absorbed
    for k in range(start, reached + 1):
        path, out = line(scratch.slant, (k, 0)), line(scratch.layers, (k, 0))
        depth = _absorption(path, line(scratch.slant_oxygen, (k, 0)), sections)
        depth += path[AIR] * rayleigh + path[CLOUD] * cloud
        store(out, two_stream.SLANT_DEPTH, depth)
        store(out, two_stream.BEAM, decay(depth))
    return reached
