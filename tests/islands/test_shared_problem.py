import gc
import shutil
import sys

import psutil
import pytest

from distapp._engine.scoring import make_problem
from distapp._formats.store import fingerprint, read_instance, write_instance
from distapp._islands.shared_problem import SharedProblem
from distapp._model.errors import InputError
from tests.islands.in_process import sent
from tests.worlds import smooth_world

WORLD = smooth_world(rows=60, cols=60, sites=40).instance()


@pytest.fixture
def problem(tmp_path):
    write_instance(WORLD, tmp_path / "built", {})
    return make_problem(read_instance(tmp_path / "built"))


def arrives_whole(shared):
    return fingerprint(sent(shared).problem().instance) == fingerprint(WORLD)


def test_only_on_one_machine_do_mapped_links_stay_out_of_the_object_store(problem):
    by_file = SharedProblem.of(problem, one_machine=True)
    stored = SharedProblem.of(problem), SharedProblem.of(make_problem(WORLD), one_machine=True)
    assert 4 * by_file.bytes < WORLD.links.nbytes < min(shared.bytes for shared in stored)
    assert all(map(arrives_whole, (by_file, *stored)))


def test_the_files_are_found_after_their_folder_is_renamed_and_done_without_once_they_are_gone(
    problem, tmp_path
):
    (tmp_path / "built").rename(tmp_path / "instance")
    write_instance(smooth_world(1).instance(), tmp_path / "built", {})
    shared = SharedProblem.of(problem, one_machine=True)
    assert shared.files and arrives_whole(shared)
    shutil.rmtree(tmp_path / "instance")
    shared = SharedProblem.of(problem, one_machine=True)
    assert not shared.files and arrives_whole(shared)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_late_island_gets_the_same_links_though_they_were_built_over(problem, tmp_path):
    gc.collect()
    descriptors = psutil.Process().num_fds()
    shared = SharedProblem.of(problem, one_machine=True)
    write_instance(smooth_world(1).instance(), tmp_path / "built", {})
    assert arrives_whole(shared)
    left_behind = sent(shared)
    del shared
    gc.collect()
    assert psutil.Process().num_fds() == descriptors
    with pytest.raises(InputError, match="was moved or replaced during the run"):
        left_behind.problem()
