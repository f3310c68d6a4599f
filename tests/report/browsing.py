"""Reading the page in a browser."""

import numpy as np

# The tile's pixel under a place on the screen. Chromium warns if one canvas is read often, hence the copy.
PIXEL_AT = """([x, y]) => {
  for (const tile of document.querySelectorAll("canvas.leaflet-tile")) {
    const box = tile.getBoundingClientRect();
    if (x < box.left || x >= box.right || y < box.top || y >= box.bottom) continue;
    const copy = new OffscreenCanvas(tile.width, tile.height).getContext("2d");
    copy.drawImage(tile, 0, 0);
    return [...copy.getImageData(x - box.left, y - box.top, 1, 1).data];
  }
}"""


def on_screen(page, grid, x_m, y_m):
    """Where a place is drawn, judged by the relief, which spans the grid."""
    box = page.locator(".leaflet-image-layer").bounding_box()
    px_per_m = box["width"] / (grid.cols * grid.mesh_m)
    return box["x"] + (x_m - grid.west_m) * px_per_m, box["y"] + (grid.north_m - y_m) * px_per_m


def point_on_screen(page, grid, row, col):
    return on_screen(page, grid, grid.x_m(col), grid.y_m(row))


def has_colour(page, place, colour):
    wanted = list(bytes.fromhex(colour[1:]))
    return np.allclose(page.evaluate(PIXEL_AT, list(place))[:3], wanted, atol=2)


def details(page):
    names, values = (page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def column(page, number):
    return page.locator(f"#antennas td:nth-child({number})").all_text_contents()
