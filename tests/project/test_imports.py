import ast
import subprocess
import sys
from pathlib import Path

import distapp

PACKAGE = Path(distapp.__file__).parent
# A layer may import only those after it.
LAYERS = [
    "_cli",
    "_api",
    "_config",
    "_report",
    "_islands",
    "_assign",
    "_analysis",
    "_search",
    "_engine",
    "_radio",
    "_scenario",
    "_formats",
    "_jit",
    "_model",
]


def imported_modules(path):
    package = path.relative_to(PACKAGE.parent).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


IMPORTS = [
    (path.relative_to(PACKAGE), module)
    for path in PACKAGE.glob("*/**/*.py")
    for module in imported_modules(path)
]


def test_every_subpackage_has_its_place_in_the_order():
    assert {path.parts[0] for path, _ in IMPORTS} == set(LAYERS)


def test_imports_run_one_way():
    def level(module):
        # The package's own names lie between the command line and the functions behind them.
        return LAYERS.index(module[1]) if module[1:] and module[1] in LAYERS else 0.5

    upward = [
        f"{path} imports {'.'.join(module)}"
        for path, module in IMPORTS
        if module[0] == "distapp"
        and module[1:] != ["__version__"]
        and level(module) < LAYERS.index(path.parts[0])
    ]
    assert upward == []


def test_only_the_islands_import_ray():
    assert {path.parts[0] for path, module in IMPORTS if module[0] == "ray"} == {"_islands"}


def libraries_loaded_by(*argv, cwd=None):
    command = [sys.executable, "-X", "importtime", "-m", "distapp", *argv]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)
    lines = [line for line in done.stderr.splitlines() if line.startswith("import time:")]
    return done, {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def test_help_loads_no_heavy_library():
    done, loaded = libraries_loaded_by("--help")
    assert done.returncode == 0
    assert "distapp" in loaded
    assert not loaded & {"numpy", "numba", "ray", "pyarrow", "omegaconf", "rich", "matplotlib", "scipy"}


def test_bad_input_fails_before_ray_is_loaded(tmp_path):
    (tmp_path / "scenario.yaml").write_text("sites: masts.csv\ndemand: people.csv")
    done, loaded = libraries_loaded_by("solve", "scenario.yaml", cwd=tmp_path)
    assert done.returncode == 2
    assert "masts.csv" in done.stderr
    assert "Traceback" not in done.stderr
    assert "ray" not in loaded
    assert not list(tmp_path.glob("runs/*"))
