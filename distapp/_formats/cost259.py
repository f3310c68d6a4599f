"""COST 259 scenarios (`.scen`): GSM cells, their demand for channels and their relations."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from distapp._formats.atomic import replacing
from distapp._formats.files import read_bytes
from distapp._formats.text import decode
from distapp._model.assignment import (
    HIGHEST_VALUE,
    MOST_TRANSCEIVERS,
    NEIGHBOUR,
    NO_RULE,
    AssignProblem,
    ChannelRules,
    Relations,
)
from distapp._model.errors import InputError, InputWarning

_HIGHEST = HIGHEST_VALUE["gsm"]
_MOST_WEIGHT = 1e15
_REMARK = re.compile(r"#.*|\|[^|]*\|")
_STATEMENT = re.compile(r"[\s,()]*([^{};]*)([{};]|\Z)")
_WORD = re.compile(r"[^\s,()]+")
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,\d+")
_SECTIONS = "GENERAL_INFORMATION", "CELLS", "CELL_RELATIONS"
_READ_KEYS = (
    *("SPECTRUM", "GLOBALLY_BLOCKED_CHANNELS", "CO_SITE_SEPARATION", "DEFAULT_CO_CELL_SEPARATION"),
    *("HANDOVER_SEPARATION", "MINIMAL_SIGNIFICANT_INTERFERENCE", "DEMAND_MODEL"),
)
_IDLE_KEYS = "SCENARIO_ID", "ANNOTATION", "NETWORK_TYPE", "SITE_LOCATIONS", "MAXIMAL_TOLERABLE_INTERFERENCE"


@dataclass(slots=True)
class _Item:
    """`words;`, or `words { items }`."""

    path: Path
    line: int
    words: list[str]
    items: list["_Item"] = field(default_factory=list)

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {' '.join(self.words)[:60]!r} {what}")

    def numbers(self, fewest: int, most: int, highest: float, skip: int = 1) -> list[float]:
        texts = self.words[skip:]
        if not fewest <= len(texts) <= most:
            count = f"{fewest} to {most}" if fewest < most else most
            raise self.fault(
                f"should hold {count} number{'s' * (most > 1)}, and then a semicolon. Correct it."
            )
        if not all(_NUMBER.fullmatch(text) and float(text) <= highest for text in texts):
            raise self.fault(f"should hold numbers from 0 to {highest:g}. Correct it.")
        return list(map(float, texts))

    def whole_numbers(self, fewest: int, most: int, highest: int = _HIGHEST, skip: int = 1) -> list[int]:
        numbers = self.numbers(fewest, most, highest, skip)
        if not all(number.is_integer() for number in numbers):
            raise self.fault("should hold whole numbers. Correct it.")
        return list(map(int, numbers))


def read_scenario(path: Path) -> AssignProblem:
    data = read_bytes(path)
    text = decode(data, path, None if data.isascii() else _likely_encoding(data))
    sections = _by_key(_parse(path, text), ("FORMAT", *_SECTIONS))
    for name in _SECTIONS:
        if name not in sections:
            raise InputError(f"{path}: has no section {name}. Give a whole COST 259 scenario.")
    header, cell_list, relation_list = (sections[name] for name in _SECTIONS)
    general = _general(header)

    def given(key: str, count: int) -> list[int]:
        if key not in general:
            raise header.fault(f"has no {key}. Add it.")
        return general[key].whole_numbers(count, count)

    def listed(item: _Item | None) -> frozenset[int]:
        return frozenset(item.whole_numbers(0, 2 * _HIGHEST) if item else ())

    low, high = given("SPECTRUM", 2)
    pool = frozenset(range(low, high + 1)) - listed(general.get("GLOBALLY_BLOCKED_CHANNELS"))
    if not pool:
        raise general["SPECTRUM"].fault("leaves no channel. Put the lowest first, and do not block them all.")

    index: dict[str, int] = {}
    sites, transceivers, blocked = [], [], {}
    for cell in cell_list.items:
        if (
            len(cell.words) != 1
            or len(cell.items) < 3
            or any(len(each.words) != 1 for each in cell.items[:3])
        ):
            raise cell.fault("is not a cell. Write it as NAME { site; sector; transceivers; }.")
        if cell.words[0] in index:
            raise cell.fault("is a cell that is listed twice. Remove or rename one.")
        if own := listed(_by_key(cell.items[3:], ("LOC", "LBC")).get("LBC")):
            blocked[len(index)] = own
        sites.append(cell.items[0].words[0])
        transceivers += cell.items[2].whole_numbers(1, 1, MOST_TRANSCEIVERS, skip=0)
        if transceivers[-1] and own >= pool:
            raise cell.fault("is a cell in which every channel is blocked. Shorten its LBC.")
        index[cell.words[0]] = len(index)
    if not any(transceivers):
        raise cell_list.fault("holds no cell that needs a channel. Add the cells.")

    rules = ChannelRules(
        np.array(transceivers, np.int32),
        tuple(sites),
        given("DEFAULT_CO_CELL_SEPARATION", 1)[0],
        given("CO_SITE_SEPARATION", 1)[0],
        tuple(given("HANDOVER_SEPARATION", 4)),
        blocked,
    )
    significant = general.get("MINIMAL_SIGNIFICANT_INTERFERENCE")
    least_weight = significant.numbers(1, 1, _MOST_WEIGHT)[0] if significant else 0.0
    relations = _relations(relation_list, index, least_weight)
    return AssignProblem(tuple(index), relations, tuple(sorted(pool)), channels=rules)


def write_scenario(path: Path, problem: AssignProblem) -> None:
    """If the format cannot hold every cell's name, the cells are numbered from 0 in their order."""
    with replacing(path) as draft:
        draft.write_text("".join(f"{line}\n" for line in _lines(problem)), "utf-8")


