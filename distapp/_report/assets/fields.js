// Antennas and points in words. Users' text only ever reaches the page as text nodes.

function element(tag, text, className) {
  const node = document.createElement(tag);
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

const loadPercent = (antenna) => 100 * (antenna.load_erl / antenna.capacity_erl);
const isOmni = (antenna) => antenna.width_deg === 360;

// A field without decimals is text.
const FIELDS = [
  { title: "Antenna", value: (a) => a.antenna, decimals: 0 },
  { title: "Site", value: (a) => a.site },
  { title: "Type", value: (a) => a.type },
  { title: "Power, dBm", value: (a) => a.power_dbm, decimals: 0 },
  { title: "Azimuth, °", value: (a) => (isOmni(a) ? null : a.azimuth_deg), decimals: 0 },
  { title: "Downtilt, °", value: (a) => (isOmni(a) ? null : a.downtilt_deg), decimals: 0 },
  { title: "Load, Erl", value: (a) => a.load_erl, decimals: 2 },
  { title: "Load, %", value: loadPercent, decimals: 1 },
  { title: "Points", value: (a) => a.points, decimals: 0 },
  { title: "Shape", value: (a) => a.shape, decimals: 2 },
  { title: "Status", value: (a) => a.status, optional: true },
];

function planFields() {
  return FIELDS.filter((field) => !field.optional || state.plan.antennas.some(field.value));
}

function fieldText(field, antenna) {
  const value = field.value(antenna);
  if (value === null) return "–";
  return field.decimals === undefined ? value : value.toFixed(field.decimals);
}

function showDetails() {
  const antenna = state.plan.antennas[state.picked];
  const pair = (field) => [element("dt", field.title), element("dd", fieldText(field, antenna))];
  document.querySelector("#details dl").replaceChildren(...(antenna ? planFields().flatMap(pair) : []));
  document.querySelector("#details .note").hidden = Boolean(antenna);
}

const antennaName = (antenna) => `antenna ${antenna.antenna} on ${antenna.site}`;

function describePoint(point) {
  const { server, antennas, level, interference } = state.plan;
  if (point < 0 || server[point] === codes.outside) return ["Not a service point"];
  const gap = server[point] === codes.unreachable ? "Unreachable from any candidate" : "Uncovered";
  const lines = [server[point] >= 0 ? `Served by ${antennaName(antennas[server[point]])}` : gap];
  if (level) {
    const dbm = decibels(level[point]);
    lines.push(Number.isNaN(dbm) ? "No audible signal" : `Level ${dbm.toFixed(1)} dBm`);
    lines.push(`Interference ${decibels(interference[point]).toFixed(1)} dB`);
  }
  return [...lines, `Demand ${Number(demand[point].toPrecision(3))} Erl`];
}
