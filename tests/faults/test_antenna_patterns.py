"""Patterns give the same levels whatever their format, and are held to what an antenna can do."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import distapp
from distapp._api.display import Display
from distapp._api.inputs import open_inputs
from distapp._formats.pattern import read_pattern
from distapp._formats.pattern.base import Diagram, Pattern
from distapp._formats.plan_csv import read_plan
from distapp._scenario.equipment.antennas import AntennaSpec
from distapp._scenario.equipment.radio import RadioSpec, make_radio
from distapp._scenario.load import region_of
from distapp._scenario.table_keys import table_keys
from tests.formats.test_patterns import CIRCLE, across, down, joined, msi, nsma

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("error::distapp.InputWarning")


def made(path, **keys):
    return make_radio(RadioSpec({"New": AntennaSpec(pattern=str(path), loss_db=0, **keys)})).types[-1]


def gains_db(kind):
    """By bearing, and by elevation in front."""
    return (
        kind.net_gain_cdb - kind.horizontal_cdb[:, None] - kind.vertical_cdb[np.arange(-900, 901, 10)]
    ) / 100


def test_absolute_gains_count_once():
    folder = HERE / "pattern_gain_counted_twice"
    with pytest.warns(distapp.InputWarning, match="rise 17 dB above the peak gain"):
        unlabelled = gains_db(made(folder / "gains_db.csv", gain_dbi=17))
    assert unlabelled.max() == 17 and (unlabelled == gains_db(made(folder / "gains_dbi.csv"))).all()


def test_a_level_cut_does_not_lose_the_tilt_twice():
    folder = HERE / "radio_mobile_level_cut"
    level_cut = gains_db(made(folder / "panel.ant", gain_dbi=17))
    assert level_cut.max() == 17 and level_cut == pytest.approx(
        gains_db(made(folder / "panel.msi")), abs=0.02
    )


def angles(header, horizontal, vertical):
    return joined([("Angle", *header), *((a, horizontal(across(a)), vertical(down(a))) for a in CIRCLE)], ",")


@pytest.mark.parametrize(
    "text",
    [
        msi(across=lambda a: across(a) + down(0)),
        msi(down=lambda a: down(a) + across(0)),
        msi(value=lambda loss: loss - 17),
        msi(value=lambda loss: 25 - loss),
        nsma(level=lambda loss: 17 - loss),
        angles(("Horizontal", "Vertical"), lambda loss: 24 - loss, lambda loss: 24 - loss),
        angles(("H gain (dB)", "V gain (dB)"), lambda loss: 17 - down(0) - loss, lambda loss: 17 - loss),
        angles(("H (dBi)", "V (dBd)"), lambda loss: 17 - loss, lambda loss: 14.85 - loss),
        angles(("H loss (dB)", "V (dBi)"), float, lambda loss: 17 - loss),
    ],
    ids=range(9),
)
def test_the_levels_are_the_same_whatever_each_cut_is_measured_from(tmp_path, text):
    (tmp_path / "plain").write_text(msi())
    (tmp_path / "other").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        other, plain = (gains_db(made(tmp_path / name, gain_dbi=17)) for name in ("other", "plain"))
    assert abs(other - plain).max() < 0.03


@pytest.mark.parametrize("gain", ["17", "34 dBi", "0 dBi"])
def test_a_gain_that_the_diagrams_cannot_have_is_warned_of(tmp_path, gain):
    (tmp_path / "a.msi").write_text(msi().replace("17 dBi", gain))
    with pytest.warns(distapp.InputWarning, match=r"these diagrams has about 17\.\d dBi"):
        made(tmp_path / "a.msi")


def test_an_antenna_that_faces_backward_is_not_taken_for_gains(tmp_path):
    (tmp_path / "a.msi").write_text(
        msi(across=lambda a: abs(a - 180) / 6, down=lambda a: down(a, 180) + (a == 0))
    )
    assert read_pattern(tmp_path / "a.msi").horizontal.at(np.array([0, 180])).tolist() == [30, 0]


def test_the_directivity_of_a_half_wave_dipole_is_2_15_dbi():
    elevation = np.radians(np.arange(-89, 90.0))
    loss_db = -20 * np.log10(np.cos(np.pi / 2 * np.sin(elevation)) / np.cos(elevation))
    dipole = Pattern(None, Diagram(np.zeros(1), np.zeros(1)), Diagram(np.degrees(elevation), loss_db), "")
    assert dipole.directivity_dbi() == pytest.approx(2.15, abs=0.01)


def test_a_few_rows_are_enough_for_an_omni():
    whip = made(HERE / "pattern_sparse_omni" / "whip.msi")
    assert (whip.directive, whip.net_gain_cdb, whip.vertical_cdb[-100]) == (False, 800, 300)


def test_a_repeated_name_is_listed_once_and_chosen_by_its_azimuth_or_row():
    path = HERE / "atoll_repeated_names" / "antennas.txt"
    with pytest.raises(distapp.InputError, match=r"from Traffic \(21 times\), Broadcast\."):
        read_pattern(path)
    with pytest.raises(distapp.InputError, match=r"21 patterns named 'Traffic'.*#Traffic@azimuth=-50"):
        read_pattern(Path(f"{path}#Traffic"))
    with pytest.raises(distapp.InputError, match="no patterns named 'Traffic@azimuth=7'"):
        read_pattern(Path(f"{path}#Traffic@azimuth=7"))
    for name, bearing_deg in ("Traffic@azimuth=-45", 315), ("traffic@row=22", 50), ("Broadcast", 0):
        assert read_pattern(Path(f"{path}#{name}")).horizontal.at(np.arange(360.0)).argmin() == bearing_deg


def test_a_beamwidth_of_360_is_an_omni_and_other_misfits_are_warned_of(tmp_path):
    folder = HERE / "beamwidth_360"
    spec = open_inputs(folder / "scenario.yaml", None, ["cells.defaults.type=SD"], Display(False)).config.spec
    with warnings.catch_warnings(action="ignore"):
        instance = region_of(folder / "scenario.yaml", spec).linker.unlinked

    def types(path):
        return [antenna.type for antenna in read_plan(path, instance, keys=table_keys(spec))]

    assert types(folder / "cells.csv") == ["SD", "SD", "OD"]
    (tmp_path / "a.csv").write_text(
        (folder / "cells.csv").read_text().replace("240,65", "240,33").replace("360,0", "360,4")
    )
    with pytest.warns(distapp.InputWarning) as caught:
        assert types(tmp_path / "a.csv") == ["SD", "SD", "OD"]
    assert "(line 3) with a beamwidth in 'Beamwidth' that is not used: 33" in str(caught[0].message)