def _likely_encoding(data: bytes) -> str | None:
    """The published files have Latin-1 in their remarks."""
    return "latin-1" if "\ufffd" in data.decode("utf-8", "replace") and b"\0" not in data else None


def _parse(path: Path, text: str) -> list[_Item]:
    text = _REMARK.sub(lambda remark: "\n" * remark[0].count("\n"), text)
    opened, line, counted = [_Item(path, 1, [])], 1, 0
    for statement in _STATEMENT.finditer(text):
        line, counted = line + text.count("\n", counted, statement.start(1)), statement.start(1)
        item, end = _Item(path, line, _WORD.findall(statement[1])), statement[2]
        if "," in statement[1] and "(" not in statement[1] and (comma := _DECIMAL_COMMA.search(statement[1])):
            raise _Item(path, line, [comma[0]]).fault("has a comma. Use decimal points, and spaces between.")
        if item.words and end in ("}", ""):
            raise item.fault("does not end in a semicolon. Add one, or check that the file is whole.")
        if item.words or end == "{":
            opened[-1].items.append(item)
        if end == "{":
            opened.append(item)
        elif end == "}":
            if len(opened) == 1:
                raise InputError(f"{path}, line {line}: has a }} that closes nothing. Remove it.")
            opened.pop()
    if len(opened) > 1:
        raise opened[-1].fault("is never closed. Add its }, or check that the file is whole.")
    return opened[0].items


def _by_key(items: list[_Item], known: tuple[str, ...]) -> dict[str, _Item]:
    found: dict[str, _Item] = {}
    for item in items:
        if not item.words or item.words[0] not in known:
            raise item.fault(f"is not known here. Expected one of {', '.join(known)}.")
        if found.setdefault(item.words[0], item) is not item:
            raise item.fault(f"repeats line {found[item.words[0]].line}. Keep one of them.")
    return found


