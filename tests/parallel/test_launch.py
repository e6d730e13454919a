"""What a rank learns from its surroundings: its launcher, its cores and its memory."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atmos.driver import resources
from atmos.errors import InputError
from atmos.parallel.launch_memory import MemoryLimit, memory_limits
from atmos.parallel.launch_world import Launched, fair_share, launched_as


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ("", (1, 0)),
        ("SLURM_NTASKS=8 SLURM_PROCID=0", (1, 0)),
        ("SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=3 PMIX_RANK=3", (8, 3)),
        ("SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0 PMI_SIZE=4 PMI_RANK=2", (4, 2)),
        ("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0", (1, 0)),
        ("PALS_RANKID=5", (None, 5)),
        ("PMI_SIZE=many", (1, 0)),
    ],
)
def test_launchers_are_recognised(monkeypatch, variables, expected):
    monkeypatch.setattr("os.environ", dict(word.split("=") for word in variables.split()))
    assert launched_as(None) == Launched(*expected)


def test_bound_and_unbound_ranks_get_their_share_of_cores():
    places = [("a", range(8)), ("a", range(8)), ("b", range(4)), ("b", range(4, 6))]
    assert [fair_share(places, rank) for rank in range(4)] == [4, 4, 4, 2]


@given(st.lists(st.tuples(st.sampled_from("ab"), st.sets(st.integers(0, 7))), min_size=1))
def test_the_shares_add_up_to_the_cores(places):
    cores = {(host, core) for host, allowed in places for core in allowed}
    assert sum(fair_share(places, n) for n in range(len(places))) == pytest.approx(len(cores))


@pytest.mark.parametrize(
    ("line", "folder", "name", "unlimited"),
    [
        ("0::/job/step", "", "memory.max", "max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", str(2**63 - 4096)),
    ],
)
def test_the_limit_of_an_enclosing_control_group_is_found(tmp_path, line, folder, name, unlimited):
    job = tmp_path / "sys/fs/cgroup" / folder / "job"
    (job / "step").mkdir(parents=True)
    (job / name).write_text("1000000\n")
    (job / "step" / name).write_text(f"{unlimited}\n")
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpuset:/\n{line}\n")
    tightest = min(memory_limits(tmp_path), key=lambda limit: limit.size)
    assert (tightest.group, tightest.size) == ("/job", 1000000)


def test_only_ranks_on_one_host_share_its_memory():
    def setup_on(*hosts):
        reports = [(6 * 10**9, [MemoryLimit(host, "", 10**10)]) for host in hosts]
        return SimpleNamespace(
            ranks=SimpleNamespace(from_all=lambda _: reports),
            settings=SimpleNamespace(cite=str),
            levels=SimpleNamespace(nlev=30),
        )

    assert resources.require_memory(setup_on("a", "b"), 0) == 12 * 10**9
    with pytest.raises(InputError, match="12 GB of memory for 2 of its ranks on b"):
        resources.require_memory(setup_on("a", "b", "b"), 0)
