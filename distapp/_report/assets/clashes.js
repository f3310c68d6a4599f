// Draws what clash_layer.py made on the map, with a switch for each carrier. Returns what takes it away.

const CLASH_WIDTHS_PX = [0.4, 6];

function showClashes({ cells, pairs, unit, colours: inks }, controls) {
  // Text goes in as nodes, since Leaflet reads a string as HTML.
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const [renderer, groups] = [L.canvas({ tolerance: 3 }), new Map()];
  const [least, most] = CLASH_WIDTHS_PX;
  const heaviest = pairs.reduce((so, { weight }) => Math.max(so, weight), 0) || 1;
  // The worst come last, and so lie on top.
  for (const { cells: rows, weight, broken } of pairs.toReversed()) {
    const ends = rows.map((row) => cells[row]);
    const share = Math.sqrt(weight / heaviest);
    const style = broken.length
      ? { renderer, color: inks.broken, weight: 3 }
      : { renderer, color: inks.clash, weight: least + (most - least) * share, opacity: 0.3 + 0.6 * share };
    const places = ends.map(({ x, y }) => [y, x]);
    const mark = ends.length > 1 ? L.polyline(places, style) : L.circleMarker(places[0], style);
    const names = ends.map(({ name, values }) => `${name} (${values.join(" ")})`).join(" and ");
    const textContent = `${names}: ${[...broken, `${weight.toPrecision(3)} ${unit}`].join(", ")}`;
    mark.bindTooltip(() => element("span", { textContent }), { sticky: true });
    if (!groups.has(ends[0].carrier)) groups.set(ends[0].carrier, L.layerGroup());
    groups.get(ends[0].carrier).addLayer(mark);
  }
  const switches = [...groups.keys()].sort().map((carrier) => {
    const group = groups.get(carrier).addTo(map);
    const [label, box] = [element("label"), element("input", { type: "checkbox", checked: true })];
    box.onchange = () => (box.checked ? group.addTo(map) : group.remove());
    label.append(box, carrier ? ` Clashes on ${carrier}` : " Clashes");
    return label;
  });
  controls.append(...switches);
  return () => [...groups.values(), ...switches, renderer].forEach((part) => part.remove());
}
