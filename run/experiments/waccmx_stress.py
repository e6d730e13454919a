"""FX2000 must get through a day of Kp 8 at f45, and six hours at f19."""

from collections.abc import Iterator
from pathlib import Path

from run.cases import finished_case, history
from run.cmat.runs import area_mean
from run.figures import Figure
from run.waccmx.runs import FULL, Size, branch, equinox

_SIX_HOURS = ("start_ymd=00010321", "stop_option=nhours", "stop_n=6", "nhtfrq=-6")


def measure(size: Size = FULL, fine_grid: str = "f19") -> Iterator[Figure]:
    storm = branch("storm", 150, size, 0, 1, "kp=8")
    quiet, stormy = (history(each, "h2i").isel(lev=0) for each in (equinox(150, size), storm))
    warming = area_mean(stormy["T"][-1]) - area_mean(quiet["T"][-1])
    yield Figure("A day of Kp 8: warming of the top level's mean (K)", float(warming), low=0)
    yield Figure("Its fastest wind there (m/s)", float(abs(stormy.U + 1j * stormy.V).max()))
    yield _failures(storm)
    fine = finished_case("waccmx-fine", "FX2000", fine_grid, *_SIX_HOURS, "avgflag_pertape='I'")
    content = float(area_mean(history(fine, "h0i").ElecColDens[-1]))
    yield Figure(f"Six hours at {fine_grid}: mean electron content (TECU)", content, 5, 60)
    yield _failures(fine)


def _failures(folder: Path) -> Figure:
    lines = (folder / "commands.log").read_text().splitlines()
    reports = [line for line in lines if line.startswith("Chemistry:")]
    failed = sum("finished all" not in line for line in reports)
    return Figure("Segments in which chemistry failed in any cell", failed, high=0)
