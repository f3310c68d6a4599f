"""Antenna types from settings and from MSI files, and the conventions of their angles."""

import contextlib
import math
import random
import re
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from distapp._engine.scoring import evaluate, make_problem
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import Antenna
from distapp._model.radio import Radio
from distapp._scenario.equipment.antennas import AntennaSpec
from distapp._scenario.equipment.erlang import erlang_b_capacity_erl
from distapp._scenario.equipment.radio import RadioSpec, make_radio
from tests.fuzzing import mutated
from tests.worlds import SHARED, make_sites, needs_shared, smooth_world

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")


def msi(gain="15 dBd", bearing_deg=0, tilt_deg=0, step_deg=1):
    """A synthetic sector whose main lobe lies clockwise of the boresight and below the horizon."""

    def rows(peak_deg, beamwidth_deg):
        off_axis = {angle: (angle - peak_deg + 180) % 360 - 180 for angle in range(0, 360, step_deg)}
        return "".join(
            f"{angle} {min(12 * (off / beamwidth_deg) ** 2, 30):.2f}\n" for angle, off in off_axis.items()
        )

    count = 360 // step_deg
    return (
        f"NAME test\nGAIN {gain}\nTILT ELECTRICAL {tilt_deg}\n"
        f"HORIZONTAL {count}\n{rows(bearing_deg, 65)}VERTICAL {count}\n{rows(tilt_deg, 7)}"
    )


def made(name="New", **keys):
    radio = make_radio(RadioSpec({name: AntennaSpec(**keys)}))
    return next(kind for kind in radio.types if kind.name == name)


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "a.msi").write_bytes(text.encode("cp1252") if isinstance(text, str) else text)
        return str(tmp_path / "a.msi")

    return save


@pytest.mark.parametrize(
    ("gain", "net_cdb"),
    [("15", 1015), ("15 dBd", 1015), ("15,5dBi", 850), ("(dBi) 15", 800), ("-1 DBI", -800)],
)
def test_a_gain_with_no_unit_is_dbd(save, gain, net_cdb):
    warnings.filterwarnings("ignore", ".*an antenna with these diagrams")
    assert made(pattern=save(msi(gain))).net_gain_cdb == net_cdb


def test_angles_run_clockwise_and_downward_with_electrical_tilt_counted_once(save):
    kind = made(pattern=save(msi(bearing_deg=30, tilt_deg=6)))
    assert kind.directive
    assert kind.horizontal_cdb[[30, 95, 325]].tolist() == [0, 1200, 1200]
    assert kind.vertical_cdb.argmin() == 3600 - 60
    assert kind.vertical_cdb[-65] == 12  # halfway between the rows for 6 and 7 degrees


def served_offsets_m(pattern, azimuth_deg, downtilt_deg):
    """East and north from a lone antenna to the points of its cell."""
    world = smooth_world(rows=31, cols=31, sites=1)
    grid = world.grid
    x_m, y_m = grid.x_m(np.array([15])), grid.y_m(np.array([15]))
    east_m, north_m = np.meshgrid(grid.x_m(np.arange(31)) - x_m, grid.y_m(np.arange(31)) - y_m)
    distance_m = np.maximum(np.hypot(east_m, north_m), 30)[None]
    instance = replace(
        world,
        sites=make_sites(x_m, y_m),
        radio=make_radio(RadioSpec({"SD": AntennaSpec(pattern=pattern)})),
        loss_db=120 + 35 * np.log10(distance_m / 1000),
        elevation_deg=np.degrees(np.arctan2(-28.5, distance_m)),
    ).instance()
    coverage = evaluate(make_problem(instance), (Antenna("S0", "SD", 43, azimuth_deg, downtilt_deg),))
    served = instance.points.scatter(grid, coverage.server, -1) == 0
    return east_m[served], north_m[served]


@pytest.mark.parametrize(("bearing_deg", "azimuth_deg"), [(0, 90), (30, 60)])
def test_a_main_lobe_at_90_degrees_serves_the_east(save, bearing_deg, azimuth_deg):
    east_m, north_m = served_offsets_m(save(msi(bearing_deg=bearing_deg)), azimuth_deg, 0)
    assert east_m.mean() > 1500
    assert north_m.mean() == pytest.approx(0, abs=20)


