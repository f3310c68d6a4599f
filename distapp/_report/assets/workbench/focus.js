// A re-tune's focus area, drawn by clicking its corners.

const focusOutline = L.polygon([], { color: colours.ink, weight: 2, dashArray: "8 5", fill: false, interactive: false });
const focusCorners = L.layerGroup().addTo(map);

function showFocus() {
  const corners = (bench.corners ?? bench.view.focus).map(([x, y]) => [y, x]);
  if (corners.length) focusOutline.setLatLngs(corners).addTo(map);
  else focusOutline.remove();
  focusCorners.clearLayers();
  for (const corner of bench.corners ? corners : []) L.circleMarker(corner, pin.options).addTo(focusCorners);
  one("#drawing").hidden = !bench.corners;
  one("#focus span").textContent = bench.view.focus.length ? "In the focus area" : one("#focus").dataset.otherwise;
  one("#clear-focus").disabled = !bench.view.focus.length;
}

// Given null, it stops drawing.
function drawFocus(corners) {
  bench.corners = corners;
  map.doubleClickZoom[corners ? "disable" : "enable"]();
  showFocus();
}

function finishFocus() {
  const corners_m = bench.corners;
  drawFocus(null);
  if (corners_m.length) act("set_focus", () => ({ corners_m }));
}

one("#draw-focus").onclick = () => {
  if (bench.view.preview) setPreview(false);
  drawFocus([]);
};
one("#clear-focus").onclick = () => act("set_focus", () => ({ corners_m: [] }));
one("#drawing button").onclick = finishFocus;
map.on("dblclick", () => bench.corners && finishFocus());
