"""The keys of 4G and 5G, on each kind of input."""

import numpy as np
import pytest

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._formats.store import fingerprint
from distapp._model.carrier import Carrier
from distapp._model.errors import InputError, InputWarning
from distapp._scenario.equipment.antennas import AntennaSpec
from distapp._scenario.equipment.carrier import RESOURCE_BLOCKS, CarrierKeys, CarrierSpec, make_carrier
from distapp._scenario.equipment.radio import RadioSpec, make_radio
from tests.scenario.test_antennas import msi
from tests.scenarios import build, write_points, write_raster

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")


def load(source, *overrides):
    return open_inputs(source, None, overrides, Display(enabled=False)).instance()


def carrier(technology, **keys):
    return make_carrier(CarrierKeys(technology=technology, carrier=CarrierSpec(**keys)))


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    """The generated bundle, an NR instance that was built from it, and that one's export."""
    folder = tmp_path_factory.mktemp("village")
    distapp.generate("village", folder / "plain.npz", lte=True)
    keys = ["technology=nr", "carrier.bandwidth_mhz=10", "carrier.mimo_gain=1.5", "max_load=0.7"]
    distapp.build(folder / "plain.npz", folder / "built", overrides=keys)
    distapp.export(folder / "built", folder / "exported.npz")
    return folder


@pytest.fixture
def scenario(tmp_path):
    write_points(tmp_path / "sites.csv", [(500, 500, "A")], "id")
    write_points(tmp_path / "demand.csv", [(2000, 2000, 400)], "units")

    def scenario(*lines):
        files = [f"{name}: {{file: {name}.csv, crs: 'EPSG:32632'}}" for name in ("sites", "demand")]
        text = "\n".join([*lines, *files, "demand.cell_m: 4000", "demand.value: units"])
        (tmp_path / "s.yaml").write_text(text)
        return tmp_path / "s.yaml"

    return scenario


@pytest.mark.parametrize(
    ("technology", "khz", "blocks"),
    [
        ("lte", 15, {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}),
        ("nr", 15, {5: 25, 10: 52, 15: 79, 20: 106}),
        ("nr", 30, {20: 51, 40: 106, 50: 133, 80: 217, 100: 273}),
    ],
)
def test_a_bandwidth_gives_the_resource_blocks_of_the_standard(technology, khz, blocks):
    found = {
        mhz: carrier(technology, bandwidth_mhz=mhz, subcarrier_khz=khz).resource_blocks for mhz in blocks
    }
    assert found == blocks


def test_all_listed_blocks_fill_most_of_their_carrier():
    for (_, khz), listed in RESOURCE_BLOCKS.items():
        assert all(0.75 < blocks * 12 * khz / 1000 / mhz < 0.99 for mhz, blocks in listed.items())


def test_the_defaults_of_each_technology():
    assert carrier(None) is carrier("gsm") is None
    assert carrier("lte") == Carrier("lte", 20, 100, 15, 1, 1, 9, 4.4, 0.8, 0)
    assert carrier("nr") == Carrier("nr", 20, 106, 15, 1, 1, 9, 5.98, 0.8, 0)
    assert carrier("lte", bandwidth_mhz=7, resource_blocks=35).resource_blocks == 35


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["carrier.bandwidth_mhz: 7"],
            r"line 1: carrier.bandwidth_mhz: .* Choose from 1.4, 3, 5, 10, 15, 20",
        ),
        (["carrier.bandwidth_mhz: 100"], "`technology: nr` with `carrier.subcarrier_khz: 30` has one"),
        (["carrier.subcarrier_khz: 30"], "line 1: .* LTE has no subcarriers of 30 kHz"),
        (["carrier.resource_blocks: 273"], "take 49.14 MHz, and the carrier has 20"),
        (["max_load: 80"], r"line 1: max_load: .*80% is 0\.8"),
        (["carrier.downlink_share: 0"], "out of range"),
        (["sensitivity_dbm: -100"], "line 1: sensitivity_dbm is for GSM.* `carrier.noise_figure_db`"),
        (["handover_signals: 4"], "line 1: handover_signals is for GSM.* `sinr_target_db`"),
        (["antennas.SD: {capacity_erl: 43}"], "line 1: antennas.SD.capacity_erl is for GSM.* `max_load`"),
        (["antennas.SD: {channels: 53}"], "line 1: antennas.SD.channels is for GSM"),
        (["demand.erlang_per_unit: 1"], "line 1: demand.erlang_per_unit is for GSM.* `demand.mbps_per_unit`"),
    ],
)
def test_faults_of_a_4g_scenario_are_named_with_their_place(scenario, lines, message):
    with pytest.raises(InputError, match=rf"s\.yaml.*{message}"):
        load(scenario(*lines, "technology: lte"))


@pytest.mark.parametrize("key", ["carrier.mimo_gain", "max_load", "sinr_target_db", "demand.mbps_per_unit"])
def test_keys_of_4g_are_refused_under_gsm(scenario, key):
    with pytest.raises(InputError, match=f"line 1: {key} is for 4G and 5G.* Set `technology` to lte or nr"):
        load(scenario(f"{key}: 1"))


