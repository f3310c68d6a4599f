"""The plan as one printable picture."""

from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import NDArray

from distapp._formats.site_ids import PROPOSED
from distapp._report import palette
from distapp._report.figures import house_style
from distapp._report.scene import OUTSIDE, Scene
from distapp._report.sheet import Sheet, swatch
from distapp._report.wording import facts, verdict

CELL_OPACITY = 0.68
SECTOR_RADII_PT = (3.5, 11.0)
MOST_LABELLED_SITES = 120
LABEL_PT = 6
LONGEST_LABEL = 12
FACTS_SHOWN = "Price", "Cover", "Demand cover", "Traffic hold", "Interference", "Low SINR"


@house_style()
def draw_cell_map(scene: Scene, sites_lower_bound: int, is_weak: bool, path: Path) -> None:
    instance, score = scene.problem.instance, scene.score
    sheet = Sheet(scene.grid, instance.points, instance.terrain_m, scene.xy_m)
    gaps = to_rgba_array(["none", palette.UNREACHABLE_COLOUR, palette.UNCOVERED_COLOUR])
    cells = to_rgba_array(palette.CELL_COLOURS, CELL_OPACITY)[scene.colour]
    sheet.paint(np.vstack([gaps, cells])[scene.server - OUTSIDE])
    width_pt = min(0.45, sheet.mesh_px / 10)
    sheet.axes.add_collection(LineCollection(_borders_m(scene), colors=palette.INK, lw=width_pt, alpha=0.45))

    spare = np.setdiff1d(np.arange(len(instance.sites)), scene.site)
    dot_pt = 1.6 if len(spare) < 3000 else 0.8
    legend = [
        *draw_sectors(sheet, scene),
        sheet.dots(instance.sites.x_m[spare], instance.sites.y_m[spare], dot_pt, "Unused site"),
        swatch(palette.CELL_COLOURS[0], "Cell (any pale colour)"),
        swatch(palette.UNCOVERED_COLOUR, f"Uncovered ({score.uncovered - score.unreachable:,})"),
        swatch(palette.UNREACHABLE_COLOUR, f"Unreachable ({score.unreachable:,})"),
    ]
    proposed_m = scene.xy_m[np.array([antenna.site.startswith(PROPOSED) for antenna in scene.plan], bool)]
    if len(proposed_m):
        legend += sheet.axes.plot(
            *proposed_m.T,
            "o",
            ms=4,
            mfc=palette.PROPOSED_SITE,
            mec="white",
            mew=0.5,
            label="Proposed site",
            zorder=5,
        )
    overloaded_m = scene.xy_m[scene.coverage.cell_overloaded]
    if len(overloaded_m):
        legend += sheet.axes.plot(
            *overloaded_m.T,
            "o",
            ms=12,
            mfc="none",
            mec=palette.UNCOVERED_COLOUR,
            mew=1.6,
            label="Overloaded site",
            zorder=5,
        )
    figures = [f for f in facts(scene.problem, score, sites_lower_bound)[1:] if f.name in FACTS_SHOWN]
    bound = [f"Site lower bound {sites_lower_bound:,}{' (weak)' if is_weak else ''}"] * (score.loss is None)
    _, title = verdict(scene.problem, score, scene.before.score if scene.before else None, scene.difference)
    sheet.save(path, title, "  ·  ".join([*bound, *(f"{f.name} {f.value}" for f in figures)]), legend)


def _borders_m(scene: Scene) -> list[NDArray[np.float64]]:
    """The cells' edges, except round a gap, as one line that NaNs break up: quicker than many."""
    grid, server = scene.grid, scene.server
    gap = (server < 0) & (server != OUTSIDE)
    edges = []
    for down, right in (0, 1), (1, 0):
        one, other = np.s_[down:, right:], np.s_[: grid.rows - down, : grid.cols - right]
        row, col = np.nonzero((server[one] != server[other]) & ~gap[one] & ~gap[other])
        start = np.column_stack([col + right, row + down])
        edges.append(np.stack([start, np.add(start, (down, right)), np.full(start.shape, np.nan)], axis=1))
    corners = np.concatenate(edges).reshape(-1, 2)
    return [(grid.west_m, grid.north_m) + corners * (grid.mesh_m, -grid.mesh_m)]


def draw_sectors(sheet: Sheet, scene: Scene) -> list[Artist]:
    radius_m = np.clip(scene.sector_radius_m, *(sheet.metres_per_point * np.array(SECTOR_RADII_PT)))
    colours = [palette.STATUS_COLOURS[status] for status in scene.sector_status]
    edge_pt = radius_m / sheet.metres_per_point / 20
    rings_m = scene.sector_rings_m(radius_m)
    sheet.axes.add_collection(PolyCollection(rings_m, fc=colours, ec="white", lw=edge_pt, zorder=3))
    x_m, y_m = scene.xy_m.T
    sheet.axes.scatter(x_m, y_m, s=(5 * edge_pt) ** 2, c="white", ec=palette.INK, lw=edge_pt, zorder=4)
    if 0 < scene.score.sites <= MOST_LABELLED_SITES:
        _label_sites(sheet, scene, rings_m)
    wedge = MarkerStyle(Outline.wedge(55, 125).transformed(Affine2D().translate(0, -0.5)))
    return [
        Line2D(
            [],
            [],
            ls="",
            marker=wedge,
            ms=9,
            mew=0,
            color=colour,
            label=f"{status} sector".strip().capitalize(),
        )
        for status, colour in palette.STATUS_COLOURS.items()
        if status in scene.sector_status
    ]


def _label_sites(sheet: Sheet, scene: Scene, rings_m: list[NDArray[np.float64]]) -> None:
    """Each id goes on the first side of its site where it covers no symbol and no other label."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    halo = [withStroke(linewidth=1.6, foreground="white")]
    symbols = {}
    for site in np.unique(scene.site):
        corners_m = np.vstack([rings_m[row] for row in np.flatnonzero(scene.site == site)])
        symbols[scene.problem.instance.sites.ids[site]] = Bbox([corners_m.min(axis=0), corners_m.max(axis=0)])
    taken = list(symbols.values())
    for label, symbol in symbols.items():
        if len(label) > LONGEST_LABEL or not all(font.get_char_index(ord(letter)) for letter in label):
            continue
        half_m = LABEL_PT * sheet.metres_per_point * np.array([0.34 * len(label), 0.6])
        for side in (0, -1), (0, 1), (1, 0), (-1, 0):
            centre_m = symbol.corners().mean(axis=0) + side * (1.1 * half_m + np.divide(symbol.size, 2))
            box = Bbox([centre_m - half_m, centre_m + half_m])
            if not box.count_overlaps(taken) and sheet.axes.viewLim.count_contains(box.corners()) == 4:
                x_m, y_m = centre_m
                sheet.axes.text(x_m, y_m, label, size=LABEL_PT, ha="center", va="center", path_effects=halo)
                taken.append(box)
                break
