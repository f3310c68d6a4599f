// Antennas and points in words. Users' text only ever reaches the page as text nodes.

function element(tag, text, className) {
  const node = document.createElement(tag);
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

const isProposed = (site) => site.startsWith(data.proposedPrefix);
const isOmni = (antenna) => antenna.width_deg === 360;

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
}

const antennaName = ({ antenna, site, cell: name }) => `antenna ${antenna} on ${site}${name ? ` (${name})` : ""}`;

function describePoint(point) {
  const { server, antennas, values } = state.plan;
  if (point < 0 || server[point] === codes.outside) return ["Not a service point"];
  const antenna = antennas[server[point]];
  const gap = server[point] === codes.unreachable ? "Unreachable from any candidate" : "Uncovered";
  const lines = [antenna ? `Served by ${antennaName(antenna)}` : gap];
  const level = values.level ?? values.rsrp;
  if (level && Number.isNaN(level(point))) lines.push("No audible signal");
  for (const [name, { readout, unit, byCell }] of Object.entries(data.layers)) {
    const value = byCell ? antenna?.[name] : values[name]?.(point);
    if (readout && Number.isFinite(value)) lines.push(`${readout} ${value.toFixed(1)}${unit === "%" ? "" : " "}${unit}`);
  }
  return [...lines, `Demand ${Number(demand[point].toPrecision(3))} ${data.trafficUnit}`];
}
