"""YAML as a tree of text. What a value means is left to its key, so that `007` and `no` stay as written."""

import re
from pathlib import Path
from typing import Any

import yaml

from distapp._formats.text import read_text
from distapp._model.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded
MAX_DEPTH = 20
# Text pasted from a page or a mail has no-break spaces where YAML needs plain ones.
_SPACING = re.compile(r"(?:^|[:,-])[ \xa0]+|(?<![ \xa0])[ \xa0]+(?:#|$)", re.MULTILINE)


class Block(dict[str, Any]):
    """A mapping that knows the line of each key."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


def read_yaml(path: Path) -> Block:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path}: a settings file may hold {MAX_BYTES:,} bytes at most. Is it the right file?"
        )
    text = _SPACING.sub(lambda spacing: spacing[0].replace("\xa0", " "), read_text(path))
    tree = parse_yaml(text, str(path))
    if tree is None:
        return Block()
    if not isinstance(tree, Block):
        raise InputError(f"{path}: expected lines of the form `key: value`, with a space after the colon.")
    return tree


def parse_yaml(text: str, place: str) -> Any:
    """Blocks, lists, strings and None."""
    try:
        node = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, place)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{place}, line {line}: this is not plain text. Save the file as UTF-8.") from None
    except RecursionError:
        raise _too_deep(place) from None
    return None if node is None else _Expander(place).value(node, 0)


def _syntax_message(error: yaml.MarkedYAMLError, text: str, place: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    mend = "Check the indentation, brackets and quotes."
    if "'\\t'" in str(error.problem):
        mend = "Use spaces in place of tabs."
    elif "escape" in str(error.problem):
        mend = "Put a path with backslashes in 'single quotes'."
    where = f"{place}, line {line + 1}" if "\n" in text else place
    return f"{where}: not valid YAML ({error.problem}). {mend}"


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested more than {MAX_DEPTH} deep. Does an alias refer to itself?")


class _Expander:
    def __init__(self, place: str) -> None:
        self._place = place
        self._values = 0

    def value(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise InputError(f"{self._place}: more than {MAX_VALUES:,} values. Use fewer nested aliases.")
        if depth > MAX_DEPTH:
            raise _too_deep(self._place)
        if isinstance(node, yaml.MappingNode):
            return self._block(node, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, depth + 1) for item in node.value]
        return None if node.tag.endswith(":null") else node.value

    def _block(self, node: yaml.MappingNode, depth: int) -> Block:
        block, inherited = Block(), []
        for key_node, value_node in node.value:
            line, value = key_node.start_mark.line + 1, self.value(value_node, depth)
            where = f"{self._place}, line {line}"
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be a plain name.")
            key = key_node.value
            if key_node.tag.endswith(":merge"):
                inherited += value if isinstance(value, list) else [value]
                if not all(isinstance(parent, Block) for parent in inherited):
                    raise InputError(f"{where}: `<<` must be given the alias of a block of keys.")
            elif key in block:
                raise InputError(f"{where}: {key} is already set on line {block.lines[key]}. Keep one.")
            else:
                block[key], block.lines[key] = value, line
        for parent in inherited:
            for key in parent:
                if key not in block:
                    block[key], block.lines[key] = parent[key], parent.lines[key]
        return block
