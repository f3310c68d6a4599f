"""A message about a unit never leads to a wrong value."""

import re

import pytest

from distapp import InputError
from distapp._config.layers import override_entries
from distapp._config.merge import merge


def refusal(override):
    with pytest.raises(InputError) as raised:
        merge([], override_entries([override]), 60)
    return str(raised.value)


@pytest.mark.parametrize(
    ("override", "key", "right"),
    [
        ("antennas.SD.gain_dbd=15", "antennas.SD.gain_dbi", 17.15),
        ("antennas.SD.gain_dbi=15 dBd", None, 17.15),
        ("antennas.SD.power_dbm=40W", None, 46),
        ("antennas.SD.power_dbm=[500 mW, 46]", None, 27),
        ("antennas.SD.power_dbw=16", "antennas.SD.power_dbm", 46),
        ("antennas.SD.blocking=2%", None, 0.02),
        ("mesh_km=0.2", "mesh_m", 200),
        ("sites.height_ft=100", "sites.height_m", 30.48),
        ("clutter.height_m.10=50 ft", None, 15.24),
        ("propagation.range_km=5000m", None, 5),
        ("frequency_ghz=3.5", "frequency_mhz", 3500),
        ("carrier.bandwidth_khz=1400", "carrier.bandwidth_mhz", 1.4),
        ("stop.minutes=2", "stop.seconds", 120),
        ("stop.seconds=1.5h", None, 5400),
        ("cover_target=98%", None, 0.98),
        ("demand.kbps_per_unit=4", "demand.mbps_per_unit", 0.004),
        ("demand.erlang_per_unit=5 mE", None, 0.005),
        ("stop.steps=1,000,000", None, 1e6),
    ],
)
def test_another_unit_is_converted_in_the_message(override, key, right):
    message = refusal(override)
    assert float(re.search(r"write ([\d.]*\d)", message)[1]) == right
    assert not key or f"Did you mean {key}?" in message


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("antennas.SD.gain=15", "dBd plus 2.15"),
        ("antennas.SD.gain_dbi=15,5 dBd", "dBd plus 2.15"),
        ("antennas.SD.power_dbm=0W", "10 log10 of the milliwatts"),
        ("antennas.SD.eirp_dbm=60", "not an EIRP"),
        ("antennas.SD.uptilt_deg=3", "Down is positive"),
        ("demand.mbps_per_unit=4 MB/s", "8 bits a byte"),
        ("demand.gb_per_unit=12", "gigabytes a month"),
        ("traffic_growth=30%", "1.3 is 30% more"),
        ("stop.steps=2M", "Convert it"),
    ],
)
def test_what_cannot_be_converted_is_not_just_told_to_lose_its_unit(override, words):
    assert words in refusal(override)
    assert "with no unit" not in refusal(override)


@pytest.mark.parametrize(
    "override", ["antennas.SD.gain_dbi=15dBi", "stop.seconds=60s", "frequency_mhz=800 MHz"]
)
def test_the_keys_own_unit_is_to_be_dropped(override):
    assert refusal(override).endswith("Write it in digits, with no unit.")
