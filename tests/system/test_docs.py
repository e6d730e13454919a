"""The manual's examples work, and its generated pages are current."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^( *)```(sh|python)\n(.*?)^\1```$", re.M | re.S)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if BLOCK.search(page.read_text())
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    """The blocks of a page run in order, each in a new process that starts in the same folder."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for indent, language, code in BLOCK.findall(page.read_text()):
        runner = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        result = subprocess.run(
            [*runner, "-c", re.sub(f"(?m)^{indent}", "", code)],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert result.returncode == 0, f"{code}\n{result.stdout}\n{result.stderr}"


@pytest.mark.parametrize("topic", ["settings", "fields"])
def test_reference_pages_are_current(atmos, topic):
    command = f"list {topic} --markdown"
    page = ROOT / "docs" / f"{topic}.md"
    assert page.read_text() == atmos(command), f"Run: atmos {command} > docs/{topic}.md"
