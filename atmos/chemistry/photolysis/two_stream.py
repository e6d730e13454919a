"""Scattered light by the Eddington two-stream equations, with a spherical direct beam.

Eight wavelengths go abreast. Light is relative to that outside the atmosphere. `descend` joins the
layers from the top down, `from_ground` closes the column, and `ascend` finds the light in it. So
columns that differ only lower down can share the work above.
"""

from atmos.numerics.arrays import Array, Sheet, line, row
from atmos.numerics.jit import inline, routine
from atmos.numerics.lanes import LANES, Lanes, decay, larger, load, sqrt, store, where_above

# Each row of `layers` has eight values of each of these. The first five are the inputs.
SLANT_DEPTH, BEAM, ABSORPTION, SCATTERING, FORWARD = (LANES * n for n in range(5))
"""At the layer's top: the sun's optical path, and e to the minus that. Then the layer's vertical
optical depths, and that of scattering times its asymmetry factor."""
FALLING, ALBEDO = LANES * 5, LANES * 6
"""The diffuse flux down through the top is FALLING, plus ALBEDO times that up through it."""
LOST = LANES * 7
"""For the caller: the optical depth with which diffuse light is lost above."""
_DIRECT, _RISING, _PASSED = (LANES * n for n in range(8, 11))
# These pairs are never in use together.
_DEPTH, _ECHO, _SENT_UP, _SENT_DOWN = _DIRECT, _RISING, FORWARD, FALLING
ROW_LENGTH = LANES * 11
_LEAST_ABSORBED = 1.0e-6  # of what is scattered, so that the two solutions stay distinct


@inline
def mean_exponential(first: Lanes, last: Lanes, depth: Lanes) -> Lanes:
    """The mean of what falls exponentially from `first` to `last` = `first` exp(-`depth`)."""
    return where_above(depth * depth, 1.0e-8, (first - last) / depth, 0.5 * (first + last))


@inline
def eddington(absorption: Lanes, scattering: Lanes, forward: Lanes) -> tuple[Lanes, Lanes]:
    """The optical depths with which a stream feeds the other, never negative, and is lost."""
    exchange = larger(0.75 * (scattering - forward) - 0.25 * absorption, 0.0)
    return exchange, exchange + 2.0 * absorption


@routine
def descend(cosine: float, layers: Array, start: int, stop: int) -> None:
    """Carry FALLING and ALBEDO from row `start` of `layers` (layer + 1, ROW_LENGTH) to row `stop`.

    Each layer has two diffuse modes: the downward flux less `echo` times the upward, and the
    reverse. The beam falls exponentially through it, between its values at the interfaces. What it
    adds to the modes is integrated directly, so no zenith angle is singular.
    """
    height = cosine if cosine > 0.0 else 0.0
    for k in range(start, stop):
        here = line(layers, (k, 0))
        scattering = load(here, SCATTERING)
        absorption = larger(load(here, ABSORPTION), _LEAST_ABSORBED * scattering)
        store(here, ABSORPTION, absorption)
        exchange, loss = eddington(absorption, scattering, load(here, FORWARD))
        depth = sqrt(2.0 * absorption * (loss + exchange))
        store(here, _DEPTH, depth)
        store(here, _ECHO, exchange / (loss + depth))
    # Short loops let the processor work on several layers at once.
    for k in range(start, stop):
        here = line(layers, (k, 0))
        store(here, _PASSED, decay(load(here, _DEPTH)))
    for k in range(start, stop):
        here, below = line(layers, (k, 0)), line(layers, (k + 1, 0))
        scattering, forward = load(here, SCATTERING), load(here, FORWARD)
        depth, echo, passing = load(here, _DEPTH), load(here, _ECHO), load(here, _PASSED)
        upward = 0.5 * scattering - (0.75 * height) * forward
        downward = scattering - upward
        top, base = load(here, BEAM), load(below, BEAM)
        slant = load(below, SLANT_DEPTH) - load(here, SLANT_DEPTH)
        rising = (upward + echo * downward) * mean_exponential(top, base * passing, slant + depth)
        falling = (downward + echo * upward) * mean_exponential(top * passing, base, slant - depth)
        store(here, _SENT_UP, rising)
        store(below, _SENT_DOWN, falling)
        store(here, _DIRECT, mean_exponential(top, base, slant))
    falling, albedo = (
        load(line(layers, (start, 0)), FALLING),
        load(line(layers, (start, 0)), ALBEDO),
    )
    for k in range(start, stop):
        here, below = line(layers, (k, 0)), line(layers, (k + 1, 0))
        echo, passing = load(here, _ECHO), load(here, _PASSED)
        # The modes where they leave the layer, but for their parts in the unknown fluxes.
        upward = load(here, _SENT_UP) + echo * falling
        downward = load(below, _SENT_DOWN) + passing * falling
        kept, turned, far_echo = 1.0 - echo * albedo, passing * (albedo - echo), echo * passing
        repeats = 1.0 / (kept + turned * far_echo)
        store(here, _RISING, (upward - far_echo * downward) * repeats)
        store(here, _PASSED, (passing - far_echo * echo) * repeats)
        falling = (kept * downward + turned * upward) * repeats
        albedo = (kept * echo + turned * passing) * repeats
        store(below, FALLING, falling)
        store(below, ALBEDO, albedo)


@routine
def from_ground(
    cosine: float, direct_albedo: float, diffuse_albedo: float, layers: Array, count: int
) -> Lanes:
    """The upward flux under `count` layers."""
    here, height = line(layers, (count, 0)), cosine if cosine > 0.0 else 0.0
    reflected = (direct_albedo * height) * load(here, BEAM) + diffuse_albedo * load(here, FALLING)
    return reflected / (1.0 - diffuse_albedo * load(here, ALBEDO))


@routine
def ascend(
    layers: Array, start: int, stop: int, up: Lanes, sun: Lanes, light: Sheet, adds: bool
) -> Lanes:
    """From the upward flux under layers `start` to `stop`, return that over them.

    `sun` times each one's mean actinic flux goes into its row of `light`, or `adds` to it. Diffuse
    actinic flux is twice the sum of the two irradiances.
    """
    below = line(layers, (stop, 0))
    down = load(below, FALLING) + load(below, ALBEDO) * up
    for k in range(stop - 1, start - 1, -1):
        here = line(layers, (k, 0))
        top_up = load(here, _RISING) + load(here, _PASSED) * up
        top_down = load(here, FALLING) + load(here, ALBEDO) * top_up
        direct, absorption = load(here, _DIRECT), load(here, ABSORPTION)
        # The exact mean follows from the light that is lost, where that is above rounding.
        lost = (top_down - down) + (up - top_up) + load(here, SCATTERING) * direct
        diffuse = where_above(absorption, 1.0e-5, lost / absorption, top_down + down + top_up + up)
        photons = sun * (direct + larger(diffuse, 0.0))
        store(row(light, k), 0, photons + load(row(light, k), 0) if adds else photons)
        up, down = top_up, top_down
    return up
