"""Stand-ins for Slurm and PBS, which queue scripts and then run them as those schedulers would.

As a program, `mock_scheduler.py SPOOL COMMAND ARGUMENT...` is sbatch, squeue, qsub or qstat.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path


class Queue:
    """Its commands are in `folder`, which is to go on the PATH."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name in ("sbatch", "squeue", "qsub", "qstat"):
            command = shlex.join([sys.executable, "-IS", __file__, str(folder), name])
            (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (folder / name).chmod(0o755)

    @property
    def waiting(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.glob("*.queued"))]

    @contextmanager
    def running(self):
        """The one job that waits, as a session of its own. Its process has the path `log`."""
        (job,) = self.waiting
        number, folder = job["number"], Path(job["folder"])
        script = self.folder / f"{number}.sh"
        if job["program"] == "sbatch":
            start, environment = folder, job["environment"]
            environment |= {"SLURM_JOB_ID": number, "SLURM_SUBMIT_DIR": str(folder)}
            log = folder / job["options"]["--output"].replace("%j", number)
        else:
            start, environment = self.folder, job["environment"] if "-V" in job["options"] else {}
            environment |= {"PBS_JOBID": f"{number}.server", "PBS_O_WORKDIR": str(folder)}
            log = folder / job["options"]["-o"] / f"{number}.server.OU"
        with (
            log.open("w") as output,
            subprocess.Popen(
                [script],
                cwd=start,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            ) as process,
        ):
            process.log = log
            try:
                yield process
                process.wait(timeout=600)
            except BaseException:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise
        (self.folder / f"{number}.queued").unlink()

    def run(self, status=0):
        """Run the job that waits, and return its log."""
        with self.running() as process:
            pass
        assert process.returncode == status, process.log.read_text()
        return process.log.read_text()


def directives(script, prefix):
    """Both schedulers read them only as far as the first command."""
    options = {}
    for line in script.splitlines():
        if line.startswith(prefix):
            words = shlex.split(line.removeprefix(prefix))
            name, _, value = words[0].partition("=") if prefix == "#SBATCH" else (words[0], "", "")
            options[name] = " ".join([options.get(name, ""), value, *words[1:]]).strip()
        elif line.strip() and not line.lstrip().startswith("#"):
            break
    return options


def submit(spool, program, arguments):
    script = Path(arguments[-1]).read_text()
    options = directives(script, "#SBATCH" if program == "sbatch" else "#PBS")
    if "closed" in (options.get("--partition"), options.get("-q")):
        sys.exit(f"{program}: error: invalid queue")
    number = str(101 + len(list(spool.glob("*.sh"))))
    (spool / f"{number}.sh").write_text(script)
    (spool / f"{number}.sh").chmod(0o755)
    job = {"number": number, "program": program, "arguments": arguments, "options": options}
    job |= {"folder": str(Path.cwd()), "environment": dict(os.environ)}
    (spool / f"{number}.queued").write_text(json.dumps(job))
    print(f"{number};cluster" if program == "sbatch" else f"{number}.server")


if __name__ == "__main__":
    spool, program, arguments = Path(sys.argv[1]), sys.argv[2], sys.argv[3:]
    if program in ("sbatch", "qsub"):
        submit(spool, program, arguments)
    elif (spool / f"{arguments[-1].removeprefix('--jobs=').split('.')[0]}.queued").exists():
        print("PENDING" if program == "squeue" else "    job_state = Q")
    else:
        sys.exit("Unknown job")
