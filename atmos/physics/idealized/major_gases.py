"""Carries the gases that set the thermosphere's gas constant and heat capacity."""

from atmos.core.clock import Clock
from atmos.core.component import Component
from atmos.core.fields import Field, Gas, Tracer
from atmos.core.state import State
from atmos.core.thermodynamics import ATOMIC_HYDROGEN, ATOMIC_OXYGEN, MOLECULAR_OXYGEN
from atmos.inputs.msis import msis_mixing_ratio


def _major_gas(name: str, long_name: str, gas: Gas) -> Tracer:
    return Tracer(
        Field(name, "kg/kg", f"Mass mixing ratio of {long_name}", default=True),
        dry=True,
        initial=lambda lat, lon, pressure: msis_mixing_ratio(name, pressure),
        major_gas=gas,
    )


class MajorGases(Component):
    """O, O2 and H, which start from the NRLMSISE-00 global mean. The rest of the air is N2."""

    name = "major_gases"
    tracers = (
        _major_gas("O", "atomic oxygen", ATOMIC_OXYGEN),
        _major_gas("O2", "molecular oxygen", MOLECULAR_OXYGEN),
        _major_gas("H", "atomic hydrogen", ATOMIC_HYDROGEN),
    )

    def step(self, state: State, clock: Clock) -> None:
        """The gases neither react nor diffuse: only the dynamics moves them."""
