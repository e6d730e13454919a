"""Makes and runs the cases of experiments, as a user would."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray

from atmos.driver.editing import create_case
from atmos.driver.model import Model

CHECKOUT = Path(__file__).resolve().parents[1]
ATMOS = Path(sys.executable).with_name("atmos")


def reference_file(name: str) -> Path:
    folder = os.environ.get("ATMOS_REFERENCE_DIR")
    if not folder:
        raise SystemExit(f"Set ATMOS_REFERENCE_DIR to the folder that holds {name}.")
    return Path(folder) / name


def work_folder() -> Path:
    """Named after the model's source, so that a changed model never reuses old results."""
    digest = hashlib.sha256()
    for pattern in ("atmos/**/*.py", "namelists/**/*.nml", "inputdata/**/*.*"):
        for path in sorted(CHECKOUT.glob(pattern)):
            digest.update(path.read_bytes())
    folder = CHECKOUT / "cases" / f"validation-{digest.hexdigest()[:12]}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def finished_case(name: str, compset: str, grid: str, *settings: str) -> Path:
    """Run a case to its end, going on from where an earlier call was interrupted."""
    tag = hashlib.sha256(repr((compset, grid, settings)).encode()).hexdigest()[:6]
    folder = work_folder() / f"{name}-{tag}"
    if not folder.exists():
        create_case(folder, compset, grid, settings)
    if not (folder / "finished").exists():
        with (folder / "commands.log").open("a") as log:
            subprocess.run([ATMOS, "restart", folder], stdout=log, check=True)
        (folder / "finished").touch()
    return folder


def ready_settings(namelist: Path) -> list[str]:
    """From a file that has one assignment a line."""
    lines = namelist.read_text().splitlines()
    return [line.replace(" = ", "=", 1) for line in lines if line and not line.startswith("!")]


def history(folder: Path, stream: str) -> xarray.Dataset:
    """All the records of a stream, such as `h0a`."""
    files = sorted(folder.glob(f"run/*.cam.{stream}.*.nc"))
    parts = [xarray.load_dataset(path, decode_times=False) for path in files]
    return xarray.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")


@contextmanager
def started_model(
    compset: str, grid: str, *settings: str, nthreads: int | None = None
) -> Iterator[Model]:
    """A model at its initial state, for experiments that look at it in memory."""
    with TemporaryDirectory() as scratch:
        case = create_case(Path(scratch) / "case", compset, grid, settings)
        with Model.from_case(case.folder, nthreads) as model:
            yield model
