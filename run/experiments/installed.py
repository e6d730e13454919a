"""Installs the package outside the checkout, and runs and restarts a case over real topography."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from run.cases import CHECKOUT, history
from run.figures import Figure


def _call(folder: Path, *command: str | Path) -> None:
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def _install_and_run(name: str, requirement: str, folder: Path) -> Iterator[Figure]:
    folder.mkdir()
    _call(folder, sys.executable, "-m", "venv", "env")
    _call(folder, folder / "env/bin/pip", "install", "--quiet", requirement)
    atmos = folder / "env/bin/atmos"
    _call(folder, atmos, "create-case", "earth", "--compset", "FHS94", "--res", "f19")
    _call(folder, atmos, "set", "earth", "use_topo_file=.true.", "stop_n=30")
    _call(folder, atmos, "run", "earth")
    _call(folder, atmos, "set", "earth", "stop_n=1")
    _call(folder, atmos, "restart", "earth")
    january = history(folder / "earth", "h0a")
    days = float(january.time_bounds.diff("nbnd").sum())
    yield Figure(f"From {name}: days in the mean that spans the restart", days, 31, 31)
    yield Figure(f"From {name}: lowest mean PS (hPa)", float(january.PS.min()) / 100, 480, 600)
    yield Figure(f"From {name}: fastest mean U (m/s)", float(np.abs(january.U).max()), 10, 60)


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        _call(scratch, sys.executable, "-m", "build", "--outdir", "dist", CHECKOUT)
        (wheel,) = scratch.glob("dist/*.whl")
        yield from _install_and_run("a wheel", str(wheel), scratch / "wheel")
        yield from _install_and_run("a git URL", f"git+{CHECKOUT.as_uri()}", scratch / "git")
