// The Leaflet map. Its "latitude" and "longitude" are the grid's northing and easting, in metres.

const TILE_PX = 256;
const CLOSEST_MESH_PX = 96;
const SLACK_PX = 3;

const toBounds = ([west, east, south, north]) => L.latLngBounds([south, west], [north, east]);

// Zoom 0 is made to fit the region, because tiles are only sharp at whole zoom levels.
const pxPerMetre = (() => {
  const [west, east, south, north] = data.view;
  const { clientWidth, clientHeight } = document.getElementById("map");
  return 0.98 * Math.min((clientWidth || 800) / (east - west), (clientHeight || 600) / (north - south));
})();
const meshPxAt = (zoom) => grid.mesh_m * pxPerMetre * 2 ** zoom;
const zoomFor = (meshPx) => Math.max(1, Math.round(Math.log2(meshPx / meshPxAt(0))));

const map = L.map("map", {
  crs: {
    ...L.CRS.Simple,
    transformation: L.transformation(pxPerMetre, -grid.west_m * pxPerMetre, -pxPerMetre, grid.north_m * pxPerMetre),
  },
  center: toBounds(data.view).getCenter(),
  zoom: 0,
  minZoom: -1,
  maxZoom: zoomFor(CLOSEST_MESH_PX),
  maxBounds: toBounds(data.view).pad(1),
  attributionControl: false,
  fadeAnimation: false,
});
map.createPane("relief").style.zIndex = 100;
L.imageOverlay(data.relief, toBounds(data.extent), { pane: "relief" }).addTo(map);
L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
const spotlight = L.circleMarker([0, 0], { radius: 30, color: "black", dashArray: "6 6", fill: false });

const PlanLayer = L.GridLayer.extend({
  createTile({ x, y, z }) {
    const tile = document.createElement("canvas");
    const ratio = Math.min(2, Math.ceil(devicePixelRatio));
    tile.width = tile.height = TILE_PX * ratio;
    tile.view = { left: -x * TILE_PX, top: -y * TILE_PX, meshPx: meshPxAt(z), size: TILE_PX, ratio };
    paintTile(tile.getContext("2d"), tile.view, this.paint);
    return tile;
  },
});
const planLayer = new PlanLayer({ tileSize: TILE_PX, minZoom: map.getMinZoom(), maxZoom: map.getMaxZoom() });

// Tiles are painted again where they lie, so that nothing flickers.
function drawMap(isStale = () => true) {
  planLayer.paint = painter();
  if (!map.hasLayer(planLayer)) return void planLayer.addTo(map);
  for (const tile of planLayer.getContainer().querySelectorAll("canvas")) {
    if (!isStale(tile.view)) continue;
    const context = tile.getContext("2d");
    context.reset();
    paintTile(context, tile.view, planLayer.paint);
  }
}

function goTo({ x, y }, { marked }) {
  map.setView([y, x], Math.max(map.getZoom(), zoomFor(8)), { animate: false });
  if (marked) spotlight.setLatLng([y, x]).addTo(map);
  else spotlight.remove();
  document.getElementById("stage").scrollIntoView({ block: "nearest" });
}

// What lies under the pointer: a grid point, and maybe a sector's index and a candidate site.
function under({ lng: x, lat: y }) {
  const meshPx = meshPxAt(map.getZoom());
  const distancePx = (place) => (Math.hypot(x - place.x, y - place.y) / grid.mesh_m) * meshPx;
  let [sector, leastMiss] = [null, Infinity];
  state.plan.antennas.forEach((antenna, index) => {
    const distance = distancePx(antenna);
    if (!state.sectors || !isDrawn(antenna) || distance > sectorRadiusPx(antenna, meshPx) + SLACK_PX) return;
    const bearing = (Math.atan2(x - antenna.x, y - antenna.y) * 180) / Math.PI;
    const offAxis = isOmni(antenna) ? 0 : Math.abs(((bearing - antenna.azimuth_deg + 900) % 360) - 180);
    if (offAxis > antenna.width_deg / 2 && distance > 2 * SLACK_PX) return;
    const miss = distance + offAxis / 360;
    if (miss < leastMiss) [sector, leastMiss] = [index, miss];
  });
  const near = state.candidates ? candidates.filter((site) => distancePx(site) <= 2 * SLACK_PX) : [];
  return {
    point: pointAt(Math.floor((grid.north_m - y) / grid.mesh_m), Math.floor((x - grid.west_m) / grid.mesh_m)),
    sector,
    candidate: near.sort((one, other) => distancePx(one) - distancePx(other))[0],
  };
}

function showReadout({ latlng }) {
  if (!state.plan) return;
  const { point, sector, candidate } = under(latlng);
  const lines = describePoint(point);
  if (sector !== null) lines.push(`Sector: ${antennaName(state.plan.antennas[sector])}`);
  else if (candidate) lines.push(`Candidate site ${candidate.site}`);
  lines.push(`x ${latlng.lng.toFixed(0)} m, y ${latlng.lat.toFixed(0)} m`);
  Object.assign(document.getElementById("readout"), { textContent: lines.join("\n"), hidden: false });
}

// A touch screen has no hover, so a tap reads the point too.
map.on("mousemove click", showReadout);
map.on("mouseout movestart", () => (document.getElementById("readout").hidden = true));
