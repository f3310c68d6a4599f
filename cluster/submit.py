"""Runs distapp on the Ray cluster that this machine belongs to.

ray submit cluster/machines.yaml cluster/submit.py -- solve '~/region/scenario.yaml' --out '~/run'
"""

import os
import runpy
import warnings

if __name__ == "__main__":
    os.environ.setdefault("RAY_ADDRESS", "auto")
    # `ray submit` silences all warnings, those of lost and starved islands too.
    warnings.filterwarnings("default", category=RuntimeWarning, module="distapp")
    runpy.run_module("distapp", run_name="__main__")
