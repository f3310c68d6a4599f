// The picked site and cell: their controls and keys.

const TURN_DEG = 5;
const USUAL_TILT_DEG = 4;
const typeNamed = new Map(data.types.map((type) => [type.name, type]));
const heightsOn = new Map(data.heights);
const pickedAntenna = () => state.plan.antennas[state.picked];
const onSite = (site) => state.plan.antennas.filter((antenna) => antenna.site === site);
const within = (value, [low, high]) => Math.min(high, Math.max(low, value));
const pickLast = (antennas) => antennas.length - 1;

// Without an index, the site's first antenna, if it has one.
function pick(site, index = null) {
  bench.site = site;
  state.picked = index ?? (onSite(site).length ? onSite(site)[0].antenna - 1 : null);
  if (site !== null || bench.place) showPanel("edit");
  showEditor();
  drawMap();
  enqueue(showPlace, "place");
}

// The changes of one `drag` are one step to undo.
function change(settingsOf, drag = undefined) {
  const argumentsNow = () => {
    const settings = pickedAntenna() && !bench.view.preview && settingsOf(pickedAntenna());
    if (!settings || Object.entries(settings).every(([name, value]) => pickedAntenna()[name] === value)) return null;
    return { index: state.picked, settings, amend: Boolean(drag?.hasBegun) };
  };
  const pickAfter = () => {
    if (drag) drag.hasBegun = true;
    return state.picked;
  };
  act("change", argumentsNow, { kind: drag, pickAfter });
}

function showEditor() {
  const [antenna, siblings] = [pickedAntenna(), onSite(bench.site)];
  one("#nothing").hidden = bench.site !== null || Boolean(bench.place);
  Object.assign(one("#site"), { hidden: bench.site === null, disabled: bench.view.preview });
  one("#site h2").replaceChildren(bench.site ?? "", " ", element("small", siblings.length ? (antenna?.cell ?? "") : "candidate site"));
  const chip = (sibling) => {
    const node = button(aimOf(sibling), () => pick(sibling.site, sibling.antenna - 1), "");
    return Object.assign(node, { ariaPressed: String(sibling === antenna) });
  };
  one("#sectors").replaceChildren(...siblings.map(chip));
  one("#cell").hidden = one("#cell-off").hidden = !antenna;
  one("#sectors").hidden = one("#site-off").hidden = one("#add-sector").hidden = !siblings.length;
  one("#open-site").hidden = siblings.length > 0;
  one("#add-sector").disabled = siblings.length >= data.maxSectors || siblings.some(isOmni);
  if (antenna) showCell(antenna, bench.view.locks[state.picked]);
  showHandle();
}

function showCell(antenna, locks) {
  const type = typeNamed.get(antenna.type);
  const ranges = { azimuth_deg: [0, type.directive ? 359 : 0], downtilt_deg: type.tilt, power_dbm: type.power };
  for (const [name, [min, max]] of Object.entries(ranges)) {
    for (const input of all(`[data-setting=${name}] input`)) {
      Object.assign(input, { min, max, disabled: min === max || locks.includes(name) });
      if (!input.drag && !input.isTyping) input.value = antenna[name];
    }
  }
  one("#type").replaceChildren(...data.types.map(({ name, directive }) => new Option(directive ? name : `${name} (omni)`, name)));
  Object.assign(one("#type"), { value: antenna.type, disabled: locks.includes("type") });
  const heights = heightsOn.get(antenna.site) ?? [antenna.height_m];
  one("#height_m").replaceChildren(...heights.map((metres) => new Option(`${+metres?.toFixed(1)} m`, metres)));
  Object.assign(one("#height_m"), { value: antenna.height_m, disabled: heights.length < 2 || locks.length > 0 });
  one("#height_m").parentNode.hidden = antenna.height_m === null;
  const isPartial = locks.length > 0 && locks.length < data.lockable.length;
  Object.assign(one("#locked"), { checked: locks.length > 0, indeterminate: isPartial });
  one("#cell-off").disabled = locks.length > 0;
  // A meter turns red when its value lies beyond `high`.
  const limit = antenna.overloaded ? 0 : 1;
  Object.assign(one("#load meter"), { value: antenna.load / 100, optimum: 0, low: limit / 1.01 + 0.001, high: limit + 0.002 });
  const traffic = `${(antenna.demand_mbps ?? antenna.load_erl).toFixed(1)} ${data.trafficUnit}`;
  const load = `${antenna.load.toFixed(1)}% load${antenna.overloaded ? ", overloaded" : ""}`;
  Object.assign(one("#load span"), { textContent: `${load} · ${traffic}`, className: antenna.overloaded ? "worse" : "" });
}