def test_more_downtilt_shortens_a_cell_whether_mechanical_or_electrical(save):
    def reach_m(electrical_deg, mechanical_deg):
        return served_offsets_m(save(msi(tilt_deg=electrical_deg)), 90, mechanical_deg)[0].max()

    assert reach_m(0, 0) > reach_m(0, 5) > reach_m(0, 8)
    assert reach_m(8, 0) == reach_m(3, 5) == reach_m(0, 8)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\t\r\n\r\n").replace(" ", "\t").replace(".", ","),
        lambda text: text.lower().replace("name test", "comment 6° horizontal\n# note"),
        lambda text: text.replace("VERTICAL", "360 0.00\nVERTICAL"),
        lambda text: text.encode("utf-16"),
    ],
)
def test_a_pattern_saved_another_way_is_the_same(save, change):
    plain, changed = made(pattern=save(msi())), made(pattern=save(change(msi())))
    assert changed.net_gain_cdb == plain.net_gain_cdb
    assert (changed.horizontal_cdb == plain.horizontal_cdb).all()
    assert (changed.vertical_cdb == plain.vertical_cdb).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("360\n", "360", 1), "line 4: a line break is missing"),
        (lambda text: re.sub(r"(?m)^(\d+) ", r"\1 -", text), "read as gains"),
    ],
)
def test_mends_are_reported(save, change, message):
    plain = made(pattern=save(msi(bearing_deg=20)))
    with pytest.warns(InputWarning, match=message):
        mended = made(pattern=save(change(msi(bearing_deg=20))))
    assert (mended.horizontal_cdb == plain.horizontal_cdb).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (msi("high"), "line 2: 'high' is not a gain"),
        (msi("15 dB"), "line 2: '15 dB' is not a gain"),
        (msi(""), "gives no GAIN"),
        (msi().replace("\n7 0.14", "\n7 0.14 9"), "line 12: .* not an angle and a loss"),
        (msi().replace("\n7 0.14", "\n6 0.14"), "line 12: the angle 6 comes twice"),
        (msi().replace("\n7 0.14", "\n7 -25"), "loss at 7 degrees is -25 dB"),
        (msi()[: msi().rindex("\n300 ")], "line 365: says `VERTICAL 360`, but 300 rows follow"),
        (msi()[: msi().index("VERTICAL")], "has no line `VERTICAL 360`"),
        (msi(step_deg=120), "do not go round the circle"),
        (msi() * 2, "a second GAIN"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_of_a_pattern_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        made(pattern=save(text))


def test_fuzzed_patterns_stay_within_the_evaluators_limits_or_are_refused(save):
    rng, sample, kinds = random.Random(3), msi(step_deg=30).encode(), []
    warnings.simplefilter("ignore", InputWarning)
    for _ in range(600):
        with contextlib.suppress(InputError):
            kinds.append(made(pattern=save(mutated(rng, sample))))
    assert 0 < len(kinds) < 600
    for kind in kinds:
        losses_cdb = np.concatenate([kind.horizontal_cdb, kind.vertical_cdb])
        assert losses_cdb.min() >= -2000 and losses_cdb.max() <= 10_000 and -3000 <= kind.net_gain_cdb <= 4000


@needs_shared
@pytest.mark.parametrize(
    ("start", "gain_dbi", "bearing_deg", "tilt_deg", "directive"),
    [
        ("736347", 11.15, 0, 0, False),
        ("738445", 5.0, 265, 183, True),
        ("742215", 17.89, 0, 6, True),
        ("742265", 16.0, 0, 1, True),
        ("AMB4520", 18.61, 31, 4, True),
        ("B800A065", 15.75, 1, 4, True),
        ("CMA3324", 24.4, 0, 2, True),
        ("CMA6521_0", 20.5, 1, 0, True),
        ("CMA6521_6", 21.1, 0, 6, True),
        ("DB846", 16.95, 0, 0, True),
        ("LTE-L", 3.43, 311, 20, True),
    ],
)
def test_vendor_files(start, gain_dbi, bearing_deg, tilt_deg, directive):
    path = next((SHARED / "data/msi").glob(f"{start}*"))
    with pytest.warns(InputWarning, match="line 10") if start == "CMA6521_6" else contextlib.nullcontext():
        kind = made(pattern=str(path), loss_db=0)
    assert (kind.net_gain_cdb, kind.directive) == (round(100 * gain_dbi), directive)
    assert kind.horizontal_cdb[bearing_deg] == kind.horizontal_cdb.min()
    assert kind.vertical_cdb[-10 * tilt_deg] == kind.vertical_cdb.min()


def test_no_settings_give_the_default_radio():
    assert vars(make_radio(RadioSpec())) == vars(Radio())


def test_a_built_in_type_keeps_what_is_not_overridden():
    large, small = Radio().types[1:]
    kind = made("LD", loss_db=3, horizontal_beamwidth_deg=65, downtilt_deg=[-2, 8])
    assert (kind.net_gain_cdb, kind.downtilt_range_deg, kind.power_range_dbm) == (1265, (-2, 8), (26, 55))
    assert (kind.horizontal_cdb == small.horizontal_cdb).all()
    assert (kind.vertical_cdb == large.vertical_cdb).all()


def test_types_are_added_and_dropped():
    micro = AntennaSpec(gain_dbi=5, vertical_beamwidth_deg=60, power_dbm=[10, 30], capacity_erl=7.5)
    radio = make_radio(RadioSpec({"OD": AntennaSpec(enabled=False), "Micro": micro}, -102.5, 3, 6))
    assert [kind.name for kind in radio.types] == ["LD", "SD", "Micro"]
    assert (radio.sensitivity_cdb, radio.handover_signals, radio.max_sectors) == (-10250, 3, 6)
    kind = radio.types[-1]
    assert (kind.directive, kind.net_gain_cdb, kind.capacity_uerl) == (False, -200, 7_500_000)
    assert (kind.power_range_dbm, kind.downtilt_range_deg) == ((10, 30), (0, 0))


def test_a_sector_pattern_on_the_omni_is_reported(save):
    with pytest.warns(InputWarning, match="has a direction, which is ignored"):
        assert not made("OD", pattern=save(msi())).horizontal_cdb.any()
    assert made("OD", pattern=save(msi()), directive=True).downtilt_range_deg == (0, 15)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("LD", {"power_dbm": [26, 81]}, r"antennas\.LD\.power_dbm: 81 .* from -20 to 80"),
        ("LD", {"power_dbm": [40, 30]}, r"\[least, most\]"),
        ("LD", {"downtilt_deg": [-91, 0]}, "from -90 to 90"),
        ("LD", {"gain_dbi": 48}, "from -30 to 40"),
        ("LD", {"gain_dbi": math.nan}, "out of range"),
        ("LD", {"channels": 53, "blocking": 2}, r"2% is 0\.02"),
        ("LD", {"channels": 53, "capacity_erl": 43}, "one or the other"),
        ("LD", {"blocking": 0.02}, "no `channels`"),
        ("OD", {"downtilt_deg": [0, 5]}, "is omnidirectional"),
        ("OD", {"directive": True}, "needs `pattern` or `horizontal_beamwidth_deg`"),
        ("ld", {}, "only in case"),
        ("New", {"gain_dbi": 10}, "is a new type"),
        ("New", {"vertical_beamwidth_deg": 10}, "Set `gain_dbi`"),
        ("New", {"enabled": False}, "no such type"),
    ],
)
def test_faults_of_a_type_are_named(name, keys, message):
    with pytest.raises(InputError, match=message):
        made(name, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"sensitivity_dbm": 99},
        {"handover_signals": 0},
        {"max_sectors": 13},
        {"antennas": dict.fromkeys(["OD", "LD", "SD"], AntennaSpec(enabled=False))},
    ],
)
def test_faults_of_the_radio_are_named(keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}: "):
        make_radio(RadioSpec(**keys))


def test_53_channels_at_2_percent_take_43_erlang():
    assert made("SD", channels=53).capacity_uerl == pytest.approx(43_100_000, abs=50_000)


@pytest.mark.parametrize(("channels", "blocking"), [(1, 0.5), (7, 0.00001), (30, 0.01), (200, 0.05)])
def test_erlang_b_agrees_with_its_closed_form(channels, blocking):
    offered = Fraction(erlang_b_capacity_erl(channels, blocking))
    terms = [offered**busy / math.factorial(busy) for busy in range(channels + 1)]
    assert float(terms[-1] / sum(terms)) == pytest.approx(blocking)
