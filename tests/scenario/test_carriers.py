"""The `carriers` keys, from the settings to the stored instance, and the jobs that read them."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import yaml

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs, stored_config
from distapp._formats.plan_csv import read_plan
from distapp._formats.store import fingerprint, read_instance
from distapp._islands.shared_problem import SharedProblem
from distapp._model.errors import InputError, InputWarning
from distapp._model.problem import Problem
from distapp._scenario import limits
from tests.scenarios import lon_lat, write_points

pytestmark = pytest.mark.filterwarnings("ignore::distapp._scenario.propagation.cautions.ModelWarning")
CARRIERS = {
    "L800": {"technology": "lte", "frequency_mhz": 806, "bandwidth_mhz": 10, "price": 8000},
    "N3500": {"technology": "5G", "frequency_mhz": 3500, "bandwidth_mhz": 100, "subcarrier_khz": 30},
}


@pytest.fixture
def scenario(tmp_path):
    def write(**keys):
        sites = [(1500, 1700, "A"), (6100, 2500, "B"), (3900, 6300, "C")]
        files = {
            "sites": write_points(tmp_path / "sites.csv", sites, "id"),
            "demand": write_points(tmp_path / "demand.csv", [(4000, 4000, 50)], "mbps") | {"cell_m": 8000},
        }
        (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(files | (keys or {"carriers": CARRIERS})))
        return tmp_path / "scenario.yaml"

    return write


def inputs(source, *overrides, config=None):
    return open_inputs(source, config, overrides, Display(False))


def write_msi(path, gain_dbi, tilt_deg):
    def cut(centre_deg, width_deg):
        off_deg = (np.arange(360) - centre_deg + 180) % 360 - 180
        return [
            f"{angle} {loss:.2f}"
            for angle, loss in enumerate(np.minimum(12 * (off_deg / width_deg) ** 2, 30))
        ]

    path.write_text(
        "\n".join([f"GAIN {gain_dbi} dBi", "HORIZONTAL 360", *cut(0, 65), "VERTICAL 360", *cut(tilt_deg, 7)])
    )
    return path.name


def test_the_keys_make_the_carriers(scenario):
    changes = "carriers.N3500.extra_loss_db=3", "carriers.N3500.preference=2", "max_load=0.7"
    low, high = inputs(scenario(), *changes).instance().radio.carriers
    assert (low.name, low.resource_blocks, low.price, low.preference) == ("L800", 50, 8000, 0.806**2)
    assert (high.technology, high.resource_blocks, high.max_bits_per_hz) == ("nr", 273, 5.98)
    assert (high.extra_loss_db, high.preference, high.band) == (3, 2, 1)
    assert low.max_load == high.max_load == 0.7


@pytest.mark.parametrize("drop", ["carriers.N3500.enabled=false", "carriers.N3500=null"])
def test_a_carrier_can_be_dropped(scenario, drop):
    instance = inputs(scenario(), drop).instance()
    assert instance.radio.carrier_names == ("L800",) and instance.links.bands == 1


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("carrier.bandwidth_mhz=10", "cannot go with `carriers`"),
        ("technology=gsm", "is for 4G and 5G"),
        ("carriers.L800.price=-1", r"carriers\.L800\.price: -1 is out of range"),
        ("prices.visit=-1", r"prices\.visit must be from 0"),
        ("carriers.L800.technology=gsm", "must be one of lte, nr"),
        ("carriers.L800.bandwidth_mhz=7", r"carriers\.L800\.bandwidth_mhz: LTE .* no carrier of 7"),
        ("carriers.L800.frequency_mhz=0.8", "out of range"),
        ("carriers.L800.correction.offset_db=500", r"carriers\.L800\.correction\.offset_db: 500"),
        ("carriers.L900.price=1", "L900: has no `frequency_mhz`"),
        ("carriers.L900.enabled=false", "no such carrier to drop"),
        ("carriers.l800.frequency_mhz=800", "only in case"),
        ("carriers={'a/b': {frequency_mhz: 900}}", "cannot name a carrier"),
        ("carriers=" + json.dumps({f"C{n}": {"frequency_mhz": 900} for n in range(11)}), "Keep 12 at most"),
        ("search.strategy=paper", "plans one carrier"),
        ("antennas.SD.carriers=[L900]", "'L900' is no carrier"),
        ("antennas={SD: {carriers: [L800]}, LD: {enabled: no}, OD: {enabled: no}}", "no antenna type takes"),
        ("antennas.SD.mechanical_tilt_deg=[0,40]", "out of range"),
        ("antennas.OD.mechanical_tilt_deg=[0,4]", "is omnidirectional"),
    ],
)
def test_bad_keys_are_refused(scenario, override, message):
    with pytest.raises(InputError, match=message):
        inputs(scenario(), override).instance()


def test_too_many_heights_are_refused(scenario, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MOUNTS", 2)
    with pytest.raises(InputError, match="3 heights in all, and the limit is 2"):
        inputs(scenario()).instance()


def test_carriers_replace_a_carrier_that_is_only_inherited(scenario, tmp_path):
    single = scenario(technology="lte", carrier={"bandwidth_mhz": 5}, frequency_mhz=900)
    (config := tmp_path / "two.json").write_text(json.dumps({"carriers": CARRIERS}))
    assert inputs(single, config=config).instance().radio.carrier_names == ("L800", "N3500")
    with pytest.raises(InputError, match=r"line \d+: carrier\.bandwidth_mhz cannot go with"):
        inputs(scenario(carrier={"bandwidth_mhz": 5}, carriers=CARRIERS))


def test_one_loss_serves_all_carriers_with_a_word_of_warning(scenario, tmp_path):
    single = scenario(technology="lte", carrier={"bandwidth_mhz": 10})
    bundle, carriers = distapp.export(single, tmp_path / "one.npz"), "carriers=" + json.dumps(CARRIERS)
    with pytest.warns(InputWarning, match="N3500: the input has one path loss"):
        inputs(bundle, carriers).instance()
    with warnings.catch_warnings(action="error", category=InputWarning):
        radio = inputs(bundle, carriers, "carriers.N3500.extra_loss_db=12").instance().radio
    assert [carrier.band for carrier in radio.carriers] == [0, 0]


def test_types_and_settings_come_back_from_wherever_they_are_stored(scenario, tmp_path):
    ports = {"L800": {"pattern": write_msi(tmp_path / "low.msi", 17, 6)}, "N3500": {"gain_dbi": 22}}
    antennas = {"SD": {"carriers": ports, "mechanical_tilt_deg": [0, 8]}, "LD": {"carriers": ["L800"]}}
    run = {"prices": {"site": 9}, "traffic_cover_target": 0.9, "retune": {"actions": ["power"]}}
    source = inputs(scenario(carriers=CARRIERS, antennas=antennas, weights={"unserved": 3}, **run))
    held, stored = source.instance(), source.instance(store=tmp_path / "built")
    _, large, small = stored.radio.types
    assert not large.takes("N3500") and small.mechanical_range_deg == (0, 8)
    assert [(k.net_gain_cdb, k.pattern_tilt_deg) for k in small.by_carrier.values()] == [(1500, 6), (2000, 0)]
    sent = SharedProblem.of(Problem(held, held.points.service)).problem().instance
    assert fingerprint(held) == fingerprint(read_instance(tmp_path / "built")) == fingerprint(sent)
    other = replace(small, by_carrier=small.by_carrier | {"N3500": small})
    assert fingerprint(
        replace(held, radio=replace(held.radio, types=(*held.radio.types[:2], other)))
    ) != fingerprint(held)

    assert inputs(tmp_path / "built").config.settings == source.config.settings
    (tmp_path / "config.yaml").write_text(source.config.to_yaml())
    resumed = stored_config(tmp_path / "config.yaml")
    assert (resumed.settings, resumed.spec) == (source.config.settings, source.config.spec)


@pytest.mark.filterwarnings("ignore::distapp.InputWarning")
@pytest.mark.parametrize(("tilt_deg", "lowest_deg"), [(2, -6), (8, 0)])
def test_a_cell_on_air_may_have_less_tilt_than_its_pattern(scenario, tmp_path, tilt_deg, lowest_deg):
    (cells := tmp_path / "cells.csv").write_text(f"Site,Antenna,Azimuth,E-Tilt,Power\nA,SD,0,{tilt_deg},43")
    antennas = {"SD": {"pattern": write_msi(tmp_path / "six.msi", 17, 6)}}
    instance = inputs(scenario(technology="lte", antennas=antennas, cells="cells.csv")).instance()
    assert instance.radio.types[2].downtilt_range_deg == (lowest_deg, 15)
    assert read_plan(cells, instance)[0].downtilt_deg == tilt_deg - 6


def test_check_and_profile_speak_of_each_carrier(scenario):
    source, place = scenario(), lon_lat(2500, 1700)
    assert all(f"Carrier {name}, at" in distapp.check(source) for name in CARRIERS)
    alone = distapp.profile(source, "A", *place, overrides=["carriers.L800=null"])
    assert (
        distapp.profile(source, "A", *place, carrier="N3500") == alone != distapp.profile(source, "A", *place)
    )
    with pytest.raises(InputError, match="Choose from L800, N3500"):
        distapp.profile(source, "A", *place, carrier="L900")


def write_drive(path, instance, plan, offsets_db, by_pci):
    """The RSRP of omnidirectional cells, with 2 dB of noise."""
    rng, links, points, grid = np.random.default_rng(0), instance.links, instance.points, instance.grid
    lines = ["cell,lon,lat,rsrp" if not by_pci else "pci,earfcn,lon,lat,rsrp"]
    for cell in (cell for cell in plan if cell.carrier in offsets_db):
        carrier = instance.radio.carriers[instance.radio.carrier_names.index(cell.carrier)]
        own, omni = links.of_mount(instance.sites.index[cell.site]), instance.radio.types[0]
        level_cdb = (
            omni.net_gain_cdb + carrier.level_offset_cdb - omni.vertical_cdb[links.elevation_ddeg(own)]
        )
        level_dbm = cell.power_dbm + (level_cdb - links.losses_cdb(own, carrier.band).astype(int)) / 100
        heard = (level_dbm > -125) & (rng.random(level_dbm.shape) < 0.5)
        x_m, y_m = grid.x_m(points.col[links.tile[own]][heard]), grid.y_m(points.row[links.tile[own]][heard])
        read_dbm = level_dbm[heard] - offsets_db[cell.carrier] + rng.normal(0, 2, len(x_m))
        who = f"{ord(cell.site)},{6300 if cell.carrier == 'L800' else 633334}" if by_pci else cell.name
        for row in zip(*lon_lat(x_m - 500_000, 5_000_000 - y_m), read_dbm, strict=True):
            lines.append("{},{:.6f},{:.6f},{:.1f}".format(who, *row))
    path.write_text("\n".join(lines))
    return path


@pytest.mark.filterwarnings("ignore::distapp.InputWarning")
@pytest.mark.parametrize(
    ("offsets_db", "by_pci"),
    [({"L800": 7, "N3500": -5}, False), ({"L800": 7, "N3500": -5}, True), ({"L800": 7}, False)],
)
def test_each_carrier_gets_its_own_correction(scenario, tmp_path, offsets_db, by_pci):
    rows = [f"{site},{site}{name},{ord(site)},{name},OD,0,0,46" for site in "ABC" for name in CARRIERS]
    (cells := tmp_path / "cells.csv").write_text(
        "\n".join(["Site,Cell,PCI,Band,Antenna,Azimuth,Tilt,Power", *rows])
    )
    source = scenario(carriers=CARRIERS, cells="cells.csv")
    before = inputs(source).instance()
    drive = write_drive(tmp_path / "drive.csv", before, read_plan(cells, before), offsets_db, by_pci)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = distapp.calibrate(source, drive, out=tmp_path / "tuned.yaml")
    assert list(result.by_carrier) == list(offsets_db) and result.rmse_after_db < 2.3
    assert result.rows == sum(own.rows for own in result.by_carrier.values())
    is_told = any("N3500 takes the correction of L800" in str(warning.message) for warning in caught)
    assert is_told == ("N3500" not in offsets_db)
    assert json.loads(json.dumps(result.to_dict()))["by_carrier"]["L800"]["rmse_before_db"] > 6
    after = inputs(result.scenario).instance()
    for band, name in enumerate(CARRIERS):
        old_cdb, new_cdb = (own.links.losses_cdb(slice(0, 1), band) for own in (before, after))
        assert np.median(new_cdb - old_cdb) / 100 == pytest.approx(offsets_db.get(name, 7), abs=1)


def test_the_sample_is_feasible_today_and_overloaded_once_traffic_grows(tmp_path):
    with warnings.catch_warnings(action="error", category=InputWarning):
        built = distapp.build(distapp.init(tmp_path, carriers=True), tmp_path / "built")
        today, grown = (
            distapp.evaluate(built, tmp_path / "cells.csv", overrides={"traffic_growth": growth})
            for growth in (1, 4)
        )
    assert {cell.carrier for cell in today.plan} == {"L800", "L1800"}
    assert today.score.feasible and grown.score.overloaded
