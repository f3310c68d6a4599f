// Takes in the cells and the changed parts of the maps that live_view.py sends, and paints only those again.

const SYMBOL_KEYS = ["x", "y", "azimuth_deg", "width_deg", "radius_m", "status", "sector_status"];
const OUTLINE_PX = 4;
const LABEL_PX = TILE_PX / 2 + OUTLINE_PX;
const SIDE = 8; // of a patch, in meshes

const servers = new Int32Array(grid.rows * grid.cols).fill(codes.outside);
const layerValues = new Float32Array(servers.length).fill(NaN);
const sectorKey = ({ site, sector }) => JSON.stringify([site, sector]);

// As the report has them.
function antennasOf(columns) {
  const names = Object.keys(columns);
  const antennas = columns.site.map((site, index) => {
    const { x, y } = siteNamed.get(site);
    const antenna = { antenna: index + 1, x, y, cell: columns.name[index] || undefined };
    for (const name of names) antenna[name] = columns[name][index];
    antenna.height_m ??= heightsOn.get(site)?.[0] ?? null;
    return antenna;
  });
  for (const sector of Map.groupBy(antennas, sectorKey).values()) {
    const cells = sector.map(indexOf);
    const sector_status = sector.every(({ status }) => status === sector[0].status) ? sector[0].status : "changed";
    for (const antenna of sector) Object.assign(antenna, { cells, sector_status });
  }
  return antennas;
}

// Returns a box for each patch. A box is in meshes from the grid's corner, and has a margin in pixels.
function applyPatches(words, count) {
  const lanes = SIDE * SIDE;
  const values = new Float32Array(words.buffer).subarray((2 + lanes) * count);
  return Array.from({ length: count }, (_, patch) => {
    const [top, left] = [SIDE * words[patch], SIDE * words[count + patch]];
    for (let lane = 0; lane < lanes; lane++) {
      const point = pointAt(top + Math.floor(lane / SIDE), left + (lane % SIDE));
      if (point < 0) continue;
      servers[point] = words[2 * count + patch * lanes + lane];
      if (values.length) layerValues[point] = values[patch * lanes + lane];
    }
    return { left, right: left + SIDE, top, bottom: top + SIDE, marginPx: OUTLINE_PX };
  });
}

// Round each cell whose colour or outline has changed, though its points may not have.
function recolouredBoxes(was) {
  const { scale, byCell } = data.layers[state.layer];
  const classify = byCell ? classifier(scale) : () => 0;
  const boxes = state.plan.antennas.map((antenna, index) => {
    const before = was.plan.antennas[index];
    const isAlike = antenna.colour === before.colour && classify(antenna[state.layer]) === classify(before[state.layer]);
    return isAlike ? null : { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity, marginPx: OUTLINE_PX };
  });
  for (let point = 0, end = boxes.some(Boolean) ? servers.length : 0; point < end; point++) {
    const box = servers[point] >= 0 && boxes[servers[point]];
    if (!box) continue;
    const [row, col] = [Math.floor(point / grid.cols), point % grid.cols];
    [box.left, box.right, box.top, box.bottom] = [Math.min(box.left, col), Math.max(box.right, col + 1), Math.min(box.top, row), row + 1];
  }
  return boxes.filter(Boolean);
}

// The test for a tile's `view`. `was` is the earlier `state`.
function staleTiles(was, patched) {
  const { antennas } = state.plan;
  const isOther = ["layer", "carrier", "picked"].some((key) => was[key] !== state[key]);
  if (isOther || was.plan?.antennas.length !== antennas.length || (state.findings && was.plan.findings)) return () => true;
  const boxes = [...patched, ...recolouredBoxes(was)];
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

// `pickAfter` gets the new antennas, while `state` still has the old.
async function showMaps({ cells, maps, layer, carrier }, pickAfter, findings) {
  const patched = applyPatches(await unpackRaster(maps.words, Int32Array), maps.tiles);
  const values = data.layers[layer].byPoint ? { [layer]: (point) => layerValues[point] } : {};
  const [was, plan] = [{ ...state }, { antennas: antennasOf(cells), server: servers, values, findings }];
  Object.assign(state, { picked: pickAfter(plan.antennas), plan, layer, carrier });
  showLayer(layer, staleTiles(was, patched));
}
