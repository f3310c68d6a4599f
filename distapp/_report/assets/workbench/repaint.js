// An edit changes a small part of the map, so only the tiles under that part are painted again.

const SYMBOL_KEYS = ["x", "y", "azimuth_deg", "width_deg", "radius_m", "status"];
const OUTLINE_PX = 4;
const LABEL_PX = TILE_PX / 2 + OUTLINE_PX;

// The test for a tile's `view`. `was` is the earlier `state`, and `paintWas` its painter.
function staleTiles(was, paintWas) {
  const { server, antennas } = state.plan;
  if (was.layer !== state.layer || was.picked !== state.picked || was.plan?.antennas.length !== antennas.length) return () => true;
  const [paint, serverWas, { rows, cols }] = [painter(), was.plan.server, grid];
  // A box is in meshes from the grid's corner, and has a margin in pixels.
  const area = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity, marginPx: OUTLINE_PX };
  for (let row = 0, point = 0; row < rows; row++) {
    for (let col = 0; col < cols; col++, point++) {
      if (server[point] === serverWas[point] && (server[point] === codes.outside || paint(point) === paintWas(point))) continue;
      [area.left, area.right] = [Math.min(area.left, col), Math.max(area.right, col + 1)];
      [area.top, area.bottom] = [Math.min(area.top, row), row + 1];
    }
  }
  const boxes = [area];
  antennas.forEach((antenna, index) => {
    const before = was.plan.antennas[index];
    if (SYMBOL_KEYS.every((key) => antenna[key] === before[key])) return;
    for (const { x, y } of [antenna, before]) {
      const [col, row] = [(x - grid.west_m) / grid.mesh_m, (grid.north_m - y) / grid.mesh_m];
      boxes.push({ left: col, right: col, top: row, bottom: row, marginPx: LABEL_PX });
    }
  });
  return ({ left, top, meshPx, size }) => {
    const meets = (corner, low, high, marginPx) => corner + high * meshPx > -marginPx && corner + low * meshPx < size + marginPx;
    return boxes.some((box) => meets(left, box.left, box.right, box.marginPx) && meets(top, box.top, box.bottom, box.marginPx));
  };
}
