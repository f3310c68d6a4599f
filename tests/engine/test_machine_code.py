"""What the kernels compile to. Each variant compiles afresh, in a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.codegen import get_host_cpu_features

ROOT = Path(__file__).resolve().parents[2]


def passes(test, **variables):
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", test]
    ran = subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-3000:]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64", "arm64"), reason="unknown instructions")
def test_the_fold_runs_on_vector_instructions(tool):
    assert len(tool("benchmark_speed").vector_instructions()) >= 2


@pytest.mark.slow
@pytest.mark.parametrize(("features", "wider"), [("", "+avx2"), ("+avx2", "+avx512bw")])
def test_a_processor_with_narrower_vectors_gives_the_same_scores(tmp_path, features, wider):
    if wider not in get_host_cpu_features().split(","):
        pytest.skip(f"this processor lacks {wider}")
    test = "tests/engine/test_network.py::test_incremental_equals_full_equals_reference"
    passes(test, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=features, NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.slow
def test_no_kernel_of_the_search_indexes_out_of_bounds():
    test = "tests/search/test_anneal.py::test_every_operator_keeps_the_score_exact_and_the_rules_whole"
    passes(test, NUMBA_BOUNDSCHECK="1")
