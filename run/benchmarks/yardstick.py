"""Prints Y, the seconds that dinosaur takes for a day of Held-Suarez at T42 L30 on one core.

It runs in an environment of its own, which `make bench` sets up; the caller pins it to a core.
"""

import timeit
from collections.abc import Callable
from statistics import median

import jax

STEP_SECONDS = 600
STEPS = 18


def three_hours() -> Callable[[], object]:
    """Compile so many float64 steps from a resting state, and return a call that takes them."""
    jax.config.update("jax_enable_x64", True)
    import dinosaur as dino
    from dinosaur import held_suarez, time_integration, units

    si, scales = dino.scales.units, units.SimUnits.from_si()
    sphere = dino.spherical_harmonic.Grid.T42()
    levels = dino.sigma_coordinates.SigmaCoordinates.equidistant(30)
    system = dino.coordinate_systems.CoordinateSystem(sphere, levels)
    make_state, extras = dino.primitive_equations_states.isothermal_rest_atmosphere(
        system, scales, p0=1e5 * si.pascal, p1=5e3 * si.pascal
    )
    temperature = extras[dino.xarray_utils.REF_TEMP_KEY]
    ground = dino.primitive_equations.truncated_modal_orography(
        extras[dino.xarray_utils.OROGRAPHY], system
    )
    dynamics = dino.primitive_equations.PrimitiveEquations(temperature, ground, system, scales)
    forcing = held_suarez.HeldSuarezForcingSigma(system, scales, temperature)
    dt = scales.nondimensionalize(STEP_SECONDS * si.s)
    damping = time_integration.exponential_step_filter(
        sphere, dt, tau=0.0087504, order=1.5, cutoff=0.8
    )
    step = time_integration.imex_rk_sil3(
        time_integration.compose_equations([dynamics, forcing]), dt
    )
    loop = jax.jit(
        time_integration.repeated(time_integration.step_with_filters(step, [damping]), STEPS)
    )
    state = jax.tree.map(jax.numpy.asarray, make_state(jax.random.PRNGKey(0)))
    jax.block_until_ready(loop(state))
    return lambda: jax.block_until_ready(loop(state))


if __name__ == "__main__":
    seconds = median(timeit.repeat(three_hours(), number=1, repeat=3))
    print(seconds * 86400 / (STEP_SECONDS * STEPS))
