import math
import random

import pytest

from distapp._formats.coordinates import parse_angle
from tests.fuzzing import mutated

FORMS = [
    "{d}{h}{m:02}'{s:05.2f}\"",
    "{d}°{m}'{s}\"{h}",
    "{d}º {m}\u2032 {s}\u2033 {h}",
    "{d}°{m}\u2019{s}\u2019\u2019 {h}",
    "{h} {d} {m} {s}",
    "{d}d{m}m{s}s{h}",
    "{d} deg {m}' {s}\" {h}",
    "{d:03}-{m:02}-{s}{h}",
    "{sign}{d}:{m}:{s}",
    "{sign}{d}° {decimal_minutes:.9f}'",
    "{sign}{degrees:.12f}",
    "{degrees:.12f}{h}",
    "{sign}{degrees:.12E}",
]


@pytest.mark.parametrize("form", FORMS)
def test_written_angles_read_back(form):
    rng = random.Random(form)
    for _ in range(100):
        d, m, s = rng.choice([0, rng.randrange(180)]), rng.randrange(60), rng.randrange(6000) / 100
        h, degrees = rng.choice("NSEW"), d + m / 60 + s / 3600
        sign = "-" * (h in "SW")
        text = form.format(d=d, m=m, s=s, h=h, sign=sign, degrees=degrees, decimal_minutes=m + s / 60)
        for written in text, text.replace(".", ","):
            assert parse_angle(written) == (pytest.approx(-degrees if sign else degrees), h * ("{h}" in form))


def test_a_hemisphere_between_degrees_and_minutes_is_no_exponent():
    assert parse_angle("20E30") == (20.5, "E")
    assert parse_angle("2.05E01") == (20.5, "")


def test_the_s_of_seconds_is_not_south():
    assert parse_angle("43d30m36s") == (pytest.approx(43.51), "")


@pytest.mark.parametrize(
    "text", ["", "#N/A", "nan", "1e999", "43°75'", "43.5°10'", "-43°N", "N43S", "7°O", "43.7, 7.2", "1.2.3"]
)
def test_what_is_no_angle_is_not_guessed_at(text):
    assert parse_angle(text) is None


def test_fuzzed_angles_are_finite_or_nothing():
    rng = random.Random(1)
    samples = [b"20E58'40\"", "43°42'12.5\" N".encode(), b"-7,25", b"7d1m2sW"]
    angles = [parse_angle(mutated(rng, rng.choice(samples)).decode(errors="replace")) for _ in range(10_000)]
    assert None in angles and any(angles)
    assert all(math.isfinite(angle.degrees) for angle in angles if angle)
