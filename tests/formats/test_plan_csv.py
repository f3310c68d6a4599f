import contextlib
import csv
import errno
import os
import random
import runpy
import warnings
from dataclasses import replace

import pytest

from distapp._formats.plan_csv import read_plan, write_plan
from distapp._model.errors import InputError, InputWarning
from distapp._model.plan import LOCKABLE, Antenna
from tests.fuzzing import mutated
from tests.worlds import SHARED, needs_shared, smooth_world

pytestmark = pytest.mark.filterwarnings("error")
HEADER = "site,type,power_dbm,azimuth_deg,downtilt_deg"
ORDINARY_IDS = ["S1", "42", "Łódź 3", "a,b", 'the "Hill"', "</script><b>x", "#5", "two\nlines", "it's"]
ORDINARY_IDS += ["007", "1E5", "3-4", "MAR1", "1.10", "1" * 16]
RISKY_IDS = ["=1+1", "-5", "@A1", "+33", "'quoted", "'007", " S1"]


def with_sites(ids):
    instance = smooth_world(rows=3, cols=3, sites=len(ids)).instance()
    return replace(instance, sites=replace(instance.sites, ids=tuple(ids)))


@pytest.fixture
def read(tmp_path):
    instance = with_sites(["S1", "S2", "007", "Łódź"])

    def read(rows, header=HEADER, encoding="utf-8", **options):
        (tmp_path / "plan.csv").write_text(f"{header}\n{rows}", encoding)
        return read_plan(tmp_path / "plan.csv", instance, **options)

    return read


def test_a_plan_is_written_plainly_and_in_order(tmp_path):
    write_plan(tmp_path / "plan.csv", (Antenna("S2", "OD", 40), Antenna("S1", "LD", 55, 359, -2)))
    assert (tmp_path / "plan.csv").read_bytes() == f"{HEADER}\nS2,OD,40,0,0\nS1,LD,55,359,-2\n".encode()


def test_every_id_reads_back_and_only_risky_ones_are_marked(tmp_path):
    ids, path = ORDINARY_IDS + RISKY_IDS, tmp_path / "plan.csv"
    plan = tuple(Antenna(site, "SD", 30, 10, 1) for site in ids)
    write_plan(path, plan)
    with path.open(newline="", encoding="utf-8-sig") as file:
        assert [row["site"] for row in csv.DictReader(file)] == ORDINARY_IDS + [
            f"'{site}" for site in RISKY_IDS
        ]
    assert read_plan(path, with_sites(ids)) == plan


def test_an_id_that_lost_its_zeros_is_found_if_only_one_can_be_meant(tmp_path):
    path = tmp_path / "plan.csv"
    write_plan(path, (Antenna("7", "OD", 30),))
    with pytest.warns(InputWarning, match="'7' was read as '007'"):
        assert read_plan(path, with_sites(["007", "070"]))[0].site == "007"
    with pytest.raises(InputError, match="not a candidate site"):
        read_plan(path, with_sites(["007", "07"]))


def test_locks_read_back(tmp_path):
    locks = [frozenset(), frozenset(LOCKABLE), frozenset({"azimuth_deg", "type"})]
    write_plan(tmp_path / "plan.csv", tuple(Antenna("S1", "SD", 30, locked=locked) for locked in locks))
    assert [antenna.locked for antenna in read_plan(tmp_path / "plan.csv", with_sites(["S1"]))] == locks


@pytest.mark.parametrize(
    ("text", "locked"),
    [
        ("TRUE", LOCKABLE),
        ("x", LOCKABLE),
        ("FAUX", []),
        ("0", []),
        ("Tilt; power", ["downtilt_deg", "power_dbm"]),
    ],
)
def test_locks_as_people_write_them(read, text, locked):
    assert read(f"S1,LD,40,0,0,{text}", HEADER + ",Locked")[0].locked == set(locked)


