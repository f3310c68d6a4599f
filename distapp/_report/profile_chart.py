"""A link's profile: the ground, the clutter and the ray, and the loss along the way."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from distapp._report.figures import house_style, save_png
from distapp._report.palette import CANDIDATE, INK, INPUT_SITE, UNCOVERED_COLOUR
from distapp._scenario.propagation.link_profile import LinkProfile

GROUND_COLOUR, CLUTTER_COLOUR = "#c9b79c", "#44bb99"


@house_style()
def draw_profile(link: LinkProfile, title: str, path: Path) -> None:
    figure = Figure((10, 6.5), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    side, losses = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    km, ground_m, ray_m = link.along_m / 1000, link.ground_m + link.bulge_m, link.ray_m
    low_m = min(ground_m.min(), (ray_m - link.fresnel_m).min())
    low_m -= 0.05 * (max(ground_m.max(), ray_m.max()) - low_m)
    side.fill_between(km, low_m, ground_m, color=GROUND_COLOUR, lw=0, label="Ground, on the curved Earth")
    if link.clutter_m.any():
        side.fill_between(
            km, ground_m, ground_m + link.clutter_m, color=CLUTTER_COLOUR, lw=0, label="Clutter"
        )
    zone_m = ray_m - link.fresnel_m, ray_m + link.fresnel_m
    side.fill_between(km, *zone_m, color=INPUT_SITE, alpha=0.12, lw=0, label="First Fresnel zone")
    side.plot(km, ray_m, color=INPUT_SITE, lw=1.2, label="Direct ray")
    side.vlines(km[[0, -1]], ground_m[[0, -1]], ray_m[[0, -1]], color=INK, lw=2.5)
    if link.above_ray_m[worst := link.worst] > 0:
        top_m = ground_m[worst] + link.clutter_m[worst]
        side.plot(km[worst], top_m, "v", color=UNCOVERED_COLOUR, label="Worst obstacle")
    side.set(ylabel="Height, m", ylim=(low_m, None))

    losses.plot(km, link.loss_db, color=INK, lw=1.2, label="Path loss to a receiver there")
    losses.plot(km, link.free_space_db, color=CANDIDATE, lw=1, ls=":", label="Free space")
    most_db = link.best_level_dbm - link.threshold_dbm
    losses.axhline(most_db, color=UNCOVERED_COLOUR, lw=1, ls="--", label="The most that covers the place")
    highest_db = np.nanmax([*link.loss_db, most_db, link.free_space_db[-1]])
    losses.set(xlabel="Distance from the site, km", ylabel="Loss, dB")
    losses.set_ylim(highest_db + 5, min(link.free_space_db[len(km) // 30], most_db) - 5)
    losses.grid()
    for axes in side, losses:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5)
    save_png(figure, path)
