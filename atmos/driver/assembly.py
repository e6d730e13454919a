"""Fits a case's configured parts to the way that its run begins, and to its ranks."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from atmos.case.directory import Case
from atmos.core.clock import Clock
from atmos.core.component import Setup
from atmos.driver import continuation, run_types
from atmos.driver.balancing import BalancedCore, dealt_setup, wants_balance
from atmos.driver.chain import Chain, build_component
from atmos.driver.configuration import Configuration
from atmos.driver.continuation import RunRecord
from atmos.driver.findings import Findings
from atmos.inputs.initial import check_initial_inputs
from atmos.inputs.origins import set_by_user
from atmos.output.restart import Restart, read_restart


@dataclass
class Assembly:
    """`chain` and `clock` are there unless the findings hold a problem.

    The state comes from `restart`, which is the case's own or a branch's parent's, or else from the
    initial inputs. `recorded` is the case's own settings, without what it inherits.
    """

    setup: Setup
    chain: Chain | None
    clock: Clock | None
    recorded: dict[str, str] = field(default_factory=dict)
    restart: Restart | None = None
    parent_file: Path | None = None


def assemble(
    case: Case, parts: Configuration, findings: Findings, restart: Restart | None = None
) -> Assembly:
    """For a new run, or one that continues from the case's `restart`."""
    if parts.setup is None:
        raise findings.refusal()
    assembly = Assembly(parts.setup, parts.chain, parts.clock)
    assembly.recorded = continuation.recorded_settings(case, parts.setup, parts.chain)
    if restart is None:
        findings.warn_of(run_types.idle_reference_warnings(parts.settings))
        findings.attempt(_begin, case, assembly, findings)
    else:
        _take_up(assembly, restart, findings, branching=False)
    _balance(assembly)
    return assembly


def _begin(case: Case, assembly: Assembly, findings: Findings) -> None:
    setup = assembly.setup
    path = assembly.parent_file = run_types.parent_file(case, setup.settings)
    if path and setup.settings["run_type"] == "branch":
        _take_up(assembly, read_restart(path, setup.ranks), findings, branching=True)
        return
    if path:
        assembly.setup = replace(setup, settings=run_types.hybrid_settings(setup.settings, path))
    check_initial_inputs(assembly.setup, assembly.chain.tracers if assembly.chain else ())


def _take_up(assembly: Assembly, restart: Restart, findings: Findings, branching: bool) -> None:
    assembly.restart = restart
    settings, before = assembly.setup.settings, RunRecord.from_notes(restart.notes)
    if not findings.problems:  # else a refused value would pass for a change
        continuation.compare_settings(before, assembly.recorded, settings, findings, branching)
    if branching and assembly.chain is not None:
        continuation.compare_fields(restart, assembly.chain, settings, findings)
    if assembly.clock is None:
        return
    if findings.problems or not (branching or before.is_branch):
        assembly.clock = replace(assembly.clock, step=restart.step)
        return
    assembly.clock = run_types.branch_clock(assembly.clock, restart)
    inherited = run_types.branch_settings(settings, assembly.clock)
    assembly.setup = replace(assembly.setup, settings=inherited)
    for name in ("start_ymd", "start_tod"):
        if branching and set_by_user(settings, name) and settings[name] != inherited[name]:
            findings.warn(
                f"{settings.cite(name)} has no effect: a branch keeps its parent's dates. A "
                "hybrid run may start on any."
            )


def _balance(assembly: Assembly) -> None:
    setup, chain = assembly.setup, assembly.chain
    if chain and setup.ranks.count > 1 and wants_balance(setup.settings, chain.components):
        assembly.setup = dealt_setup(setup)
        components = tuple(build_component(type(each), assembly.setup) for each in chain.components)
        core = BalancedCore(chain.core, components, chain.tracers)
        assembly.chain = replace(chain, core=core, components=components)
