"""What a plan costs in money, item by item. The engine keeps the same sum as the plan changes."""

from collections import Counter
from dataclasses import dataclass

from distapp._model.plan import Plan, mount_of
from distapp._model.problem import Problem
from distapp._model.sectors import sectors_of, with_sector_names


@dataclass(frozen=True)
class BillItem:
    """What is bought of one kind."""

    item: str  # a key of `prices`, or "cell"
    carrier: str  # of the cells; otherwise empty
    count: int
    price: float  # of them all


def bill(problem: Problem, plan: Plan) -> tuple[BillItem, ...]:
    """Empty without `prices`. A new site's price includes its own `cost`, and a kept one's a taller mast."""
    if (prices := problem.prices) is None:
        return ()
    existing = with_sector_names(problem.rules.existing or ())
    plan, on_air = with_sector_names(plan, existing), {cell.site for cell in existing}
    paid: dict[str, float] = {}
    for cell in plan:
        price = float(problem.mount_price[mount_of(problem.instance, cell)]) / problem.units_a_price
        paid[cell.site] = max(price, paid.get(cell.site, 0))
    now, before = ({key: cells[0] for key, cells in sectors_of(side).items()} for side in (plan, existing))
    tuned, was_tuned = (
        {(c.site, c.sector, c.carrier): (c.power_dbm, c.electrical_tilt_deg) for c in side}
        for side in (plan, existing)
    )
    fitted = tuned.keys() - was_tuned.keys()
    visited = {key[0] for key in fitted} | {key[0] for key in now.keys() ^ before.keys()}
    visited |= {key[0] for key in now.keys() & before.keys() if now[key].hardware != before[key].hardware}
    counts = {
        "sector": sum(key not in before or before[key].type != cell.type for key, cell in now.items()),
        "visit": len(visited & on_air),
        "remote_change": sum(tuned.get(key) != tuning for key, tuning in was_tuned.items()),
    }
    cells, items = Counter(carrier for *_, carrier in fitted), []
    for name, sites in ("site", paid.keys() - on_air), ("kept_site", paid.keys() & on_air):
        items.append(BillItem(name, "", len(sites), sum(paid[site] for site in sorted(sites))))
    for carrier in problem.instance.radio.carriers:
        items.append(BillItem("cell", carrier.name, cells[carrier.name], cells[carrier.name] * carrier.price))
    items += [BillItem(name, "", count, count * getattr(prices, name)) for name, count in counts.items()]
    return tuple(item for item in items if item.count)