// Like the site's other antennas, or else like the nearest on air.
function newAntenna(site, azimuth) {
  const { x, y } = siteNamed.get(site);
  const away = (antenna) => Math.hypot(antenna.x - x, antenna.y - y);
  const [model] = state.plan.antennas.filter((antenna) => !isOmni(antenna)).sort((first, second) => away(first) - away(second));
  const type = typeNamed.get(model?.type) ?? data.types.find(({ directive }) => directive) ?? data.types[0];
  return {
    site,
    type: type.name,
    power_dbm: model?.power_dbm ?? type.power[1],
    azimuth_deg: type.directive ? azimuth : 0,
    downtilt_deg: model?.downtilt_deg ?? within(USUAL_TILT_DEG, type.tilt),
    height_m: model?.site === site && heightsOn.has(site) ? model.height_m : null,
  };
}

function widestGapDeg(site) {
  const aims = onSite(site).map((antenna) => antenna.azimuth_deg).sort((first, second) => first - second);
  const gaps = aims.map((aim, at) => (aims[at + 1] ?? aims[0] + 360) - aim);
  const widest = gaps.indexOf(Math.max(...gaps));
  return Math.round(aims[widest] + gaps[widest] / 2) % 360;
}

function switchOff(antennasNow) {
  const argumentsNow = () => {
    const indices = bench.view.preview ? [] : antennasNow().map((antenna) => antenna.antenna - 1);
    return indices.length ? { indices } : null;
  };
  act("remove", argumentsNow, { pickAfter: () => null });
}

const switchCellOff = () => switchOff(() => (pickedAntenna() ? [pickedAntenna()] : []));
const toggleLock = () => change(() => ({ locked: bench.view.locks[state.picked].length ? [] : data.lockable }));

for (const row of all("[data-setting]")) {
  const [slider, number] = row.querySelectorAll("input");
  const setting = (value) => () => ({ [row.dataset.setting]: value });
  slider.oninput = () => change(setting(slider.valueAsNumber), (slider.drag ??= {}));
  slider.onchange = () => (slider.drag = null);
  number.oninput = () => (number.isTyping = true);
  number.onblur = () => (number.isTyping = false);
  number.onchange = () => {
    number.isTyping = false;
    if (number.value === "") showEditor();
    else change(setting(number.valueAsNumber));
  };
}
one("#type").onchange = ({ target }) => {
  const { name, power, tilt } = typeNamed.get(target.value);
  change((antenna) => ({ type: name, power_dbm: within(antenna.power_dbm, power), downtilt_deg: within(antenna.downtilt_deg, tilt) }));
};
one("#height_m").onchange = ({ target: { value } }) => change(() => ({ height_m: Number(value) }));
one("#locked").onchange = toggleLock;
one("#cell-off").onclick = switchCellOff;
one("#site-off").onclick = () => switchOff(() => onSite(bench.site));
one("#add-sector").onclick = () =>
  act("add", () => ({ antennas: [newAntenna(bench.site, widestGapDeg(bench.site))] }), { pickAfter: pickLast });
one("#open-site").onclick = () => {
  const count = data.types.some(({ directive }) => directive) ? Math.min(3, data.maxSectors) : 1;
  const antennas = Array.from({ length: count }, (_, at) => newAntenna(bench.site, (360 * at) / count));
  act("add", () => (onSite(bench.site).length ? null : { antennas }), { pickAfter: pickLast });
};
const stepBack = () => act("undo", () => (one("#undo").disabled ? null : {}));
const stepForward = () => act("redo", () => (one("#redo").disabled ? null : {}));
one("#undo").onclick = stepBack;
one("#redo").onclick = stepForward;

function nudge(name, step) {
  change((antenna) => {
    const { directive, tilt, power } = typeNamed.get(antenna.type);
    if (name === "azimuth_deg") return directive && { [name]: (antenna[name] + step + 360) % 360 };
    return { [name]: within(antenna[name] + step, name === "power_dbm" ? power : tilt) };
  });
}

function pickNext(step) {
  const { antennas } = state.plan;
  const antenna = antennas.at(((state.picked ?? (step > 0 ? -1 : 0)) + step) % antennas.length);
  if (!antenna) return;
  pick(antenna.site, antenna.antenna - 1);
  map.panInside([antenna.y, antenna.x], { padding: [80, 80], animate: false });
}

function letGo() {
  bench.place = null;
  one("#found").click();
  pick(null);
}

const KEYS = {
  a: () => nudge("azimuth_deg", -TURN_DEG),
  d: () => nudge("azimuth_deg", TURN_DEG),
  w: () => nudge("downtilt_deg", -1),
  s: () => nudge("downtilt_deg", 1),
  q: () => nudge("power_dbm", -1),
  e: () => nudge("power_dbm", 1),
  l: toggleLock,
  ",": () => pickNext(-1),
  ".": () => pickNext(1),
  "/": () => one("#find").focus(),
  delete: switchCellOff,
  escape: letGo,
};

document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  const isCommand = event.ctrlKey || event.metaKey;
  const typing = isCommand ? "input:not([type]), [type=search]" : "select, input:not([type=radio], [type=checkbox], [type=range])";
  if (!bench.view || event.altKey || (event.target.matches(typing) && key !== "escape")) return;
  const job = isCommand ? { z: event.shiftKey ? stepForward : stepBack, y: stepForward }[key] : KEYS[key];
  if (!job) return;
  event.preventDefault();
  job();
});
