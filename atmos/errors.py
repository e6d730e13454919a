"""The two ways in which a run is refused or fails."""

from dataclasses import dataclass


class InputError(Exception):
    """The user's input is wrong; the command exits with status 2.

    Each problem is one message that names the file, line, value and remedy.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ModelFailure(Exception):
    """The model cannot go on; the command exits with status 1."""


@dataclass(eq=False)
class BlowUp(ModelFailure):
    """A field left its physical range. The driver adds the time and saves the state.

    `latitude` and `longitude` are in degrees; `level` counts from 1 at the top, and is None for
    a surface field.
    """

    field: str
    value: float
    latitude: float
    longitude: float
    level: int | None
    remedy: str

    def __str__(self) -> str:
        height = "" if self.level is None else f", level {self.level}"
        place = f"latitude {self.latitude:.2f}, longitude {self.longitude:.2f}{height}"
        return f"{self.field} = {self.value:.6g} at {place}. {self.remedy}"
