"""Drive tests as apps write them. Each folder holds a scenario, its cells and a log."""

import csv
import shutil
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import distapp
from distapp._formats import arfcn

HERE = Path(__file__).parent
BY_PCI = "measurements.cell=PCI", "cells.columns.name=PCI"
pytestmark = pytest.mark.filterwarnings("ignore::distapp.InputWarning")


@pytest.fixture(autouse=True)
def few_folds(monkeypatch):
    """The nested folds take most of a calibration's time."""
    monkeypatch.setattr("distapp._scenario.calibration.regression.FOLDS", 3)


def calibrate(folder, log, *overrides, **keys):
    """The result, and all that was warned of."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = distapp.calibrate(
            HERE / folder / "scenario.yaml", HERE / folder / log, overrides=overrides, **keys
        )
    return result, " ".join(str(warning.message) for warning in caught)


def read(folder, name):
    with (HERE / folder / name).open() as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def offset_db(result):
    return result.settings["propagation.correction.offset_db"]


def test_channel_numbers_under_the_header_frequency_are_read_as_channels():
    result, said = calibrate("drive_earfcn_as_frequency", "drive.csv")
    assert offset_db(result) == pytest.approx(-0.1, abs=0.1)
    assert "'Frequency' is read as channel numbers" in said and "measurements.frequency" in said


@pytest.mark.parametrize(("log", "skipped"), [("survey.csv", {"neighbour": 120}), ("collector.csv", {})])
def test_an_eci_finds_its_cell(log, skipped):
    result, _ = calibrate("drive_eci", log)
    assert (result.rows_by_match, result.rows_skipped) == ({"cell identity": 120}, skipped)
    assert result.bias_before_db == pytest.approx(-6.5, abs=0.1)
    assert "SILO_L800_1 (26)" in result.summary()


def test_a_gps_jump_is_named_and_does_not_move_the_model():
    (clean, _), (jump, said) = (calibrate("drive_gps_jump", log) for log in ("clean.csv", "jump.csv"))
    assert jump.settings == clean.settings and jump.rmse_after_db == pytest.approx(3.8, abs=0.1)
    assert "1 row (line 202) skipped" in said


def test_rsrp_is_preferred_to_a_handsets_path_loss():
    result, said = calibrate("drive_handset_pathloss", "drive.csv")
    assert (
        offset_db(result) == pytest.approx(-0.2, abs=0.1) and "'RSRP' is fitted, and not 'Pathloss'" in said
    )


def test_path_losses_serve_where_the_levels_name_no_cell(tmp_path):
    rows = [row | {"cell": "A"} for row in read("drive_handset_pathloss", "drive.csv")]
    result, said = calibrate("drive_handset_pathloss", write(tmp_path / "a.csv", rows))
    assert result.rows_by_match == {"site": 150} and "'Pathloss' is fitted as the loss" in said


def test_a_nemo_log_is_called_that():
    with pytest.raises(distapp.InputError, match=r"is a Nemo log.* Export it as a table"):
        calibrate("drive_nemo_log", "drive.nmf")


def test_a_local_id_never_goes_to_another_node():
    result, said = calibrate("drive_other_site_same_cell_id", "drive.txt")
    assert (result.rows, result.rows_skipped) == (80, {"unknown name": 80}) and "'1' of '502'" in said
    assert (offset_db(result), result.rmse_after_db) == pytest.approx((-0.1, 2.0), abs=0.15)


def test_a_shared_pci_goes_to_the_cell_that_suits_the_place():
    result, _ = calibrate("drive_pci_reused", "drive.csv", *BY_PCI)
    assert result.rows_by_match == {"PCI": 200}
    assert (result.bias_before_db, result.rmse_after_db) == pytest.approx((-6.4, 3.8), abs=0.15)


def test_a_pci_on_another_band_is_left_out():
    result, said = calibrate("drive_pci_two_bands", "drive.csv", *BY_PCI)
    assert (result.rows, result.rows_skipped) == (60, {"other band": 60}) and "1815 MHz" in said
    assert result.bias_before_db == pytest.approx(-6.5, abs=0.1)


def test_a_pci_without_its_channel_is_warned_of_if_the_table_has_other_bands(tmp_path):
    rows = [row | {"EARFCN": "", "Band": ""} for row in read("drive_pci_two_bands", "only_800.csv")]
    result, said = calibrate("drive_pci_two_bands", write(tmp_path / "a.csv", rows))
    assert result.rows == 60 and "matched by a PCI alone" in said


def test_g_nettracks_node_and_cell_id_are_found():
    result, _ = calibrate("gnettrack_node_cellid", "drive.txt")
    assert (result.rows, offset_db(result), result.rmse_after_db) == pytest.approx((160, 0.1, 2.1), abs=0.1)


def test_calibrate_does_not_replace_its_input(tmp_path):
    folder = shutil.copytree(HERE / "calibrate_replaces_its_input", tmp_path / "copy")
    with pytest.raises(distapp.InputError, match="is an input, and overwriting would lose it"):
        calibrate(folder, "drive.csv", out=folder / ".." / "copy" / "scenario.yaml", overwrite=True)
    assert "my notes" in (folder / "scenario.yaml").read_text()


def logged(tmp_path, says, table_lacks=(), extra=(), *overrides):
    """The 120 rows of drive_eci, with what `says` makes of each row's cell in place of its ECI."""
    cells = {cell["ECI"]: cell for cell in read("drive_eci", "cells.csv")}
    heard = [(cells[row["cell_id"]], row) for row in read("drive_eci", "collector.csv")]
    rows = [{"lon": row["lon"], "lat": row["lat"], "rsrp": row["rsrp"]} | says(cell) for cell, row in heard]
    rows += [row | change for change in extra for row in rows[:10]]
    table = [{name: cell[name] for name in cell if name not in table_lacks} for cell in cells.values()]
    log, table = write(tmp_path / "log.csv", rows), write(tmp_path / "cells.csv", table)
    result, _ = calibrate("drive_eci", log, *overrides, cells=table)
    assert result.rows_by_transmitter == Counter(cell["Cell Name"] for cell, _ in heard)
    return result


