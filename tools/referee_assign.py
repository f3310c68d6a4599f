#!/usr/bin/env python3
"""Score an assignment of PCIs or GSM channels, by docs/assign.md.

usage: referee_assign.py RELATIONS.csv ASSIGNMENT.csv MODULUS [IDENTITIES]      (columns cell, pci)
       referee_assign.py COST259.scen ASSIGNMENT.csv                            (columns cell, channels)
Prints one JSON object. Slow and plain on purpose: it shares no code with the product.
"""

import csv
import json
import re
import sys
from collections import defaultdict
from itertools import combinations, product


def read_table(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def score_identities(relations, pci, modulus, identities=504):
    broken, cost, neighbours = sum(not 0 <= each < identities for each in pci.values()), 0.0, defaultdict(set)
    for row in relations:
        one, other = pci[row["cell"]], pci[row["other"]]
        clash = one % modulus == other % modulus
        cost += clash * float(row["weight"] or 0)
        broken += {"apart": clash, "distinct": one == other, "neighbour": one == other, "": False}[
            row["rule"]
        ]
        if row["rule"] == "neighbour":
            neighbours[row["cell"]].add(row["other"])
    broken += sum(pci[a] == pci[b] for cells in neighbours.values() for a, b in combinations(cells, 2))
    return {"cost": cost, "broken": broken}


def fields(body):
    return [re.sub(r"[(),]", " ", each).split() for each in body.split(";") if each.strip()]


def score_channels(scenario, channels):
    """`channels` has each cell's list, its broadcast channel first."""
    text = re.sub(r"#.*", "", re.sub(r"\|[^|]*\|", "", scenario))
    head, cells, relations = re.split(r"\bCELLS\s*\{|\bCELL_RELATIONS\s*\{", text)
    general = {f[0]: f[1:] for f in fields(re.search(r"GENERAL_INFORMATION\s*\{([^}]*)", head)[1])}
    low, high = map(int, general["SPECTRUM"])
    spectrum = set(range(low, high + 1)) - set(map(int, general.get("GLOBALLY_BLOCKED_CHANNELS", [])))
    least = float(general.get("MINIMAL_SIGNIFICANT_INTERFERENCE", [0])[0])
    handover = list(map(int, general["HANDOVER_SEPARATION"]))

    broken, cost, on_site = 0, 0.0, defaultdict(list)
    for cell, body in re.findall(r"([^\s{}]+)\s*\{([^{}]*)\}", cells):
        site, _, demand, *rest = fields(body)
        allowed = spectrum - {int(each) for f in rest if f[0] == "LBC" for each in f[1:]}
        broken += (len(channels[cell]) != int(demand[0])) + sum(
            each not in allowed for each in channels[cell]
        )
        broken += sum(
            abs(f - g) < int(general["DEFAULT_CO_CELL_SEPARATION"][0])
            for f, g in combinations(channels[cell], 2)
        )
        on_site[site[0]].append(channels[cell])
    for one, other in (pair for group in on_site.values() for pair in combinations(group, 2)):
        broken += sum(abs(f - g) < int(general["CO_SITE_SEPARATION"][0]) for f, g in product(one, other))
    for one, other, body in re.findall(r"([^\s{}]+)\s+([^\s{}]+)\s*\{([^{}]*)\}", relations):
        given = {f[0]: list(map(float, f[1:])) for f in fields(body)}
        harm = [*given.get("DA", []), 0.0, 0.0]
        for (i, f), (j, g) in product(enumerate(channels[one]), enumerate(channels[other])):
            distance = abs(f - g)
            broken += distance < max(
                given.get("S", [0])[0], handover[2 * (i > 0) + (j > 0)] if "H" in given else 0
            )
            if distance < 2 and harm[distance] >= least:
                cost += harm[distance]
    return {"cost": cost, "broken": broken}


def score(problem, assignment, *numbers):
    rows = read_table(assignment)
    if str(problem).endswith(".scen"):
        with open(problem, encoding="latin-1") as file:
            return score_channels(
                file.read(), {row["cell"]: list(map(int, row["channels"].split())) for row in rows}
            )
    return score_identities(
        read_table(problem), {row["cell"]: int(row["pci"]) for row in rows}, *map(int, numbers)
    )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print(json.dumps(score(*sys.argv[1:])))
