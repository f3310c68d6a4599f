"""`Lbd50` of Recommendation ITU-R P.1812, equation by equation, in its own symbols: km, m and GHz."""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import map_coordinates


def bullington(d_i, g_i, d, h_ts, h_rs, f_mhz, radius_km=6371 * 4 / 3):
    """Equations 12 to 21."""
    if not len(d_i):
        return 0.0
    wavelength = 299.8 / f_mhz
    g_i = g_i + 500 * d_i * (d - d_i) / radius_km
    s_tim = max((g_i - h_ts) / d_i)
    if s_tim < (h_rs - h_ts) / d:
        clearance = g_i - (h_ts * (d - d_i) + h_rs * d_i) / d
        nu = max(clearance * np.sqrt(0.002 * d / (wavelength * d_i * (d - d_i))))
    else:
        s_rim = max((g_i - h_rs) / (d - d_i))
        d_b = (h_rs - h_ts + s_rim * d) / (s_tim + s_rim)
        clearance = h_ts + s_tim * d_b - (h_ts * (d - d_b) + h_rs * d_b) / d
        nu = clearance * math.sqrt(0.002 * d / (wavelength * d_b * (d - d_b)))
    l_uc = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1) if nu > -0.78 else 0
    return l_uc + (1 - math.exp(-l_uc / 6)) * (10 + 0.02 * d)


def first_term(d, h_te, h_re, a, f, omega, vertical):
    """Equations 28 to 36."""

    def over(epsilon, sigma):
        k = 0.036 * (a * f) ** (-1 / 3) * ((epsilon - 1) ** 2 + (18 * sigma / f) ** 2) ** (-1 / 4)
        if vertical:
            k *= (epsilon**2 + (18 * sigma / f) ** 2) ** (1 / 2)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * (f / a**2) ** (1 / 3) * d
        loss = -(11 + 10 * math.log10(x) - 17.6 * x) if x >= 1.6 else 20 * math.log10(x) + 5.6488 * x**1.425
        for h in h_te, h_re:
            b = beta * 0.9575 * beta * (f**2 / a) ** (1 / 3) * h
            if b > 2:
                g = 17.6 * (b - 1.1) ** 0.5 - 5 * math.log10(b - 1.1) - 8
            else:
                g = 20 * math.log10(b + 0.1 * b**3)
            loss -= max(g, 2 + 20 * math.log10(k))
        return loss

    return omega * over(80, 5) + (1 - omega) * over(22, 0.003)


def spherical(d, h_te, h_re, a, f, omega, vertical):
    """Equations 22 to 27."""
    if d >= math.sqrt(2 * a) * (math.sqrt(0.001 * h_te) + math.sqrt(0.001 * h_re)):
        return first_term(d, h_te, h_re, a, f, omega, vertical)
    c, m = (h_te - h_re) / (h_te + h_re), 250 * d**2 / (a * (h_te + h_re))
    turn = math.pi / 3 + math.acos(3 * c / 2 * math.sqrt(3 * m / (m + 1) ** 3)) / 3
    d_se1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(turn))
    d_se2 = d - d_se1
    h_se = ((h_te - 500 * d_se1**2 / a) * d_se2 + (h_re - 500 * d_se2**2 / a) * d_se1) / d
    h_req = 17.456 * math.sqrt(d_se1 * d_se2 * 0.2998 / f / d)
    if h_se > h_req:
        return 0.0
    a_em = 500 * (d / (math.sqrt(h_te) + math.sqrt(h_re))) ** 2
    return (1 - h_se / h_req) * max(first_term(d, h_te, h_re, a_em, f, omega, vertical), 0)


def smooth_heights(d_i, h_i, h_ts, h_rs):
    """Equations 83 to 89."""
    d, v_1, v_2 = d_i[-1], 0, 0
    for (d_0, h_0), (d_1, h_1) in pairwise(zip(d_i.tolist(), h_i.tolist(), strict=True)):
        v_1 += (d_1 - d_0) * (h_1 + h_0)
        v_2 += (d_1 - d_0) * (h_1 * (2 * d_1 + d_0) + h_0 * (d_1 + 2 * d_0))
    h_st, h_sr = (2 * v_1 * d - v_2) / d**2, (v_2 - v_1 * d) / d**2
    above = (h_i - (h_ts * (d - d_i) + h_rs * d_i) / d)[1:-1]
    if (h_obs := max(above, default=0)) > 0:
        alpha_t, alpha_r = max(above / d_i[1:-1]), max(above / (d - d_i[1:-1]))
        h_st -= h_obs * alpha_t / (alpha_t + alpha_r)
        h_sr -= h_obs * alpha_r / (alpha_t + alpha_r)
    return min(h_st, h_i[0]), min(h_sr, h_i[-1])


def lbd50(d_i, h_i, r_i, h_tg, h_rg, f, delta_n=45, omega=0, vertical=True):
    """Equations 8, 39 and 42, for a profile of distances, ground heights and clutter heights."""
    d, a, h_ts, h_rs = d_i[-1], 6371 * 157 / (157 - delta_n), h_i[0] + h_tg, h_i[-1] + h_rg
    l_bfs = 92.4 + 20 * math.log10(f) + 20 * math.log10(math.hypot(d, (h_ts - h_rs) / 1000))
    l_bulla = bullington(d_i[1:-1], (h_i + r_i)[1:-1], d, h_ts, h_rs, 1000 * f, a)
    h_std, h_srd = smooth_heights(d_i, h_i, h_ts, h_rs)
    l_bulls = bullington(d_i[1:-1], 0 * d_i[1:-1], d, h_ts - h_std, h_rs - h_srd, 1000 * f, a)
    l_dsph = spherical(d, h_ts - h_std, h_rs - h_srd, a, f, omega, vertical)
    return l_bfs + l_bulla + max(l_dsph - l_bulls, 0)


def over_terrain(terrain, model, mast, east_m, south_m, along_m):
    """`lbd50` with the profile's points at `along_m`, from 0 to the path's length."""
    share = along_m / along_m[-1]
    ends = (mast.south_m, south_m), (mast.east_m, east_m)
    pixels = [(start + share * (end - start)) / terrain.pixel_m - 0.5 for start, end in ends]
    h_i = map_coordinates(terrain.height_m, pixels, float, order=1, mode="nearest")
    r_i, sea = (map_coordinates(by, pixels, order=0, mode="nearest") for by in (model.clutter_m, model.sea))
    omega, spec = sea[1:-1].mean() if len(sea) > 2 else 0, model.spec
    wave = model.frequency_mhz / 1000, spec.refractivity_lapse, omega, spec.polarisation == "vertical"
    return lbd50(along_m / 1000, h_i, r_i, mast.height_m, mast.receiver_m, *wave)


def validation_cases(folder):
    """For each of ITU's logs: its name, the arguments of `lbd50`, and the logged values by name."""
    for log in sorted((folder / "results").glob("*_log.csv")):
        rows = [line.split(",") for line in log.read_text().splitlines()[1:]]
        logged = {row[0].split()[0]: float(row[3]) for row in rows if len(row) == 5 and row[0]}
        text = (folder / "profiles" / f"{log.name.rsplit('_', 2)[0]}.csv").read_text()
        lines = text.partition("{Begin of Profile}")[2].partition("{End of Profile}")[0].splitlines()[2:]
        d_i, h_i, _, r_i = np.array([line.split(",")[:4] for line in lines], float).T
        settings = [logged[name] for name in ("htg", "hrg", "f", "DN", "w")]
        yield log.name, (d_i, h_i, r_i, *settings, logged["pol"] == 2), logged