@pytest.mark.parametrize(
    ("says", "table_lacks", "extra", "skipped"),
    [
        (lambda c: {"ECI": c["ECI"], "PCI": c["PCI"]}, ["ECI"], [{"ECI": 1280999}], {"unknown name": 10}),
        (lambda c: {"eNB": c["eNodeB ID"], "CID": c["Cell ID"]}, ["eNodeB ID", "Cell ID"], [], {}),
        (lambda c: {"CGI": f"262-01-{c['eNodeB ID']}-{c['Cell ID']}"}, [], [], {}),
        (lambda c: {"site": c["Site"], "cell": c["Cell ID"]}, [], [{"site": "FARM"}], {"unknown name": 10}),
        (lambda c: {"cell": c["Cell Name"], "Band": "B20"}, [], [{"Band": "B3"}], {"other band": 10}),
        (
            lambda c: {"pci": c["PCI"], "earfcn": 6300},
            ["EARFCN", "Band"],
            [{"earfcn": 9410}, {"earfcn": 3500}],
            {"other band": 20},
        ),
        (
            lambda c: {"eci": c["ECI"], "pci": c["PCI"]},
            ["ECI", "eNodeB ID", "Cell ID"],
            [{"eci": 1280999, "lon": 9.15}],
            {"far from its PCI": 10},
        ),
        (
            lambda c: {"cell_id": hex(int(c["ECI"])), "net_type": "LTE", "neighboring": "false"},
            [],
            [{"net_type": "UMTS"}, {"cell_id": 2**31 - 1, "neighboring": "true"}, {"rsrp": 2**31 - 1}],
            {"other technology": 10, "neighbour": 10, "no number": 10},
        ),
    ],
    ids=["ECI", "node", "CGI", "site", "band", "PCI", "another ECI's PCI", "TowerCollector"],
)
def test_every_way_of_naming_a_cell_finds_it_and_no_other(tmp_path, says, table_lacks, extra, skipped):
    result = logged(tmp_path, says, table_lacks, extra)
    assert result.rows_skipped == skipped


