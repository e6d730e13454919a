"""Cases, from Python."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from atmos.api.datasets import consecutive_paths, history_dataset, history_streams, import_xarray
from atmos.api.model import Model
from atmos.api.running import run_segment
from atmos.case import directory
from atmos.case.batch.settings import BATCH_SETTINGS, MOST_THREADS
from atmos.driver import editing
from atmos.driver import model as driver
from atmos.driver.assembly import assemble
from atmos.driver.configuration import configure, effective_values, used_settings
from atmos.driver.findings import Findings
from atmos.driver.plan import check_case
from atmos.errors import InputError
from atmos.output.restart import newest_restart, read_restart

if TYPE_CHECKING:
    import xarray


def create_case(
    folder: str | os.PathLike[str],
    compset: str,
    *,
    res: str | None = None,
    settings: Mapping[str, Any] | None = None,
    ignore_unknown: bool = False,
) -> "Case":
    """Make a case in a new or empty folder, as `atmos create-case` does."""
    with _warnings_at_caller() as said:
        changes = _mapping(settings)
        editing.create_case(Path(folder), compset, res, changes, ignore_unknown, said.append)
    return open_case(folder, ignore_unknown=ignore_unknown)


def open_case(folder: str | os.PathLike[str] = ".", *, ignore_unknown: bool = False) -> "Case":
    """With `ignore_unknown`, settings and history fields that atmos lacks only draw warnings."""
    return Case(directory.open_case(Path(folder)), ignore_unknown)


class Case:
    """A case folder, from `create_case` or `open_case`.

    It holds no settings: each method reads `user_nl_cam` anew, and executes the files of the case's
    own components. Bad input raises InputError, and a run that cannot go on ModelFailure.
    """

    def __init__(self, _case: directory.Case, _ignore_unknown: bool) -> None:
        if not isinstance(_case, directory.Case):
            raise TypeError("Use atmos.open_case or atmos.create_case to get a Case.")
        self._case = _case
        self._ignore_unknown = _ignore_unknown

    @property
    def name(self) -> str:
        """What the names of its output files start with."""
        return self._case.name

    @property
    def folder(self) -> Path:
        """An absolute path."""
        return self._case.folder

    @property
    def settings(self) -> Mapping[str, Any]:
        """The values in force, read-only, by their lower-case names. Lists are tuples."""
        findings = Findings(lambda _: None)
        parts = configure(self._case, findings, nthreads=1, ignore_unknown=self._ignore_unknown)
        if findings.problems or parts.setup is None:
            raise findings.refusal()
        values = effective_values(parts.setup, parts.chain)
        values["components"] = tuple(values["components"])
        names = sorted(one.name for one in (*used_settings(parts.settings), *BATCH_SETTINGS))
        return MappingProxyType({name: values[name] for name in names})

    def set(self, settings: Mapping[str, Any] | None = None, /, **values: Any) -> None:
        """Write Python values to `user_nl_cam`, keeping its comments: all, or none if one is wrong.

        A name in the mapping may have an index: `case.set({"nhtfrq(2)": -6}, stop_n=10)`.
        """
        with _warnings_at_caller() as said:
            changes = {**_mapping(settings), **values}
            editing.set_settings(self._case, changes, self._ignore_unknown, said.append)

    def check(self) -> str:
        """As `atmos check`: raise InputError with every problem, or return a summary to print."""
        with _warnings_at_caller() as said:
            return "\n".join(check_case(self._case, said.append, self._ignore_unknown))

    def run(self, *, ntasks: int = 1, nthreads: int | None = None, force: bool = False) -> bool:
        """As `atmos run`. Returns True at the stop time, and False if it checkpointed before."""
        layout = _count("ntasks", ntasks), _threads(nthreads)
        return run_segment(
            self._case, "run", *layout, force=bool(force), ignore_unknown=self._ignore_unknown
        )

    def restart(self, *, ntasks: int = 1, nthreads: int | None = None) -> bool:
        """As `atmos restart`. Returns as `run` does."""
        layout = _count("ntasks", ntasks), _threads(nthreads)
        return run_segment(self._case, "restart", *layout, ignore_unknown=self._ignore_unknown)

    def start(self, *, from_restart: bool = False, nthreads: int | None = None) -> Model:
        """A model in memory, at the case's initial state or at its newest restart."""
        case, restart = self._case, None
        with _warnings_at_caller() as said:
            if from_restart:
                path = newest_restart(case.run_folder, case.name, said.append)
                if path is None:
                    raise InputError(f"{case.run_folder} has no restart. Run the case first.")
                restart = read_restart(path)
            findings = Findings(said.append)
            parts = configure(case, findings, _threads(nthreads), self._ignore_unknown)
            assembly = assemble(case, parts, findings, restart)
            if findings.problems or assembly.chain is None or assembly.clock is None:
                raise findings.refusal()
        model = driver.Model(assembly.setup, assembly.chain, assembly.clock)
        if assembly.restart is None:
            model.start(lambda _: None)
        else:
            model.restore(assembly.restart)
        return Model(model, case.name)

    def history_files(self, stream: str | None = None) -> list[Path]:
        """The files of a stream such as "h0a" or "h1i", earliest first.

        The name may be cut short, or left out, if only one stream that has files fits it.
        """
        folder = self._case.run_folder
        streams = history_streams(folder, self.name)
        if not streams:
            raise InputError(
                f"{folder} has no history. Run the case, for at least one interval of nhtfrq."
            )
        fitting = [name for name in streams if name.startswith(str(stream or ""))]
        if len(fitting) != 1 and stream not in streams:
            fault = "more than one stream" if fitting else f"no stream {stream!r}"
            raise InputError(f"{folder} has {fault}. Name one of {', '.join(map(repr, streams))}.")
        return consecutive_paths(streams[stream if stream in streams else fitting[0]])

    def history(
        self, stream: str | None = None, *, fields: str | Sequence[str] | None = None
    ) -> "xarray.Dataset":
        """All of `history_files(stream)`, read into memory. `fields` keeps only those, and PS."""
        import_xarray()
        wanted = [fields] if isinstance(fields, str) else fields
        return history_dataset(self.history_files(stream), wanted)

    def __repr__(self) -> str:
        return f"<atmos.Case {self.name!r}, {self._case.compset.name}, in {str(self.folder)!r}>"


@contextmanager
def _warnings_at_caller() -> Iterator[list[str]]:
    """Collects messages, to give them as warnings about the user's line and not one of ours."""
    messages: list[str] = []
    try:
        yield messages
    finally:
        for message in messages:
            warnings.warn(message, stacklevel=4)


def _mapping(settings: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(settings, Mapping | None):
        raise InputError("Give settings as names with Python values, such as {'stop_n': 10}.")
    return settings or {}


def _threads(nthreads: int | None) -> int | None:
    if nthreads is not None and _count("nthreads", nthreads) > MOST_THREADS:
        raise InputError(f"nthreads = {nthreads} is too many. Use at most {MOST_THREADS}.")
    return nthreads and int(nthreads)


def _count(name: str, value: int) -> int:
    if not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} = {value!r} is not a whole number, 1 or more.")
    return int(value)
