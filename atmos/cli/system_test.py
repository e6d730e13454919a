"""`atmos test`."""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from atmos.driver.system_tests import SystemTest

_MOST_LINES = 24
_LINES_FOR_A_FILE = 6


@click.command("test")
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default=".")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    default=["SMS"],
    metavar="KIND",
    help="SMS (the default), REP, ERS, ERP, ERI, PEM or PET, perhaps with a length, as in "
    "ERS_Ln9. Repeat it, or use commas, for several.",
)
@click.option("--length", metavar="LENGTH", help="Such as Ln9 (nine steps) or Ld5 (five days).")
@click.option("--ntasks", type=click.IntRange(min=1), metavar="N", help="Ranks of the first run.")
@click.option("--nthreads", type=click.IntRange(1, 1024), metavar="N", help="Threads of each.")
@click.option(
    "--test-root",
    type=click.Path(exists=True, file_okay=False, writable=True, path_type=Path),
    help="Where the scratch copies go; by default the temporary folder.",
)
@click.option("--keep", is_flag=True, help="Keep the copies of tests that pass, too.")
@click.option("--ignore-unknown", is_flag=True, help="Allow names that atmos does not have.")
def system_test_command(
    folder: Path,
    kinds: tuple[str, ...],
    length: str | None,
    ntasks: int | None,
    nthreads: int | None,
    test_root: Path | None,
    keep: bool,
    ignore_unknown: bool,
) -> None:
    """Run CIME's system tests on scratch copies of a case. Exits with 1 if any fails."""
    from atmos.case.directory import open_case
    from atmos.driver.findings import Findings
    from atmos.driver.system_tests import SystemTest

    case, findings = open_case(folder), Findings(lambda _: None)
    tests = [
        findings.attempt(SystemTest, case, kind.strip(), length, ntasks, nthreads, ignore_unknown)
        for kind in ",".join(kinds).split(",")
    ]
    findings.raise_problems()
    passes = sum(_passes(test, test_root, keep) for test in tests if test)
    click.echo(f"{passes} passed, {len(tests) - passes} failed")
    sys.exit(0 if passes == len(tests) else 1)


def _passes(test: "SystemTest", root: Path | None, keep: bool) -> bool:
    scratch = Path(tempfile.mkdtemp(prefix=f"atmos-{test.kind}-", dir=root)).resolve()
    failed = False
    try:
        for outcome in test.run(scratch, _differences):
            failed = bool(outcome.faults)
            verdict = "FAIL" if failed else "PASS"
            click.echo(f"{verdict} {test.name} {outcome.phase} {outcome.remark}")
            for line in outcome.faults[:_MOST_LINES]:
                click.echo(f"    {line}")
    finally:
        if failed or keep:
            click.echo(f"Its runs are kept in {scratch}")
        else:
            shutil.rmtree(scratch, ignore_errors=True)
    return not failed


def _differences(first: Path, second: Path, ignored: Sequence[str]) -> list[str]:
    from atmos.analysis.compare import compare_files

    comparison = compare_files(first, second)
    comparison.fields = [field for field in comparison.fields if field.name not in ignored]
    if comparison.identical:
        return []
    differing = [field for field in comparison.fields if field.differs]
    details = [next(field.lines()) for field in differing[:_LINES_FOR_A_FILE]]
    count = f" {len(differing)} of {len(comparison.fields)} fields differ: {comparison.verdict}"
    return [*comparison.remarks, *comparison.unmatched, *details, count]
