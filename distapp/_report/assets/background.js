// A tile server's Web Mercator tiles, warped onto the grid. The page holds this only if a server is named.

const DEEPEST_TILE_ZOOM = 18;
const MOST_TILES_A_SIDE = 4;
const { background } = data;

// A place's position in the tile of zoom 0, interpolated in background.py's lattice.
function mercator({ lng: x, lat: y }) {
  const [[col, east], [row, north]] = [x - background.west_m, y - background.south_m].map((metres) => {
    const steps = metres / background.step_m;
    const node = Math.min(background.across.length - 2, Math.max(0, Math.floor(steps)));
    return [node, steps - node];
  });
  const along = (nodes) => nodes[col] * (1 - east) + nodes[col + 1] * east;
  return [background.across, background.down].map((rows) => along(rows[row]) * (1 - north) + along(rows[row + 1]) * north);
}

function serverTile(z, x, y) {
  const fields = { z, x: ((x % 2 ** z) + 2 ** z) % 2 ** z, y };
  const image = new Image();
  image.src = background.url.replace(/\{([zxy])\}/g, (_, name) => fields[name]);
  return image;
}

// Over one tile of the map, the two projections differ by an affine transform.
function paintBackground(context, { x, y, z }) {
  const corner = (east, south) => mercator(map.unproject([(x + east) * TILE_PX, (y + south) * TILE_PX], z));
  const corners = [corner(0, 0), corner(1, 0), corner(0, 1), corner(1, 1)];
  const [origin, right, below] = corners;
  const side = Math.hypot(right[0] - origin[0], right[1] - origin[1]);
  const zoom = Math.min(DEEPEST_TILE_ZOOM, Math.max(0, Math.round(-Math.log2(side))));
  const tiles = 2 ** zoom;
  const step = (end) => end.map((value, axis) => ((value - origin[axis]) * tiles) / TILE_PX);
  const toPixels = new DOMMatrix([...step(right), ...step(below), 0, 0]).inverse();
  context.setTransform(toPixels);
  const [[left, last], [top, bottom]] = [0, 1].map((axis) => {
    const indices = corners.map((place) => Math.floor(place[axis] * tiles));
    return [Math.min(...indices), Math.max(...indices)];
  });
  if (!(Math.max(last - left, bottom - top) < MOST_TILES_A_SIDE)) return;
  const bleed = 0.5 / TILE_PX; // hides the seams between turned tiles
  for (let row = Math.max(top, 0); row <= Math.min(bottom, tiles - 1); row++) {
    for (let col = left; col <= last; col++) {
      const image = serverTile(zoom, col, row);
      const [east, south] = [col - origin[0] * tiles - bleed, row - origin[1] * tiles - bleed];
      image.onload = () => context.drawImage(image, east, south, 1 + 2 * bleed, 1 + 2 * bleed);
      image.onerror = () => (document.getElementById("no-tiles").hidden = false);
    }
  }
}

const BackgroundLayer = L.GridLayer.extend({
  createTile(coordinates) {
    const tile = document.createElement("canvas");
    tile.width = tile.height = TILE_PX;
    paintBackground(tile.getContext("2d"), coordinates);
    return tile;
  },
});
map.createPane("background").style.zIndex = 150;
const backgroundLayer = new BackgroundLayer({ ...planLayer.options, pane: "background", minZoom: map.getMinZoom() });

function showBackground(shown) {
  state.background = shown;
  document.getElementById("attribution").hidden = !shown || !background.attribution;
  if (shown) backgroundLayer.addTo(map);
  else backgroundLayer.remove();
}

showBackground(true);
document.querySelector("[name=background]").addEventListener("change", ({ target }) => showBackground(target.checked));
