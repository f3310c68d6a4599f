import json
import zipfile
from dataclasses import dataclass, make_dataclass

import numpy as np
import pytest

from distapp._formats.checkpoint import read_checkpoint, structure_digest, write_checkpoint
from distapp._model.errors import InputError


@dataclass(frozen=True)
class Leaf:
    cost: float
    span: tuple[float, float] | None


@dataclass
class Tree:
    leaves: dict[int, Leaf]
    arrays: list[dict[str, np.ndarray] | None]


TREE = Tree(
    {3: Leaf(0.1 + 0.2, (0.0, np.float32(0.5))), -1: Leaf(float("inf"), None)},
    [None, {"npy": np.array(2**64 - 1, np.uint64), "rows": np.arange(12, dtype=np.int16).reshape(3, 4).T}],
)


def is_the_tree(tree):
    pairs = [(tree.arrays[1][name], array) for name, array in TREE.arrays[1].items()]
    same_arrays = all(read.dtype == array.dtype and np.array_equal(read, array) for read, array in pairs)
    return tree.leaves == TREE.leaves and tree.arrays[0] is None and same_arrays


@pytest.fixture
def path(tmp_path):
    write_checkpoint(tmp_path / "checkpoint.zip", TREE)
    return tmp_path / "checkpoint.zip"


def test_a_tree_reads_back_exactly(path):
    assert is_the_tree(read_checkpoint(path, Tree))


def test_nothing_is_pickled(path):
    with pytest.raises(ValueError, match="pickle"):
        write_checkpoint(path, Tree({}, [{"objects": np.array([object()])}]))
    assert is_the_tree(read_checkpoint(path, Tree))


def test_a_file_cut_anywhere_is_refused(path):
    whole = path.read_bytes()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"checkpoint\.zip: .* cut short or damaged"):
            read_checkpoint(path, Tree)


def test_no_changed_byte_is_misread(path):
    whole, refusals = path.read_bytes(), 0
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            assert is_the_tree(read_checkpoint(path, Tree))
        except InputError:
            refusals += 1
    assert refusals > len(whole) / 2


def test_a_newer_version_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("tree.json", json.dumps({"format_version": 4, "run": "unheard of"}))
    with pytest.raises(InputError, match=r"format version 4.*Upgrade"):
        read_checkpoint(path, Tree)


def test_the_digest_follows_the_names_and_types_however_deep():
    def digest(*fields):
        leaf = make_dataclass("Leaf", fields)
        tree = make_dataclass("Tree", [("working", dict[int, list[leaf]] | None)])
        return structure_digest(tree)

    assert digest(("steps", int)) == digest(("steps", int))
    changed = [("moves", int)], [("steps", float)], [("steps", int | None)], [("steps", int), ("more", int)]
    assert len({digest(("steps", int)), *(digest(*fields) for fields in changed)}) == 5
