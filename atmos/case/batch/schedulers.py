"""Slurm and PBS: what each wants in a script, and the commands that submit and find jobs."""

import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from atmos.case.batch.request import JobRequest
from atmos.case.text import excerpt
from atmos.errors import InputError

BATCH_FOLDER = "batch"
"""In the case, for job scripts and their logs."""
DEADLINE_VARIABLE = "ATMOS_DEADLINE"
JOB_ID = re.compile(r"[0-9][\w.@\[\]-]*", re.ASCII)

_PATIENCE = 300.0
"""Seconds for a scheduler's command; sbatch itself retries a busy controller for minutes."""


class Scheduler(ABC):
    """Jobs are submitted from the case's folder, so that its path is in no script or directive."""

    name: ClassVar[str]
    title: ClassVar[str]
    program: ClassVar[str]
    cancel_program: ClassVar[str]
    prefix: ClassVar[str]
    folder_variable: ClassVar[str]
    """Tells a job the folder from which it was submitted."""
    sets_time: ClassVar[re.Pattern[str]]
    """Finds the option that sets the wall-clock limit."""
    misread_in_paths: ClassVar[re.Pattern[str]]
    """Characters that break the path of a job's log, which the scheduler makes absolute."""

    @abstractmethod
    def options(self, request: JobRequest) -> list[str]:
        """One for each line of directives."""

    @abstractmethod
    def launcher(self, request: JobRequest) -> list[str]:
        """The command that starts the ranks; empty if atmos is to start them itself."""

    @abstractmethod
    def submit_options(self, prerequisite: str | None) -> list[str]:
        """`prerequisite` is a job that must succeed before this one starts."""

    @abstractmethod
    def has_job(self, job: str) -> bool:
        """Whether the job is waiting or running."""

    @abstractmethod
    def withheld(self, request: JobRequest) -> set[str]:
        """Environment variables that would mislead the new job."""

    def check_folder(self, folder: Path) -> None:
        if found := dict.fromkeys(self.misread_in_paths.findall(str(folder))):
            shown = " ".join(f"'{excerpt(character)}'" for character in found)
            raise InputError(
                f"The path {excerpt(str(folder), 400)} has {shown}, which {self.title} can misread "
                "when it writes the job's log. Move the case to a path without; it will still "
                "continue."
            )

    def submit(self, folder: Path, command: Sequence[str], request: JobRequest) -> tuple[str, str]:
        """Return the job's ID, and any warnings of the scheduler."""
        withheld = {DEADLINE_VARIABLE, *self.withheld(request)}
        environment = {name: text for name, text in os.environ.items() if name not in withheld}
        # qsub trusts PWD where it names the current folder, perhaps by a link with another path.
        result = _call(command, folder, environment | {"PWD": str(folder)})
        said = "; ".join(excerpt(line, 400) for line in result.stderr.splitlines() if line.strip())
        if result.returncode:
            raise InputError(
                f"{self.title} refused the job: {said or excerpt(result.stdout.strip(), 400)}. "
                "Check project, job_queue, job_wallclock_time and the layout."
            )
        lines = (line.partition(";")[0].strip() for line in reversed(result.stdout.splitlines()))
        job = next(filter(JOB_ID.fullmatch, lines), None)
        if job is None:
            raise InputError(
                f"{shlex.join(command)} gave no job ID: {excerpt(result.stdout.strip() or said)}. "
                "Look in the queue before you submit again."
            )
        return job, said


