"""The settings of a run."""

from dataclasses import dataclass, field


@dataclass
class Weights:
    sites: float = 10.0
    interference: float = 1.0
    shape: float = 1.0
    changes: float = 1.0  # for each antenna added, changed or removed; only with `existing`
    kept_site: float = 0.2  # the share of its cost that a site already on air is charged
    unserved: float = 10.0  # in a re-tune's loss, for each percent of the demand that is not carried

    def cost(self, site_cost: float, interference: float, shape: float, changes: int) -> float:
        return (
            self.sites * site_cost
            + self.interference * interference
            + self.shape * shape
            + self.changes * changes
        )

    def loss(self, traffic_hold: float, interference: float) -> float:
        """What a re-tune minimises."""
        return self.unserved * 100 * (1 - traffic_hold) + self.interference * interference


@dataclass
class Prices:
    """In any one currency. A carrier has the price of its own cells."""

    site: float = 1.0
    kept_site: float = 0.0
    sector: float = 0.0
    visit: float = 0.0
    remote_change: float = 0.0


RETUNE_ACTIONS = (
    *("electrical_tilt", "azimuth", "power", "mechanical_tilt", "height", "type"),
    *("add_cell", "add_sector", "add_site", "remove"),
)
RETUNE_LOST_SHARE = 0.001


@dataclass
class RetuneSettings:
    actions: list[str] = field(default_factory=lambda: list(RETUNE_ACTIONS[:2]))
    most_sectors: int = 20
    most_tilt_deg: int = 3
    most_turn_deg: int = 30
    most_power_db: int = 3
    most_lost_share: float | None = None  # None: RETUNE_LOST_SHARE in a re-tune, and otherwise no limit
    focus: str | None = None  # a file of polygons


@dataclass
class Stagnation:
    """Stop an island whose best cost fell by no more than `percent` over the last `steps` steps."""

    steps: int | None = None
    percent: float = 0.0


@dataclass
class Stop:
    seconds: float | None = None
    steps: int | None = None
    stagnation: Stagnation = field(default_factory=Stagnation)


@dataclass
class Search:
    strategy: str = "anneal"  # or "paper"; a re-tune has "retune"
    initial_antennas: int = 3  # the paper's placement policy: 1, 2 or 3 antennas on each first site


@dataclass
class Migration:
    topology: str = "ring"  # or "full" or "none"
    every_legs: int = 1  # epochs between migrations, under its released name


@dataclass
class RaySettings:
    address: str | None = None


@dataclass
class Margins:
    """Allowances for error in the path loss, for walls and for peaks. The defaults allow nothing."""

    shadowing_db: float = 0.0  # the standard deviation of the path loss's error
    cover_probability: float = 0.5  # wanted at the edge of cover
    indoor_loss_db: float = 0.0
    capacity_headroom: float = 0.0  # the share of each cell's capacity that is kept free
    correlation_m: float = 500.0  # the distance over which the error's correlation falls to 1/e
    draws: int = 40  # of the error, for the robustness analysis


@dataclass
class ReportSettings:
    tiles_url: str | None = None
    tiles_attribution: str | None = None


@dataclass
class AssignSettings:
    modulus: int = 3
    pool: str | None = None  # such as "0-83,168-251"
    overlap_db: float = 6.0
    most_neighbours: int = 32
    most_changes: int | None = None


@dataclass
class Settings:
    seed: int = 1
    islands: int | None = None
    weights: Weights = field(default_factory=Weights)
    cover_target: float = 1.0
    traffic_cover_target: float | None = None  # None: as `cover_target`
    prices: Prices | None = None
    stop: Stop = field(default_factory=Stop)
    search: Search = field(default_factory=Search)
    migration: Migration = field(default_factory=Migration)
    ray: RaySettings = field(default_factory=RaySettings)
    existing: str | None = None
    traffic_growth: float = 1.0
    required_sites: list[str] = field(default_factory=list)
    forbidden_sites: list[str] = field(default_factory=list)
    max_sites: int | None = None
    budget: float | None = None  # in money with `prices`, and otherwise in ordinary sites
    min_sector_angle_deg: int = 0
    min_site_distance_m: float = 0.0
    margins: Margins = field(default_factory=Margins)
    report: ReportSettings = field(default_factory=ReportSettings)
    retune: RetuneSettings = field(default_factory=RetuneSettings)
    assign: AssignSettings = field(default_factory=AssignSettings)
