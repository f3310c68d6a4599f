"""Uses each dependency of an installed distapp, in the working folder. tools/try_versions runs it."""

import importlib
import pkgutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import distapp

COMMANDS = (
    "init region",
    "check region/scenario.yaml --out input.png",
    "solve region/scenario.yaml --out run islands=1 stop.steps=150000",
    "generate village --lte --out village",
    "solve village --out run_lte islands=1 stop.steps=50000",
)


def main() -> None:
    for module in pkgutil.walk_packages(distapp.__path__, "distapp."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    # These are imported only when a file calls for them.
    for name in "openpyxl", "pyogrio.raw", "python_calamine", "shapely":
        importlib.import_module(name)
    for command in COMMANDS:
        print(f"distapp {command}", flush=True)
        done = subprocess.run(["distapp", *command.split()], capture_output=True, text=True)
        if done.returncode or "RuntimeWarning" in done.stderr:
            sys.exit(f"{done.stdout}{done.stderr}It ended with the exit code {done.returncode}.")
    print("distapp serve", flush=True)
    command = ["distapp", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:  # its page is made from all of its assets, so one that is missing is an error here
            build_opener(ProxyHandler({})).open(server.stdout.readline().strip()).read()
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
