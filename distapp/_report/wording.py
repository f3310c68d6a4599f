"""A plan's verdict in words."""

import math
from dataclasses import dataclass

from distapp._analysis.gap import WEAK_MEANING
from distapp._analysis.totals import Difference, sheds_demand
from distapp._model.bill import BillItem
from distapp._model.problem import Problem
from distapp._model.radio import Radio
from distapp._model.score import Score
from distapp._model.units import CDB_PER_DB

_BILL_ITEMS = {
    "site": "new site",
    "kept_site": "site kept on air",
    "sector": "new antenna",
    "visit": "site visit",
    "remote_change": "remote change",
}
FINDING_TITLES = {
    "overloaded": "Overloaded cells",
    "overshooting": "Cells that reach too far",
    "polluted": "Places with no clear best cell",
    "idle": "Idle cells",
}


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    meaning: str


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Rounded down, so that a plan that just misses a target never seems to meet it."""
    return f"{math.floor(round(share * 10_000, 6)) / 100:g}%"


def money(price: float) -> str:
    return f"{price:,.2f}".removesuffix(".00")


def bill_item(item: BillItem) -> str:
    return _BILL_ITEMS.get(item.item) or " ".join(filter(None, ("new", item.carrier, "cell")))


def cell_noun(score: Score) -> str:
    """An antenna is a cell, unless it has several."""
    return "antenna" if score.sectors in (None, score.antennas) else "cell"


def equipment(score: Score) -> str:
    cells = count(score.antennas, noun := cell_noun(score))
    return cells if noun == "antenna" else f"{count(score.sectors or 0, 'sector')}, {cells}"


def cover_change(found: Difference) -> str:
    def part(demand: float, share: float) -> str:
        return f"{demand:,.2f} {found.demand_unit} ({share:.2%})" if demand else "none"

    lost, gained = part(found.lost_demand, found.lost_share), part(found.gained_demand, found.gained_share)
    return f"of the demand, {lost} loses its cover and {gained} gains it"


def works(found: Difference) -> str:
    return f"{count(found.remote_changes, 'remote change')} and {found.on_site_changes:,} on site"


def retune_headline(before: Score, score: Score, found: Difference) -> str:
    if not found.sectors_touched:
        return f"No change within the limits lowers the loss of {before.loss:.2f}"
    touched = count(found.sectors_touched, "sector")
    return f"Re-tuned: loss from {before.loss:.2f} to {score.loss:.2f}, with {touched} touched"


def interference_label(radio: Radio) -> str:
    return f"SINR below {radio.carrier.sinr_target_db:g} dB (%)" if radio.carrier else "Interference (dB)"


def interference(radio: Radio, score: Score) -> str:
    return f"{score.interference:.2f}{'% low SINR' if radio.carrier else ' dB'}"


def conditions(problem: Problem) -> str:
    """The carrier and the margins that the figures hold under. Empty for the paper's model with none."""
    sentences = []
    if carriers := problem.instance.radio.carriers:
        names = {"lte": "4G (LTE)", "nr": "5G (NR)"}
        each = [
            f"{c.name and c.name + ': '}{names[c.technology]}, {c.bandwidth_mhz:g} MHz wide" for c in carriers
        ]
        sentences.append(f"{'; '.join(each)}; a cell is full at {100 * carriers[0].max_load:.4g}% load.")
    if applied := problem.margins:
        margins, allowed = applied.settings, []
        if applied.fade_margin_cdb:
            allowed.append(
                f"a fade margin of {applied.fade_margin_cdb / CDB_PER_DB:.1f} dB, for cover with a "
                f"probability of {percent(margins.cover_probability)}"
            )
        if margins.indoor_loss_db:
            allowed.append(f"{margins.indoor_loss_db:g} dB of indoor loss, though levels are shown outdoors")
        if margins.capacity_headroom:
            allowed.append(f"{percent(margins.capacity_headroom)} of headroom on capacity")
        if allowed:
            sentences.append(f"The figures allow for {'; '.join(allowed)}.")
    return " ".join(sentences)


def headline(score: Score) -> str:
    verdict = "Feasible" if score.feasible else "Not feasible"
    verdict = verdict if score.loss is None else f"A loss of {score.loss:.2f}"
    return f"{verdict}: {count(score.sites, 'site')}, {equipment(score)}"


