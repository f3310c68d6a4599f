"""Where kernels are cached, for a copy of the package in a process of its own."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import distapp

PLACES = "install", "home", "tmp"
SCRIPT = """
from pathlib import Path
from distapp._jit.compiler import compile_lock
from distapp._jit.rng import below, seeded
from distapp._scenario.propagation import delta_bullington, paths
with compile_lock():
    assert below(seeded(0), 1) == 0
print(*{index.parts[0] for index in Path().rglob("*.nbi")})
"""


def bound_by_permissions():
    """The prefix of a command. Root writes anywhere unless it gives that right up."""
    if os.geteuid():
        return []
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if not shutil.which("setpriv") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("root cannot give up its rights here")
    return prefix


@pytest.mark.parametrize("first_writable", PLACES)
def test_kernels_are_cached_in_the_first_place_that_is_not_read_only(tmp_path, first_writable):
    install, home, scratch = (tmp_path / place for place in PLACES)
    shutil.copytree(
        Path(distapp.__file__).parent, install / "distapp", ignore=shutil.ignore_patterns("__pycache__")
    )
    home.mkdir()
    scratch.mkdir()
    for place in PLACES[: PLACES.index(first_writable)]:
        subprocess.run(["chmod", "-R", "a-w", tmp_path / place], check=True)
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": install, "HOME": home, "TMPDIR": scratch}
    command = [*bound_by_permissions(), sys.executable, "-c", SCRIPT]
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (ran.stdout.split(), ran.stderr) == ([first_writable], "")
    assert not list(scratch.iterdir())


def test_nothing_is_cached_where_numba_alone_would_put_it():
    sources = [path for path in Path(distapp.__file__).parent.rglob("*.py") if path.parent.name != "_jit"]
    assert [
        path for path in sources if re.search(r"numba(\.| import .*)n?jit", path.read_text("utf-8"))
    ] == []