def test_a_gsm_scenario_becomes_4g_by_overrides(scenario):
    instance = load(scenario("demand.erlang_per_unit: 0.5"), "technology=4G", "demand.mbps_per_unit=0.01")
    assert set(instance.points.threshold_cdb[instance.points.service]) == {-11000}
    assert instance.points.traffic_micro.sum() == 4_000_000
    assert [(kind.net_gain_cdb, kind.power_range_dbm) for kind in instance.radio.types] == [
        (gain_cdb - 200, (26, 49)) for gain_cdb in (1115, 1565, 1715)
    ]
    with pytest.warns(InputWarning, match="line 1: threshold_dbm is -90 in a scenario for gsm"):
        load(scenario("threshold_dbm: -90"), "technology=lte", "demand.mbps_per_unit=0.01")


def test_vendor_and_changed_types_lose_2_db_and_take_up_to_49_dbm(tmp_path):
    (tmp_path / "a.msi").write_text(msi("17 dBi"))
    antennas = {"LD": AntennaSpec(loss_db=0.5), "New": AntennaSpec(pattern=str(tmp_path / "a.msi"))}
    _, large, _, new = make_radio(RadioSpec(antennas, technology="lte")).types
    assert (large.net_gain_cdb, new.net_gain_cdb, new.power_range_dbm) == (1515, 1500, (26, 49))


@pytest.mark.parametrize(("loss_db", "heard"), [(166.0, True), (167.0, False)])
def test_own_predictions_are_kept_down_to_10_db_below_the_noise(tmp_path, loss_db, heard):
    # 49 + 15.15 - 30.79 dBm of RSRP before the loss, against a noise of -123.24 dBm.
    write_raster(tmp_path / "loss" / "A.tif", np.full((40, 40), loss_db, np.float32))
    demand = write_points(tmp_path / "d.csv", [(2000, 2000, 4)], "mbps") | {"cell_m": 4000, "value": "mbps"}
    links = build(tmp_path, technology="lte", predictions="loss", demand=demand).links
    assert (links.loss_cdb == 100 * loss_db).any() == heard


def test_an_export_and_a_built_instance_know_their_carrier(village):
    built = load(village / "built")
    assert built.radio.carrier == Carrier("nr", 10, 52, 15, 1, 1.5, 9, 5.98, 0.7, 0)
    assert fingerprint(load(village / "exported.npz")) == fingerprint(built)


@pytest.mark.parametrize("source", ["built", "exported.npz"])
def test_a_carrier_may_change_where_the_stored_links_suffice(village, source):
    radio = load(village / source, "technology=lte", "carrier.bandwidth_mhz=20", "sinr_target_db=3").radio
    assert radio.carrier == Carrier("lte", 20, 100, 15, 1, 1.5, 9, 4.4, 0.7, 3)
    assert load(village / source, "carrier.noise_figure_db=11").radio.sensitivity_cdb == -13124
    for override, words in ("carrier.noise_figure_db=7", "2 dB"), ("carrier.bandwidth_mhz=5", "3.18 dB"):
        with pytest.raises(InputError, match=f"carrier settings reach up to {words} farther"):
            load(village / source, override)
    with pytest.raises(InputError, match="handover_signals is for GSM, and `technology` is nr"):
        load(village / source, "handover_signals=3")


def test_an_instance_is_refused_under_the_model_whose_traffic_it_lacks(village, bundle, tmp_path):
    distapp.build(bundle, tmp_path / "gsm")
    for source, overrides, message in (
        (village / "plain.npz", [], "in Mbit/s.* Give technology=lte or technology=nr"),
        (village / "plain.npz", ["max_load=0.5"], "Give technology=lte"),
        (village / "exported.npz", ["technology=gsm"], "in Mbit/s"),
        (village / "built", ["technology=gsm"], "was built for nr"),
        (bundle, ["technology=lte"], "GSM voice .* traffic_mbps"),
        (tmp_path / "gsm", ["technology=nr"], "was built for gsm"),
        (tmp_path / "gsm", ["max_load=0.5"], "max_load is for 4G and 5G.* Give an instance for 4G or 5G"),
    ):
        with pytest.raises(InputError, match=message):
            load(source, *overrides)


def test_check_speaks_of_the_carrier_and_warns_where_a_handset_cannot_answer(scenario):
    path = scenario("technology: lte", "carrier.bandwidth_mhz: 10", "demand.mbps_per_unit: 0.01")
    text = distapp.check(path, overrides=["threshold_dbm=-119"])
    assert "Erlang" not in text
    # 49 dBm over 600 subcarriers, less a coupling loss of 140.7 dB.
    for words in "4.00 Mbit/s", "50 resource blocks", "4.3 Mbit/s at an SINR of 0 dB", "RSRP of -119.5 dBm":
        assert words in text
    with pytest.warns(InputWarning, match=r"2\.5 dB farther than a 23 dBm handset.* to -119 dBm.* by 3 dB"):
        distapp.check(path, overrides=["threshold_dbm=-122"])
    weaker = [f"antennas.{name}.power_dbm=[26, 46]" for name in ("OD", "LD", "SD")]
    assert "RSRP of -122.5 dBm" in distapp.check(path, overrides=["threshold_dbm=-122", *weaker])