def verdict(
    problem: Problem, score: Score, before: Score | None, found: Difference | None
) -> tuple[str, str]:
    """A class of the page's style, and the headline. A re-tune need not be feasible."""
    sheds = found is not None and sheds_demand(problem, score)
    if score.loss is not None:
        style = "caution" if sheds else "neutral"
        return style, retune_headline(before, score, found) if before and found else headline(score)
    if sheds and found and score.feasible:
        return "caution", f"Feasible, but {found.lost_share:.2%} of the demand loses its cover"
    return "feasible" if score.feasible else "infeasible", headline(score)


def explanation(problem: Problem, score: Score) -> str:
    """How the plan stands against each constraint."""
    noun = cell_noun(score)
    overloaded = f"{count(score.overloaded, noun)} {'is' if score.overloaded == 1 else 'are'} overloaded"
    text = f"{overloaded if score.overloaded else f'No {noun} is overloaded'}. "
    text += f"The plan covers {percent(score.cover)} of the reachable points"
    text += f" and {percent(score.traffic_cover)} of their traffic"
    targets = list(dict.fromkeys(map(percent, (problem.cover_target, problem.traffic_target))))
    if score.loss is None:
        text += f"; the {'target is' if len(targets) == 1 else 'targets are'} {' and '.join(targets)}"
    text += "."
    if score.unreachable:
        text += f" No candidate site can reach {score.unreachable:,} of the {score.service_points:,} points."
    return text


def facts(problem: Problem, score: Score, sites_lower_bound: int, is_weak: bool = False) -> list[Fact]:
    bound = f"no feasible plan can have fewer than {sites_lower_bound:,}"
    if score.feasible and score.sites == sites_lower_bound:
        bound = "proved to be the fewest possible"
    elif is_weak:
        bound += f"; that bound is weak, and {WEAK_MEANING}"
    missed = count(score.uncovered - score.unreachable, "reachable point")
    weights = problem.weights
    weighting = f"with weights {weights.sites:g}, {weights.interference:g}, {weights.shape:g}"
    if problem.rules.existing is not None and score.price is None:
        weighting += f" and {weights.changes:g} a change ({score.changes:,} made)"
    price = [] if score.price is None else [_price_fact(problem, score.price)]
    service = [
        Fact("Cover", percent(score.cover), f"of the area; {missed} left uncovered"),
        Fact("Demand cover", percent(score.traffic_cover), "of the demand that a site can reach"),
        Fact("Traffic hold", percent(score.traffic_hold), "of all the demand is carried"),
        *_radio_facts(problem.instance.radio, score),
    ]
    if score.loss is not None:
        meaning = f"{weights.unserved:g} for each 1% not carried, and the interference"
        overloaded = Fact(
            "Overloaded", f"{score.overloaded:,}", f"of {count(score.antennas, cell_noun(score))}"
        )
        return [Fact("Loss", f"{score.loss:.2f}", meaning), *price, overloaded, *service]
    return [
        Fact("Sites", f"{score.sites:,}", bound),
        *price,
        *service,
        Fact("Shape", f"{score.shape:.2f}", "boundary over √interior; lower is rounder"),
        Fact("Cost", f"{score.cost:,.2f}", weighting),
    ]


def _price_fact(problem: Problem, price: float) -> Fact:
    meaning = "with everything new" if problem.rules.existing is None else "of all that is on the bill"
    return Fact("Price", money(price) if price < 1e6 else f"{price / 1e6:,.2f} M", meaning)


def _radio_facts(radio: Radio, score: Score) -> list[Fact]:
    if (carrier := radio.carrier) is None:
        meaning = f"on average, beyond the {radio.handover_signals} strongest signals"
        return [Fact("Interference", interference(radio, score), meaning)]
    median = f"; the median is {score.sinr_db_5_50_95[1]:.1f} dB" if score.sinr_db_5_50_95 else ""
    return [
        Fact(
            "Low SINR",
            f"{score.interference:.2f}%",
            f"of the points are below {carrier.sinr_target_db:g} dB{median}",
        ),
        Fact(
            "Highest load",
            f"{score.highest_load or 0:.1%}",
            f"at the design point; {score.highest_coupled_load or 0:.1%} coupled",
        ),
    ]
