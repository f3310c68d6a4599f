"""One synthetic antenna, lopsided and tilted so that no reversed angle passes, in each format."""

import contextlib
import random
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

from distapp._formats.pattern import read_pattern
from distapp._model.errors import InputError, InputWarning
from tests.fuzzing import mutated

pytestmark = pytest.mark.filterwarnings("error::distapp._model.errors.InputWarning")
CIRCLE, SIGNED, FRONT = range(360), range(-180, 180), range(-90, 91)


def across(angle, bearing=10):
    return round(min(12 * (((angle - bearing + 180) % 360 - 180) / 65) ** 2, 25), 3)


def down(angle, tilt=4):
    return round(min(12 * (((angle - tilt + 180) % 360 - 180) / 10) ** 2, 20), 3)


def msi(horizontal=CIRCLE, vertical=CIRCLE, count=None, value=lambda loss: loss, down=down, across=across):
    blocks = ("HORIZONTAL", horizontal, across), ("VERTICAL", vertical, down)
    return "GAIN 17 dBi\n" + "".join(
        f"{plane} {count or len(angles)}\n" + "".join(f"{a} {value(loss(a)):.6f}\n" for a in angles)
        for plane, angles, loss in blocks
    )


def nsma(units="DBI/DBR", gain=17, level=lambda loss: -loss, tilts=((900, 4),), angles=SIGNED):
    text = f"REVNUM:,NSMA WG16.99.050\nGUNITS:,{units}\nMDGAIN:,{gain},0.5\nELTILT:,4.0,0.5\n"
    for mhz, tilt in tilts:
        cuts = (
            ("AZ", "V/H", lambda a: 40),
            ("AZ", "V/V", across),
            ("EL", "V/V", lambda a, t=tilt: down(-a, t)),
        )
        text += f"PATFRE:,{mhz}\n"
        for plane, polarization, loss in cuts:
            text += f"PATCUT:,{plane} ! a cut\nPOLARI:,{polarization}\nNUPOIN:,{len(angles)}\n"
            text += "".join(f"{a},{level(loss(a)):.6f},\n" for a in angles)
    return text + "ENDFIL:,EOF\n"


def radio_mobile(count=360):
    return "".join(f"{-loss}\n" for loss in [*map(across, CIRCLE), *map(down, range(-90, count - 90))])


def atoll_rows(*tilts, angles=CIRCLE):
    def cell(tilt):
        planes = (" ".join(f"{a} {loss(a)}" for a in angles) for loss in (across, lambda a: down(a, tilt)))
        return f"2 0 0 {len(angles)} {next(planes)} 1 0 {len(angles)} {next(planes)} 0"

    header = ["Name", "Gain (dBi)", "Manufacturer", "Pattern", "Pattern Electrical Tilt (°)"]
    return [header, *([f"65deg {tilt}Tilt", 17, "Example", cell(tilt), tilt] for tilt in tilts)]


def joined(rows, separator="\t"):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def write_pafx(path, *bands):
    def cut(plane, loss):
        gains = ";".join(str(-loss(a)) for a in SIGNED)
        fields = f"<StartAngle>-180</StartAngle><EndAngle>179</EndAngle><Step>1</Step><Gains>{gains}</Gains>"
        return f"<{plane}Patterns><{plane}Pattern>{fields}</{plane}Pattern></{plane}Patterns>"

    index = ""
    with zipfile.ZipFile(path, "w") as archive:
        for mhz, tilt in bands:
            index += f"""<Pattern><Name>P\\{mhz}_{tilt}T</Name>
                <ElectricalTiltDegrees>{tilt}</ElectricalTiltDegrees>
                <MeasurementFrequencyMHz>{mhz}</MeasurementFrequencyMHz>
                <BoresightGain>14.85</BoresightGain><BoresightGainUnit>dBd</BoresightGainUnit>
                <AntennaPatternsEntryName>{mhz}_{tilt}.pap</AntennaPatternsEntryName></Pattern>"""
            cuts = cut("Horizontal", across) + cut("Vertical", lambda a, t=tilt: down(a, t))
            archive.writestr(f"{mhz}_{tilt}.pap", f"<AntennaPatterns>{cuts}</AntennaPatterns>")
        archive.writestr("antenna.paf", f"<AntennaModel><Patterns>{index}</Patterns></AntennaModel>")
    return path


@pytest.fixture
def read(tmp_path):
    def read(text, name="", **keys):
        (tmp_path / "a.txt").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_pattern(tmp_path / f"a.txt{name}", **keys)

    return read


def assert_is_the_antenna(pattern, gain_dbi=17, tilt=4, step=1):
    assert pattern.gain_dbi == pytest.approx(gain_dbi)
    for diagram, angles, loss in (
        (pattern.horizontal, CIRCLE[::step], across),
        (pattern.vertical, FRONT[::step], lambda a: down(a, tilt)),
    ):
        assert diagram.at(np.array(angles)) == pytest.approx([loss(a) for a in angles], abs=0.002)


