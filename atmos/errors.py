"""The two ways in which a run is refused or fails."""


class InputError(Exception):
    """The user's input is wrong; the command exits with status 2.

    Each problem is one message that names the file, line, value and remedy.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class ModelFailure(Exception):
    """The model cannot go on; the command exits with status 1."""


class BlowUp(ModelFailure):
    """A field left its physical range. The driver adds the time and saves the state.

    `latitude` and `longitude` are in degrees; `level` counts from 1 at the top, and is None for
    a surface field.
    """

    def __init__(
        self,
        field: str,
        value: float,
        latitude: float,
        longitude: float,
        level: int | None,
        remedy: str,
    ) -> None:
        height = "" if level is None else f", level {level}"
        super().__init__(
            f"{field} = {value:.6g} at latitude {latitude:.2f}, longitude {longitude:.2f}{height}. "
            f"{remedy}"
        )
        self.field = field