def _general(header: _Item) -> dict[str, _Item]:
    for item in header.items:
        if keys := [word for word in item.words[1:] if word in _READ_KEYS]:
            raise item.fault(f"runs on into {keys[0]}. Add a semicolon.")
        if item.words and item.words[0] not in _READ_KEYS + _IDLE_KEYS:
            advice = f"is not used. The keys that are: {', '.join(_READ_KEYS)}."
            warnings.warn(str(item.fault(advice)), InputWarning, stacklevel=2)
    general = _by_key([item for item in header.items if set(item.words[:1]) & set(_READ_KEYS)], _READ_KEYS)
    if (model := general.get("DEMAND_MODEL")) and model.words[1:] != ["ABSOLUTE"]:
        raise model.fault("is not supported. Give each cell's number of transceivers, and write ABSOLUTE.")
    return general


def _relations(section: _Item, index: dict[str, int], least_weight: float) -> Relations:
    rows = []
    for item in section.items:
        if len(item.words) != 2 or item.words[0] == item.words[1]:
            raise item.fault("is not a relation. Write it as CELL OTHER { ... }, with two different cells.")
        if unknown := [name for name in item.words if name not in index]:
            raise item.fault(
                f"names the cell {unknown[0]!r}, which CELLS lacks. Add it, or correct the name."
            )
        given = _by_key(item.items, ("H", "S", "DA"))
        weights = given["DA"].numbers(1, 2, _MOST_WEIGHT) if "DA" in given else []
        equal, adjacent = [*weights, 0.0, 0.0][:2]
        least = given["S"].whole_numbers(1, 1)[0] if "S" in given else 0
        if "H" in given:
            given["H"].numbers(0, 1, _MOST_WEIGHT)
        rule = NEIGHBOUR if "H" in given else NO_RULE
        rows.append((index[item.words[0]], index[item.words[1]], equal, adjacent, rule, least))
    cell, other, weight, adjacent_weight, rules, separation = np.array(rows, np.float64).reshape(-1, 6).T
    return Relations(
        cell.astype(np.int32),
        other.astype(np.int32),
        weight * (weight >= least_weight),
        rules.astype(np.int8),
        adjacent_weight * (adjacent_weight >= least_weight),
        separation.astype(np.int16),
    )


def _lines(problem: AssignProblem) -> Iterator[str]:
    def plain(names: tuple[str, ...]) -> list[str]:
        if all(re.fullmatch(r"[^\s,(){};#|]+", name) for name in names):
            return list(names)
        numbers = {name: str(number) for number, name in enumerate(dict.fromkeys(names))}
        return [numbers[name] for name in names]

    def spaced(numbers: frozenset[int] | tuple[int, ...]) -> str:
        return " ".join(map(str, numbers if isinstance(numbers, tuple) else sorted(numbers)))

    rules, relations, pool, names = problem.channels, problem.relations, problem.pool, plain(problem.cells)
    assert rules
    yield "FORMAT { TYPE SCENARIO; VERSION 1; }\nGENERAL_INFORMATION {"
    yield f"  SPECTRUM ({pool[0]}, {pool[-1]});"
    if gaps := frozenset(range(pool[0], pool[-1])).difference(pool):
        yield f"  GLOBALLY_BLOCKED_CHANNELS {spaced(gaps)};"
    yield f"  CO_SITE_SEPARATION {rules.within_site};\n  DEFAULT_CO_CELL_SEPARATION {rules.within_cell};"
    yield f"  HANDOVER_SEPARATION {spaced(rules.handover)};\n  DEMAND_MODEL ABSOLUTE;\n}}\nCELLS {{"
    sectors = Counter[str]()
    for cell, site in enumerate(plain(rules.site)):
        sectors[site] += 1
        blocked = f" LBC {spaced(rules.blocked[cell])};" if cell in rules.blocked else ""
        yield f"  {names[cell]} {{ {site}; {sectors[site]}; {rules.transceivers[cell]};{blocked} }}"
    yield "}\nCELL_RELATIONS {"
    columns = (column.tolist() for column in vars(relations).values())
    for cell, other, weight, rule, adjacent_weight, least in zip(*columns, strict=True):
        ruled = "H 1; " * (rule == NEIGHBOUR) + f"S {least}; " * (least > 0)
        yield f"  {names[cell]} {names[other]} {{ {ruled}DA {weight!r} {adjacent_weight!r}; }}"
    yield "}"
