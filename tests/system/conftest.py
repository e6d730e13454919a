import shlex

import pytest
from click.testing import CliRunner

from atmos.cli.main import main


@pytest.fixture
def atmos(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, checks its exit status, and returns what it said."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return command


@pytest.fixture
def small_case(atmos, tmp_path):
    """Makes an f10 case of four steps with the given `user_nl_cam` lines, and returns its path."""

    def create(*lines, name="c", compset="FHS94", steps=4):
        atmos(f"create-case {shlex.quote(name)} --compset {compset} --res f10")
        text = "\n".join([*lines, "stop_option = 'nsteps'", f"stop_n = {steps}", ""])
        (tmp_path / name / "user_nl_cam").write_text(text)
        return tmp_path / name

    return create
