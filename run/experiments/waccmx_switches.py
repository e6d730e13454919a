"""FX2000 with one part changed, in branches from the weak sun's equinox of `waccmx_suns`."""

from collections.abc import Iterator
from pathlib import Path

from run.cases import history
from run.cmat.runs import area_mean
from run.figures import Figure
from run.waccmx import plasma
from run.waccmx.judging import tides
from run.waccmx.runs import NARROW, Size, branch, equinox

F107 = 70


def measure(size: Size = NARROW) -> Iterator[Figure]:
    control, days = equinox(F107, size), size.branched

    def changed(name: str, length: int, *changes: str) -> Path:
        return branch(name, F107, size, length, length, *changes)

    still = changed("no-dynamo", min(days, 2), "wind_dynamo=.false.")
    with_dynamo, without = (
        plasma.crests(plasma.magnetic_means(plasma.one_day(folder, day)))[2]
        for folder, day in ((control, size.days), (still, min(days, 2)))
    )
    yield Figure("The lesser crest over the trough", with_dynamo, low=1.1)
    yield Figure("The same with the dynamo off", without, high=1.05)

    damped = changed("second-order", days, "fv_div24del2flag=2")
    pairs = zip(("Diurnal", "Semidiurnal"), tides(damped, -1), tides(control, -1), strict=True)
    for name, second, fourth in pairs:
        label = f"{name} tide with second-order damping, over that with fourth"
        yield Figure(label, second.amplitude / fourth.amplitude, high=1)

    dark = changed("no-o3p", min(days, 3), "nlte_o3p_cooling=.false.")
    yield Figure("Cooling of the top level by O(3P) (K)", _top(dark) - _top(control), 10, 100)
    plain = changed("no-metastables", min(days, 3), "euv_metastable_oplus=.false.")
    yield Figure("Its warming by metastable O+ (K)", _top(control) - _top(plain), 10, 100)


def _top(folder: Path) -> float:
    """The last day's global mean temperature."""
    return float(area_mean(history(folder, "h3a")["T"].isel(time=-1, lev=0)))