SAME = {
    "half a vertical circle": msi(vertical=FRONT),
    "half, counted as 360": msi(vertical=FRONT, count=360),
    "half, in two quarters": msi(vertical=[*range(91), *range(270, 360)]),
    "a sparse back": msi(horizontal=[*range(121), 180, *range(260, 360)]),
    "NSMA": nsma(),
    "NSMA from a spreadsheet": nsma().replace(",", ";").replace(".", ","),
    "NSMA in dBd": nsma("DBD/DBR", 14.85),
    "NSMA, absolute": nsma("DBI/DBD", level=lambda loss: 14.85 - loss),
    "NSMA, linear": nsma("DBI/LIN", level=lambda loss: 10 ** (-loss / 20)),
    "Atoll": joined(atoll_rows(4)),
    "Atoll, decimal commas": joined(atoll_rows(4), ";").replace(".", ","),
    "angles": joined(
        [
            ("Angle", "Horizontal (dBi)", "Vertical (dBi)", "Remarks"),
            *((a, 17 - across(a), 17 - down(a), "") for a in CIRCLE),
        ],
        ",",
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_antenna(read, form):
    assert_is_the_antenna(read(SAME[form]))


@pytest.mark.parametrize("count", [180, 181, 360])
def test_radio_mobile_starts_at_the_zenith_and_has_no_gain(read, count):
    assert_is_the_antenna(read(radio_mobile(count)), gain_dbi=None)


def test_coarse_steps(read):
    assert_is_the_antenna(read(msi(CIRCLE[::5], CIRCLE[::5], count=360)), step=5)
    assert read(msi(horizontal=[0], across=lambda _: 0)).horizontal.at(np.array([77])) == 0
    with pytest.warns(InputWarning, match="HORIZONTAL rows are 90 degrees apart"):
        assert_is_the_antenna(read(msi(horizontal=CIRCLE[::90])), step=90)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (msi(value=lambda loss: 10 ** (-loss / 20)), "read as linear field strengths"),
        (msi(value=lambda loss: 100 * 10 ** (-loss / 20)), "read as linear field strengths"),
        (msi(value=lambda loss: 17 - loss), "read as gains in dB"),
        (msi(vertical=range(181), down=lambda a: down(a - 90)), "0 was read as the zenith"),
        ("TILT 4\n" + msi(vertical=FRONT, down=lambda a: down(-a)), "vertical angles were reversed"),
        (nsma(tilts=[(900, -4)]), "vertical angles were reversed"),
    ],
    ids=range(6),
)
def test_what_is_mended_is_reported(read, text, words):
    with pytest.warns(InputWarning, match=words):
        assert_is_the_antenna(read(text))


def test_half_a_horizontal_circle_is_mirrored(read):
    with pytest.warns(InputWarning, match="other side was taken to be the same"):
        pattern = read(msi(horizontal=range(181), across=lambda a: across(a, 0)))
    assert pattern.horizontal.at(np.array([65, 295])).tolist() == [12, 12]


def test_one_of_several_patterns_is_chosen_by_name_or_by_frequency(tmp_path, read):
    path = write_pafx(tmp_path / "a.pafx", (1800, 0), (900, 6), (900, 4))
    assert_is_the_antenna(read_pattern(tmp_path / "a.pafx#p/900_6t"), tilt=6)
    with pytest.warns(InputWarning, match="900_4T is taken for 950 MHz"):
        assert_is_the_antenna(read_pattern(path, 950))
    with pytest.warns(InputWarning, match="1800 is taken for 2100 MHz"):
        assert_is_the_antenna(read(nsma(tilts=[(900, 4), (1800, 2)]), frequency_mhz=2100), tilt=2)

    book = openpyxl.Workbook()
    for row in atoll_rows(2, 4):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_is_the_antenna(read_pattern(tmp_path / "a.xlsx#65deg 2Tilt"), tilt=2)
    with pytest.raises(InputError, match=r"holds 2 patterns.*a.xlsx#NAME.*65deg 2Tilt, 65deg 4Tilt"):
        read_pattern(tmp_path / "a.xlsx", 900)
    with pytest.raises(InputError, match="has no pattern 'other'"):
        read_pattern(tmp_path / "a.xlsx#other")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (nsma().replace("EL !", "PHI !"), "NSMA file with no co-polar vertical cut"),
        (nsma().replace(".", ","), "may have a decimal comma"),
        (nsma("WATT"), "NSMA file whose GUNITS"),
        (radio_mobile(0), "Radio Mobile .ant file, but has no vertical diagram"),
        (
            joined([("angle_deg", "gain_db"), *((a, -across(a)) for a in CIRCLE)], ","),
            "CSV.* needs both planes",
        ),
        (joined(atoll_rows(4))[:4000] + "\t4", "Atoll's table of antennas whose pattern is cut short"),
        (msi(vertical=range(181)), "VERTICAL rows do not go round"),
        ("Some notes.", "no other known format.* NSMA"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_format(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    "text", [nsma(angles=SIGNED[::30]), joined(atoll_rows(4, angles=CIRCLE[::30]))], ids=range(2)
)
def test_damaged_files_are_refused_or_stay_within_the_limits(read, text):
    rng, patterns = random.Random(1), []
    warnings.simplefilter("ignore", InputWarning)
    for _ in range(200):
        with contextlib.suppress(InputError):
            patterns.append(read(mutated(rng, text.encode())))
    losses_db = np.concatenate([d.loss_db for p in patterns for d in (p.horizontal, p.vertical)])
    assert 0 < len(patterns) < 200 and losses_db.min() >= -20 and losses_db.max() <= 100
