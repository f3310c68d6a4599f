// Antennas and points in words. Users' text only ever reaches the page as text nodes.

function element(tag, text, className) {
  const node = document.createElement(tag);
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

const isProposed = (site) => site.startsWith(data.proposedPrefix);
const isOmni = (antenna) => antenna.width_deg === 360;
const isOnShownCarrier = ({ carrier }) => !state.carrier || carrier === state.carrier;
// One cell stands for its sector on the map.
const isDrawn = (antenna) => (state.carrier ? isOnShownCarrier(antenna) : !antenna.cells || antenna.cells[0] === antenna.antenna - 1);

// A field without decimals is text.
const FIELDS = data.columns.map((column) => ({
  ...column,
  value: (antenna) => (column.directive_only && isOmni(antenna) ? null : (antenna[column.key] ?? null)),
}));

function planFields() {
  return FIELDS.filter((field) => !field.optional || state.plan.antennas.some((a) => field.value(a) !== null));
}

function fieldText(field, antenna) {
  const value = field.value(antenna);
  if (value === null) return "–";
  return field.decimals === null ? value : value.toFixed(field.decimals);
}

function showDetails() {
  const antenna = state.plan.antennas[state.picked];
  const pair = (field) => [element("dt", field.title), element("dd", fieldText(field, antenna))];
  document.querySelector("#details dl").replaceChildren(...(antenna ? planFields().flatMap(pair) : []));
  document.querySelector("#details .note").hidden = Boolean(antenna);
  showSectorCells(antenna?.cells ?? []);
}

function showSectorCells(indices) {
  const row = (tag, [first, ...others]) => {
    const line = element("tr", "");
    line.append(element(tag, first, "text"), ...others.map((text) => element(tag, text)));
    return line;
  };
  const rows = indices.map((index) => {
    const { carrier, power_dbm, electrical_tilt_deg, load, overloaded } = state.plan.antennas[index];
    const line = row("td", [carrier, `${power_dbm} dBm`, `${electrical_tilt_deg}°`, `${load.toFixed(1)}%`]);
    line.dataset.antenna = index;
    line.classList.toggle("picked", index === state.picked);
    line.classList.toggle("overloaded", overloaded);
    return line;
  });
  const table = document.querySelector("#details table");
  table.replaceChildren(row("th", ["On this sector", "Power", "E-tilt", "Load"]), ...rows);
  table.hidden = rows.length === 0;
}

const antennaName = ({ antenna, site, carrier, cell: name = carrier }) => `antenna ${antenna} on ${site}${name ? ` (${name})` : ""}`;

function describePoint(point) {
  const { server, antennas, values } = state.plan;
  if (point < 0 || server[point] === codes.outside) return ["Not a service point"];
  const antenna = antennas[server[point]];
  const gap = server[point] === codes.unreachable ? "Unreachable from any candidate" : `Uncovered${state.carrier && ` on ${state.carrier}`}`;
  const lines = [antenna ? `Served by ${antennaName(antenna)}` : gap];
  const level = values.level ?? values.rsrp;
  if (level && Number.isNaN(level(point))) lines.push("No audible signal");
  for (const [name, { readout, unit, byCell, scale }] of Object.entries(data.layers)) {
    const value = byCell ? antenna?.[name] : values[name]?.(point);
    if (!readout || !Number.isFinite(value)) continue;
    const named = scale.names[scale.breaks.filter((limit) => value > limit).length];
    lines.push(`${readout} ${named ?? `${value.toFixed(1)}${unit === "%" ? "" : " "}${unit}`}`);
  }
  return [...lines, `Demand ${Number(demand[point].toPrecision(3))} ${data.trafficUnit}`];
}