class Slurm(Scheduler):
    name = "slurm"
    title = "Slurm"
    program = "sbatch"
    cancel_program = "scancel"
    prefix = "#SBATCH"
    folder_variable = "SLURM_SUBMIT_DIR"
    sets_time = re.compile(r"(?:^|\s)(?:--time(?:-min)?[=\s]|-t)")
    misread_in_paths = re.compile(r"[%\\]")
    _OF_THE_SITE = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_MPI_TYPE")
    _ENDED = ("COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY")

    def options(self, request: JobRequest) -> list[str]:
        values = {
            "job-name": request.name,
            "account": request.project,
            "partition": request.queue,
            "time": request.wall_time,
            "nodes": request.nodes,
            "ntasks": request.ntasks,
            "ntasks-per-node": request.nodes and request.tasks_per_node,
            "cpus-per-task": request.nthreads,
            "output": f"{BATCH_FOLDER}/%j.log",
            "open-mode": "append",
        }
        return [f"--{option}={value}" for option, value in values.items() if value]

    def launcher(self, request: JobRequest) -> list[str]:
        if request.ntasks == 1:
            return []
        # The mpich wheel speaks PMI; a site's MPI is best left to the site's default.
        protocol = ["--mpi=pmi2"] if _is_installed("mpich") else []
        layout = [f"--ntasks={request.ntasks}", f"--cpus-per-task={request.nthreads}"]
        return ["srun", *protocol, *layout, "--kill-on-bad-exit=1"]

    def submit_options(self, prerequisite: str | None) -> list[str]:
        return ["--parsable", *([f"--dependency=afterok:{prerequisite}"] if prerequisite else [])]

    def has_job(self, job: str) -> bool:
        result = _call(["squeue", "--noheader", "--format=%T", f"--jobs={job}"])
        return not result.returncode and result.stdout.strip() not in ("", *self._ENDED)

    def withheld(self, request: JobRequest) -> set[str]:
        # These would win over the script's directives.
        names = {"SBATCH_TIMELIMIT", "SBATCH_JOB_NAME", "SBATCH_OUTPUT"}
        names |= {"SBATCH_ACCOUNT"} if request.project else set()
        names |= {"SBATCH_PARTITION"} if request.queue else set()
        if "SLURM_JOB_ID" in os.environ:
            names |= {name for name in os.environ if name.startswith(("SLURM_", "PMI_", "PMIX_"))}
        return names.difference(self._OF_THE_SITE)


class Pbs(Scheduler):
    """PBS Professional and OpenPBS."""

    name = "pbs"
    title = "PBS"
    program = "qsub"
    cancel_program = "qdel"
    prefix = "#PBS"
    folder_variable = "PBS_O_WORKDIR"
    sets_time = re.compile(r"\b(?:min_|max_)?walltime=")
    # The log may be copied back by scp, whose remote end is a shell.
    misread_in_paths = re.compile(r"[^A-Za-z0-9_./+=-]")
    _OF_THE_SITE = ("PBS_CONF_FILE", "PBS_DEFAULT", "PBS_EXEC", "PBS_HOME", "PBS_SERVER")

    def options(self, request: JobRequest) -> list[str]:
        ranks, threads = request.tasks_per_node, request.nthreads
        chunk = f"ncpus={ranks * threads}:mpiprocs={ranks}:ompthreads={threads}"
        return [
            f"-N {request.name}",
            *([f"-A {request.project}"] if request.project else []),
            *([f"-q {request.queue}"] if request.queue else []),
            f"-l walltime={request.wall_time}",
            f"-l select={max(request.nodes, 1)}:{chunk}",
            "-j oe",
            f"-o {BATCH_FOLDER}/",
            "-S /bin/bash",
            "-V",
        ]

    def launcher(self, request: JobRequest) -> list[str]:
        return []

    def submit_options(self, prerequisite: str | None) -> list[str]:
        return ["-W", f"depend=afterok:{prerequisite}"] if prerequisite else []

    def has_job(self, job: str) -> bool:
        result = _call(["qstat", "-f", job])
        return not result.returncode and bool(re.search(r"job_state = [^CFX]", result.stdout))

    def withheld(self, request: JobRequest) -> set[str]:
        if "PBS_JOBID" not in os.environ:
            return set()
        names = {name for name in os.environ if name.startswith("PBS_")}
        return {"TMPDIR", *names.difference(self._OF_THE_SITE)}


def find_scheduler(name: str) -> Scheduler:
    """The named one, or if the name is blank the first that this machine has."""
    for scheduler in (Slurm(), Pbs()):
        if scheduler.name == name or (not name and shutil.which(scheduler.program)):
            return scheduler
    raise InputError(
        "There is neither sbatch nor qsub on the PATH. Without a queue, use `atmos run`; to see a "
        "job script, add --dry-run and --batch-system slurm or pbs."
    )


def _is_installed(distribution: str) -> bool:
    return any(True for _ in importlib.metadata.distributions(name=distribution))


def _call(
    command: Sequence[str], folder: Path | None = None, environment: dict[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="backslashreplace",
            timeout=_PATIENCE,
        )
    except OSError as error:
        raise InputError(
            f"{command[0]} cannot be run: {error.strerror}. Load your scheduler's module, or "
            "correct batch_system."
        ) from error
    except subprocess.TimeoutExpired as error:
        raise InputError(
            f"{command[0]} gave no answer in {_PATIENCE:.0f} s. Look in the queue before you "
            "submit again."
        ) from error
