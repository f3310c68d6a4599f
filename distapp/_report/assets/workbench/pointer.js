// Clicks on the map, and dragging a sector round, by its wedge or by its handle.

const HANDLE_PX = 56;
const beam = L.polyline([], { color: colours.ink, weight: 2, dashArray: "4 4", interactive: false });
const handle = L.marker([0, 0], { icon: L.divIcon({ className: "handle", iconSize: [16, 16] }), keyboard: false, title: "Drag to turn" });
const pin = L.circleMarker([0, 0], { radius: 5, color: "white", weight: 2, fillColor: colours.ink, fillOpacity: 1, interactive: false });
let turning = null;
let hasTurned = false;

const mayTurn = (index) =>
  index !== null && !bench.view.preview && !bench.corners && !isOmni(state.plan.antennas[index]) && !sectorLocksOf(state.plan.antennas[index]).includes("azimuth_deg");

function showHandle() {
  if (bench.place) pin.setLatLng(bench.place).addTo(map);
  else pin.remove();
  if (!bench.view || !mayTurn(state.picked)) return void [beam.remove(), handle.remove()];
  const { x, y, azimuth_deg } = pickedAntenna();
  const [angle, reach_m] = [radians(turning?.azimuth_deg ?? azimuth_deg), (HANDLE_PX / meshPxAt(map.getZoom())) * grid.mesh_m];
  const tip = [y + reach_m * Math.cos(angle), x + reach_m * Math.sin(angle)];
  beam.setLatLngs([[y, x], tip]).addTo(map);
  handle.setLatLng(tip).addTo(map);
}

// Only the picked sector turns, so that dragging the map never changes the network by accident.
map.getContainer().addEventListener(
  "pointerdown",
  (event) => {
    hasTurned = false;
    if (event.button || !bench.view || !mayTurn(state.picked)) return;
    if (event.target !== handle.getElement() && !pickedAntenna().cells.includes(under(map.mouseEventToLatLng(event)).sector)) return;
    turning = { from: [event.clientX, event.clientY] };
    map.dragging.disable();
  },
  true,
);

document.addEventListener("pointermove", (event) => {
  if (!turning || !pickedAntenna()) return;
  hasTurned ||= Math.hypot(event.clientX - turning.from[0], event.clientY - turning.from[1]) > SLACK_PX;
  if (!hasTurned) return;
  const [{ lng, lat }, { x, y }] = [map.mouseEventToLatLng(event), pickedAntenna()];
  const azimuth_deg = (Math.round((Math.atan2(lng - x, lat - y) * 180) / Math.PI) + 360) % 360;
  turning.azimuth_deg = azimuth_deg;
  showHandle();
  change(() => ({ azimuth_deg }), turning);
});

for (const name of ["pointerup", "pointercancel"]) {
  document.addEventListener(name, () => {
    if (!turning) return;
    turning = null;
    map.dragging.enable();
    enqueue(showHandle);
  });
}

map.on("zoomend", showHandle);
map.on("click", ({ latlng }) => {
  if (hasTurned || !bench.view) return;
  if (bench.corners) return drawFocus([...bench.corners, [latlng.lng, latlng.lat]]);
  const { point, sector, candidate } = under(latlng);
  const server = state.plan.server[point] ?? codes.outside;
  const index = sector ?? (candidate || server < 0 ? null : server);
  bench.place = sector === null && !candidate && server !== codes.outside ? latlng : null;
  pick(state.plan.antennas[index]?.site ?? candidate?.site ?? null, index);
});