def test_an_nci_is_split_as_the_operator_splits_it(tmp_path):
    def says(cell):
        return {"nci": int(cell["eNodeB ID"]) * 2**12 + int(cell["Cell ID"]), "narfcn": 161_200}

    assert logged(tmp_path, says, ["ECI", "PCI"], (), "technology=nr").rows_by_match == {"cell identity": 120}


def test_levels_may_be_written_as_accountants_do(tmp_path):
    rows = read("drive_eci", "collector.csv")
    rows = [row | {"rsrp": ("({})", "{}-")[n % 2].format(row["rsrp"][1:])} for n, row in enumerate(rows)]
    result, _ = calibrate("drive_eci", write(tmp_path / "a.csv", rows))
    assert (result.rows, result.bias_before_db) == pytest.approx((120, -6.5), abs=0.1)


def test_a_local_id_alone_is_refused_as_shared(tmp_path):
    with pytest.raises(distapp.InputError, match=r"a name that several cells share.* measurements.site"):
        logged(tmp_path, lambda cell: {"Cell ID": cell["Cell ID"]})


def test_readings_at_the_floor_and_stray_ones_do_not_move_the_model(tmp_path):
    rows, (clean, _) = read("drive_gps_jump", "clean.csv"), calibrate("drive_gps_jump", "clean.csv")
    strongest = sorted(rows, key=lambda row: -float(row["RSRP"]))
    odd = [row | {"RSRP": -140} for row in rows[:30]] + [row | {"RSRP": -115} for row in strongest[:2]]
    result, said = calibrate("drive_gps_jump", write(tmp_path / "odd.csv", rows + odd))
    assert result.rows_skipped == {"at the floor": 30, "stray value": 2} and "floor, -140" in said
    assert result.settings == clean.settings


def test_a_floor_that_cuts_off_the_weak_readings_leaves_no_bias(tmp_path):
    rows = read("drive_gps_jump", "clean.csv")
    floor_dbm = round(np.percentile([float(row["RSRP"]) for row in rows], 30))
    cut = [row | {"RSRP": max(float(row["RSRP"]), floor_dbm)} for row in rows]
    result, _ = calibrate("drive_gps_jump", write(tmp_path / "cut.csv", cut))
    assert result.rows_skipped.keys() == {"at the floor", "near the floor"}
    assert result.bias_before_db == pytest.approx(-6.4, abs=0.4)


def test_a_fit_can_start_from_a_model_for_short_paths():
    result, _ = calibrate("drive_eci", "collector.csv", "propagation.model=rma")
    assert [name.split()[3] for name in result.rmse_by_model_db if "38.901" in name] == [
        "RMa,",
        "UMa,",
        "UMi,",
    ]
    assert result.rmse_by_model_db["3GPP TR 38.901 UMa, 800 MHz"] < 2.5


@pytest.mark.parametrize(
    ("channel", "technology", "planned_mhz", "mhz"),
    [
        (6300, "lte", 800, 806),
        (9410, "lte", 700, 778),
        (300, "lte", 2100, 2140),
        (640_000, "nr", 3500, 3600),
        (152_600, "nr", 700, 763),
        (62, "gsm", 900, 947.4),
        (1023, "gsm", 900, 934.8),
        (662, "gsm", 1800, 1835.2),
        (662, "gsm", 1900, 1960.2),
    ],
)
def test_a_channel_lies_in_the_band_of_its_name(channel, technology, planned_mhz, mhz):
    tuning = arfcn.of_channel(channel, technology, planned_mhz)
    assert tuning.mhz == pytest.approx(mhz) and tuning.shares_band(arfcn.of_band(f"4G L{planned_mhz}"))


def test_small_cells_under_p1812_draw_a_warning_and_uma_has_no_cliff():
    port = HERE / "p1812_cliff" / "port.yaml"

    def loss_db(latitude):
        said = distapp.profile(
            port, "proposed_N51.9555_E4.0325", 4.032485, latitude, overrides=["propagation.model=uma"]
        )
        return float(said.partition("Path loss: ")[2].split()[0])

    with pytest.warns(distapp.InputWarning, match=r"P.1812 .* within 250 m .* `propagation.model: uma`"):
        distapp.profile(port, "best", 4.032485, 51.957187)
    assert [loss_db(51.957187), loss_db(51.958175)] == pytest.approx([110.7, 120.0], abs=0.1)