def test_a_hand_made_plan(read):
    plan = read(
        "Łódź;ld;43,0 dBm;360°;2;new\n007;OD;30;;;",
        "Site ID;Antenna type;Power (dBm);Azimuth;Tilt;Note",
        "cp1250",
    )
    assert plan == (Antenna("Łódź", "LD", 43, 0, 2), Antenna("007", "OD", 30))


def test_an_omni_has_no_azimuth_or_tilt(read):
    assert read("S1,OD,54,177,99") == (Antenna("S1", "OD", 54, 0, 0),)


def test_a_row_of_totals_is_skipped(read):
    with pytest.warns(InputWarning, match=r"1 row \(line 3\) skipped"):
        assert len(read("S1,OD,54,0,0\nTotal,,54,,")) == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S11,OD,40,0,0,", "line 2: 'S11' .* not a candidate site. Did you mean 'S1'"),
        ("S1,XL,40,0,0,", "not an antenna type. Use one of OD, LD, SD"),
        ("S1,,40,0,0,", "not an antenna type"),
        ("S1,LD,56,0,0,", "'56' in column 'power_dbm' .* from 26 to 55"),
        ("S1,LD,lots,0,0,", "is not a power. Give a number with dBm"),
        ("S1,LD,40,-10,0,", "'-10' in column 'azimuth_deg'"),
        ("S1,LD,40,,0,", "'' in column 'azimuth_deg'"),
        ("S1,LD,40,0,-3,", "from 0 to 15"),
        ("S1,LD,40,0,0,height", "is not a lock"),
        ("S1,LD,40,0,0,✓", "is not a lock"),
        ("S1,LD,40,0,0,\nS2,OD,40,0,0,\nS1,OD,40,0,0,", "lines 2, 4: site 'S1' cannot carry LD, OD"),
        ("S1,SD,40,0,0,\n" * 4, "cannot carry SD, SD, SD, SD"),
    ],
)
def test_faults_are_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows, HEADER + ",locked")


def test_a_sector_needs_its_columns(read):
    with pytest.raises(InputError, match="has no column 'azimuth_deg'"):
        read("S1,LD,40", "site,type,power")


def test_an_existing_network_is_adjusted_and_reported(read):
    with pytest.warns(InputWarning, match="line 2, power_dbm 60 to 55; line 2, azimuth_deg -10 to 350"):
        plan = read("S1,LD,60,-10,2.5\nS2,SD,42.6,359.7,-1", adjust=True)
    assert plan == (Antenna("S1", "LD", 55, 350, 2), Antenna("S2", "SD", 43, 0, 0))


def test_a_full_disk_leaves_the_old_plan_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "")

    (tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"plan\.csv: cannot be written \(No space left"):
        write_plan(tmp_path / "plan.csv", ())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_fuzzed_plans_are_valid_or_refused(read):
    rng, plans = random.Random(2), []
    warnings.simplefilter("ignore", InputWarning)
    for _ in range(500):
        rows = mutated(rng, b"S1,LD,40,120,3,power\nS1,SD,55,0,15,\n'007,OD,26,0,0,all\n").decode("latin-1")
        with contextlib.suppress(InputError):
            plans.append(read(rows, HEADER + ",locked", "latin-1", adjust=rng.random() < 0.5))
    assert 0 < len(plans) < 500
    for antenna in (antenna for plan in plans for antenna in plan):
        assert (
            26 <= antenna.power_dbm <= 55
            and 0 <= antenna.azimuth_deg < 360
            and 0 <= antenna.downtilt_deg <= 15
        )


@needs_shared
def test_the_referee_reads_a_record_plan_that_we_wrote_again(tmp_path):
    referee_read = runpy.run_path(str(SHARED / "bench/referee.py"))["read_plan"]
    record = SHARED / "bench/records/town-10-1-1.csv"
    expected = referee_read(record)
    write_plan(tmp_path / "plan.csv", read_plan(record, with_sites({row["site"] for row in expected})))
    unturned = {"azimuth_deg": 0, "downtilt_deg": 0}
    assert referee_read(tmp_path / "plan.csv") == [
        row | unturned if row["type"] == "OD" else row for row in expected
    ]
