// The controls of legend.html.

const all = (selector) => [...document.querySelectorAll(selector)];

function showLayer(layer, isStale = undefined) {
  state.layer = layer;
  for (const radio of all("[name=layer]")) radio.checked = radio.value === layer;
  for (const radio of all("[name=carrier]")) radio.checked = radio.value === state.carrier;
  for (const legend of all("[data-layer]")) legend.hidden = legend.dataset.layer !== layer;
  drawMap(isStale);
}

for (const box of all("#overlays input")) {
  box.checked = state[box.name]; // a reload may have restored another value
  box.onchange = () => {
    state[box.name] = box.checked;
    drawMap();
  };
}
