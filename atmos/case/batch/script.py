"""Makes a job script from a template.

A template cannot be made unsafe by how it quotes a placeholder: those within a line stand for
plain words, and the case's path reaches the job only through the scheduler's environment.
"""

import re
import shlex
from collections.abc import Sequence

from atmos.case.batch.request import PLACEHOLDER, JobRequest, filled
from atmos.case.batch.schedulers import DEADLINE_VARIABLE, Scheduler
from atmos.case.text import LINE_END, excerpt
from atmos.errors import InputError

DEFAULT_TEMPLATE = "#!/bin/bash\n{{ batchdirectives }}\n\n{{ run_atmos }}\n"

_DIRECTIVES, _RUN = "batchdirectives", "run_atmos"
_SHELL_LINE = re.compile(r"#!\s*\S*/(?:env\s+)?(?:ba)?sh(?:\s.*)?")
_RUN_LINES = """\
cd "${folder}" || exit 2
export {deadline}=$(($(date +%s) - ${{SECONDS:-0}} + {seconds}))
{command} &
atmos_job=$!
# A shell acts on a signal only while it waits, and then has to wait again.
trap 'atmos_waiting=yes; kill -s TERM "$atmos_job" || :' TERM
trap 'atmos_waiting=yes; kill -s USR1 "$atmos_job" || :' USR1
atmos_waiting=yes
while [ -n "$atmos_waiting" ]; do
    atmos_waiting='' atmos_status=0
    wait "$atmos_job" || atmos_status=$?
done
trap - TERM USR1
[ "$atmos_status" -eq 0 ] || exit "$atmos_status"\
"""


def job_script(
    template: str,
    source: str,
    scheduler: Scheduler,
    request: JobRequest,
    commands: Sequence[Sequence[str]],
) -> str:
    """`commands` are the parts of one command line. Messages name the template as `source`."""
    blocks = {
        _DIRECTIVES: "\n".join(f"{scheduler.prefix} {o}" for o in scheduler.options(request)),
        _RUN: _RUN_LINES.format(
            folder=scheduler.folder_variable,
            deadline=DEADLINE_VARIABLE,
            seconds=request.seconds,
            command=" \\\n    ".join(map(_quoted, commands)),
        ),
    }
    lines = LINE_END.split(template.rstrip("\r\n"))
    problems = _structural_problems(lines, source, scheduler)
    written = []
    for number, line in enumerate(lines, 1):
        if (block := _block_on(line)) is not None:
            written.append(blocks[block])
        elif not _blocks_in(line):
            try:
                written.append(filled(line, request.placeholders(), f"{source}:{number}"))
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return "\n".join(written) + "\n"


def _quoted(words: Sequence[str]) -> str:
    for word in words:
        if not word.isprintable():
            raise InputError(
                f"{excerpt(word, 400)} cannot go into a job script, because it has a character "
                "that cannot be printed. Use a path or a value without."
            )
    return shlex.join(words)


def _blocks_in(line: str) -> list[str]:
    return [
        name for name in map(str.lower, PLACEHOLDER.findall(line)) if name in (_DIRECTIVES, _RUN)
    ]


def _block_on(line: str) -> str | None:
    """The block that the line stands for, if it holds nothing else."""
    return next(iter(_blocks_in(line)), None) if PLACEHOLDER.fullmatch(line.strip()) else None


def _structural_problems(lines: Sequence[str], source: str, scheduler: Scheduler) -> list[str]:
    problems = []
    if not _SHELL_LINE.fullmatch(lines[0]):
        problems.append(f"{source}:1: a template is a bash or sh script. Begin it with #!/bin/bash")
    after_a_command = has_time = False
    for number, line in enumerate(lines, 1):
        place, block = f"{source}:{number}", _block_on(line)
        if block is None and _blocks_in(line):
            problems.append(f"{place}: put {{{{ {_blocks_in(line)[0]} }}}} on a line of its own.")
        is_directive = line.startswith(scheduler.prefix)
        if after_a_command and (is_directive or block == _DIRECTIVES):
            problems.append(
                f"{place}: {scheduler.title} ignores directives after the first command. Move "
                "this line up."
            )
        sets_time = is_directive and bool(scheduler.sets_time.search(line))
        if sets_time and "job_wallclock_time" not in line.lower():
            problems.append(
                f"{place}: {excerpt(line)} sets a limit that the model would not know of. Write "
                "{{ job_wallclock_time }} there, and set that."
            )
        has_time |= sets_time or block == _DIRECTIVES
        after_a_command |= block != _DIRECTIVES and line.strip()[:1] not in ("", "#")
    if not has_time:
        problems.append(
            f"{source} asks {scheduler.title} for no time. Add a line {{{{ {_DIRECTIVES} }}}}, or "
            f"your own {scheduler.prefix} lines with {{{{ job_wallclock_time }}}}."
        )
    if sum(_blocks_in(line).count(_RUN) for line in lines) != 1:
        problems.append(f"{source} must have one line {{{{ {_RUN} }}}}, where the model runs.")
    return problems
