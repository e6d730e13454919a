import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atmos.case.batch.request import job_request
from atmos.case.batch.schedulers import Pbs, Slurm
from atmos.case.batch.script import DEFAULT_TEMPLATE, job_script
from atmos.case.batch.settings import BATCH_SETTINGS
from atmos.core.settings import Settings
from atmos.errors import InputError

HEAD = "#!/bin/sh\n{{ batchdirectives }}\n"
RUN = "{{ run_atmos }}\n"
TEXT = st.text(alphabet="ab1 '\"$()`\\%#;{}*-\u00e9", min_size=1, max_size=12)


def request(name="c", **changes):
    return job_request(Settings.from_defaults(BATCH_SETTINGS, **changes), name)


def run(script, folder):
    environment = {"PBS_O_WORKDIR": str(folder), "PATH": "/usr/bin:/bin"}
    return subprocess.run(["sh", "-c", script], env=environment, capture_output=True, text=True)


@settings(max_examples=20)
@given(name=TEXT, words=st.lists(TEXT, max_size=3))
def test_words_and_case_names_reach_a_shell_as_they_are(tmp_path_factory, name, words):
    template = f"{HEAD}echo {{{{ job_name }}}} \"{{{{job_name}}}}\" '{{{{ JOB_NAME }}}}'\n{RUN}"
    echo = [sys.executable, "-IS", "-c", "import json, sys; print(json.dumps(sys.argv[2:]))", "x"]
    script = job_script(template, "t", Pbs(), request(name), [echo + words])
    names, arguments = run(script, tmp_path_factory.mktemp("case")).stdout.splitlines()
    assert names.split() == 3 * [request(name).name]
    assert json.loads(arguments) == words


def test_a_failure_is_the_job_s_status_and_skips_what_follows(tmp_path):
    template = f"{DEFAULT_TEMPLATE}echo afterwards\n".replace("\n", "\r\n")
    command = ["sh", "-c", "echo $((ATMOS_DEADLINE - $(date +%s))); exit 3"]
    result = run(job_script(template, "t", Pbs(), request(), [command]), tmp_path)
    assert result.returncode == 3
    assert 3590 <= int(result.stdout) <= 3600


@given(st.integers(0, 30), st.integers(0, 99), st.integers(0, 59), st.integers(1, 59))
def test_a_wall_time_keeps_its_length(days, hours, minutes, seconds):
    job = request(job_wallclock_time=f"{days}-{hours}:{minutes:02}:{seconds:02}")
    assert job.seconds == 86400 * days + 3600 * hours + 60 * minutes + seconds
    assert request(job_wallclock_time=job.wall_time) == job


@pytest.mark.parametrize("text", ["", "90", "1:30", "00:00:00", "1:60:00", "2h", "-1:00:00"])
def test_doubtful_wall_times_are_refused(text):
    with pytest.raises(InputError, match="not a length of time"):
        request(job_wallclock_time=text)


@given(st.integers(1, 500), st.integers(1, 128))
def test_the_fewest_nodes_hold_all_ranks(ntasks, most):
    job = request(ntasks=ntasks, max_mpitasks_per_node=most)
    assert job.tasks_per_node <= most
    assert (job.nodes - 1) * most < ntasks <= job.nodes * job.tasks_per_node


@pytest.mark.parametrize(
    ("template", "says"),
    [
        ("", "t:1: a template is a bash or sh script"),
        (f"#!/bin/tcsh\n{{{{ batchdirectives }}}}\n{RUN}", "t:1: a template is a bash"),
        (HEAD, "must have one line"),
        (HEAD + RUN + RUN, "must have one line"),
        (HEAD + 'echo "{{ run_atmos }}"', "t:3: put .* on a line of its own"),
        (f"#!/bin/bash\n{RUN}", "asks Slurm for no time"),
        (f"{HEAD}module load mpi\n#SBATCH --mem=1G\n{RUN}", "t:4: Slurm ignores directives"),
        (f"{HEAD}#SBATCH -t 5\n{RUN}", "t:3: .* would not know of"),
        (f"{HEAD}cd {{{{ caseroot }}}}\n{RUN}", "t:3: .* is not a placeholder"),
        (f"{HEAD}#SBATCH -A {{{{ project }}}}\n{RUN}", "t:3: .* has no value. Set project"),
    ],
)
def test_faults_of_a_template_are_placed(template, says):
    with pytest.raises(InputError, match=says):
        job_script(template, "t", Slurm(), request(), [["true"]])


def test_a_template_can_write_its_own_directives():
    lines = "nodes={{ num_nodes }}:ppn={{ cores_per_node }},walltime={{ job_wallclock_time }}"
    job = request(ntasks=6, nthrds=4, num_nodes=2)
    script = job_script(f"#!/usr/bin/env bash\n#PBS -l {lines}\n{RUN}", "t", Pbs(), job, [["true"]])
    assert script.splitlines()[1] == "#PBS -l nodes=2:ppn=12,walltime=01:00:00"
