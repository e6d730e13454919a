"""The run loop: steps a model through a segment, and writes its output."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from time import perf_counter

from atmos import __version__
from atmos.case.directory import Case
from atmos.core.clock import time_stamp
from atmos.driver.configuration import used_settings
from atmos.driver.journal import Journal
from atmos.driver.model import Model
from atmos.driver.plan import Plan, plan_run
from atmos.driver.run_folder import FINISHED_FILE, LOG_FILE, earlier_output, require_continuable
from atmos.driver.timing import START_UP, years_per_day
from atmos.errors import BlowUp, InputError, ModelFailure
from atmos.numerics.jit import announce_compiling
from atmos.output.durable import reporting_failure
from atmos.output.initial_file import initial_file_due, write_failure_dump, write_initial_file
from atmos.output.restart import Restart, newest_restart, read_restart, write_restart


def run_case(
    case: Case, nthreads: int | None = None, force: bool = False, ignore_unknown: bool = False
) -> None:
    """Run from the initial state. Earlier output is removed if `force`, and else refused."""
    with closing(Journal()) as journal:
        plan = plan_run(case, journal.warn, None, nthreads, ignore_unknown)
        earlier = _replaceable_output(plan)
        if earlier and not force:
            raise InputError(
                f"{case.run_folder} holds the output of an earlier run, such as {earlier[0].name}. "
                "Continue it with `atmos restart`, or remove it and start again with "
                "`atmos run --force`."
            )
        Run(plan, journal).execute(None, [*earlier, case.run_folder / LOG_FILE] if force else [])


def restart_case(case: Case, nthreads: int | None = None, ignore_unknown: bool = False) -> None:
    """Finish an interrupted segment, or run the next one."""
    with closing(Journal()) as journal:
        path = newest_restart(case.run_folder, case.name, journal.warn)
        require_continuable(case, has_restart=path is not None)
        restart = None if path is None else read_restart(path)
        plan = plan_run(case, journal.warn, restart, nthreads, ignore_unknown)
        if path is None:
            journal.say("No restart has been written yet, so the run begins from the start.")
        else:
            interrupted = plan.segment.first < plan.clock.step
            journal.say(
                f"Continuing from {path.name}"
                + (", to finish the interrupted segment." if interrupted else ".")
            )
        Run(plan, journal).execute(restart, [] if restart else _replaceable_output(plan))


def _replaceable_output(plan: Plan) -> list[Path]:
    """What a new start would remove; InputError if the case reads any of it."""
    earlier = earlier_output(plan.case, plan.history.existing_files())
    settings = plan.setup.settings
    resolved = {path.resolve() for path in earlier}
    for setting in used_settings(settings):
        value = settings[setting.name]
        paths = (value,) if setting.size is None else value
        if setting.path and any(Path(path).resolve() in resolved for path in paths):
            raise InputError(
                f"{settings.cite(setting.name)} is this case's own output, which a new start "
                "would remove. Copy it out of the run folder, and name the copy."
            )
    return earlier


class Run:
    """One segment of a case."""

    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan = plan
        self.journal = journal
        self.model = Model(plan.setup, plan.chain, plan.clock)
        self._folder = plan.case.run_folder
        self._restart_step = plan.clock.step or None

    def execute(self, restart: Restart | None, obsolete: Sequence[Path]) -> None:
        """`obsolete` files are removed only once the model has started."""
        journal, clock = self.journal, self.model.clock
        journal.say(f"atmos {__version__}, threads: {self.plan.setup.workers.count}")
        for line in self.plan.summary():
            journal.say(line)
        compiling = "Compiling kernels, which can take a minute. Later runs reuse them."
        try:
            with self.model, announce_compiling(lambda: journal.say(compiling)):
                with self.model.timers.timing(START_UP):
                    self._begin(restart, obsolete)
                self._run_segment()
        except BlowUp as blow_up:
            raise self._recorded(self._describe_blow_up(blow_up)) from blow_up
        except ModelFailure as failure:
            raise self._recorded(f"At {time_stamp(clock.now)}: {failure}") from failure
        except KeyboardInterrupt:
            journal.record(f"Interrupted at {time_stamp(clock.now)}.")
            raise

    def _begin(self, restart: Restart | None, obsolete: Sequence[Path]) -> None:
        model, history = self.model, self.plan.history
        if restart is None:
            model.start(self.journal.say)
        else:
            model.restore(restart)
        try:
            self._folder.mkdir(exist_ok=True)
            self.plan.write_atm_in()
            for path in obsolete:
                path.unlink(missing_ok=True)
            self.journal.open_file(self._folder / LOG_FILE)
        except OSError as error:
            raise InputError(
                f"{error.filename} cannot be written: {error.strerror}. The case needs a run "
                "folder that you can write to."
            ) from error
        if restart is None:
            history.start(model.state, model.clock)
        else:
            for message in history.restore(model.state, model.clock, restart.history_saved):
                self.journal.say(message)

    def _run_segment(self) -> None:
        clock, timers, last = self.model.clock, self.model.timers, self.plan.segment.last
        self.journal.begin_progress(clock, self.plan.segment)
        self._advance()
        if clock.step != last:
            timers.book_all_to_start_up()
        timed_from, began = clock.step, perf_counter()
        while clock.step != last:
            self._advance()
        seconds, steps = perf_counter() - began, clock.step - timed_from
        self.plan.history.close()
        if not self.plan.restart_alarm.enabled:
            with reporting_failure(self._folder / FINISHED_FILE):
                (self._folder / FINISHED_FILE).write_text(f"{time_stamp(clock.now)}\n")
        self.journal.end_progress()
        for line in ("", *timers.table(max(steps, 1)), ""):
            self.journal.say(line)
        pace = ""
        if steps:
            pace = f", at {years_per_day(steps * clock.dtime, seconds):.1f} simulated years/day"
        self.journal.say(f"Reached {time_stamp(clock.now)}{pace}. Output is in {self._folder}")

    def _advance(self) -> None:
        """One step, with the output that falls due. The restart is last, as it vouches for all."""
        model, plan = self.model, self.plan
        state, clock = model.state, model.clock
        model.step()
        at_end = clock.step == plan.segment.last
        with model.timers.timing("history"):
            plan.history.sample(state, clock)
        self.journal.show_progress(clock)
        if initial_file_due(plan.setup.settings, clock, at_end):
            with model.timers.timing("initial files"):
                self._write_initial_file()
        if plan.restart_alarm.rings(clock.step):
            with model.timers.timing("restarts"):
                self._write_restart()

    def _write_initial_file(self) -> None:
        state, plan = self.model.state, self.plan
        winds = plan.chain.core.staggered_winds(state)
        path = write_initial_file(
            self._folder, plan.case.name, state, plan.clock, winds, plan.record.attributes
        )
        self.journal.say(f"Wrote {path.name}")

    def _write_restart(self) -> None:
        plan = self.plan
        path = write_restart(
            self._folder,
            plan.case.name,
            self.model.state,
            plan.clock,
            plan.chain.restart_fields,
            plan.chain.core.saved(),
            plan.history.saved(),
            plan.record.notes(),
        )
        self._restart_step = plan.clock.step
        self.journal.say(f"Wrote {path.name}")

    def _describe_blow_up(self, blow_up: BlowUp) -> str:
        plan, clock = self.plan, self.model.clock
        try:
            dump = write_failure_dump(
                self._folder, plan.case.name, self.model.state, clock, plan.record.attributes
            )
            saved = f"The state is saved in {dump}"
        except ModelFailure as failure:
            saved = f"The state could not be saved. {failure}"
        again = "use `atmos run --force`"
        if self._restart_step is not None:
            again = (
                f"`atmos restart` continues from step {self._restart_step}; a new dtime or initial "
                "state needs `atmos run --force`"
            )
        return (
            f"The model blew up at {time_stamp(clock.now)} (step {clock.step}): {blow_up}\n"
            f"{saved}\nAfter changing the settings, {again}."
        )

    def _recorded(self, message: str) -> ModelFailure:
        self.journal.record(f"error: {message}")
        return ModelFailure(message)
