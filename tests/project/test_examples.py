"""Runs the `sh` and `python` blocks of each page, in order, in one scratch folder.

A `distapp` line runs in this process with a short limit. Its problem must be provably infeasible if, and
only if, its comment says "exits with 3".
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from distapp._model.settings import Stop

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# One command, with its continuation lines or its here-document.
COMMAND = re.compile(r"^.*<<'EOF'.*\n(?:.*\n)*?EOF$|^(?:.*\\\n)*.+", re.MULTILINE)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
STOP = Stop(steps=20_000)
PAPER_STOP = Stop(steps=200)  # its steps are whole generations


@pytest.fixture
def shell(cli, without_ray):
    def run(command):
        program = command.split()[0]
        if program in ("distapp", "tools/run"):
            without_ray["stop"] = PAPER_STOP if "strategy=paper" in command else STOP
            ran = cli(*shlex.split(command.replace("\\\n", ""), comments=True)[1:])
            said = f"{command}\n{ran.out}{ran.err}"
            assert ("no plan can be feasible" in ran.err) == ("exits with 3" in command), said
            # The short limit may end a search before it is feasible.
            assert ran.code == (3 if "INFEASIBLE" in ran.out and "Scored" in ran.out else 0), said
        elif program != "tools/check":  # which is what runs this test
            command = (
                f"set -eo pipefail; PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH\n{command}"
            )
            subprocess.run(["bash", "-c", command], check=True, stdin=subprocess.DEVNULL)

    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, shell, without_ray, drawn):
    without_ray["stop"] = STOP
    names = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
        else:
            for command in COMMAND.findall(block):
                shell(command)
