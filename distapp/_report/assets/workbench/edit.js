// The picked site and cell: their controls and keys.

const TURN_DEG = 5;
const typeNamed = new Map(data.types.map((type) => [type.name, type]));
const heightsOn = new Map(data.heights);
const pickedAntenna = () => state.plan.antennas[state.picked];
const onSite = (site) => state.plan.antennas.filter((antenna) => antenna.site === site);
const within = (value, [low, high]) => Math.min(high, Math.max(low, value));
const rangesOf = ({ type, carrier }) => new Map(typeNamed.get(type).on).get(carrier);

// Without an index, the site's first cell, if it has one. The map of one carrier gives way to the cell's.
function pick(site, index = null) {
  const first = onSite(site).find(isOnShownCarrier) ?? onSite(site)[0];
  bench.site = site;
  state.picked = index ?? (first ? indexOf(first) : null);
  if (site !== null) showPanel("edit");
  showEditor();
  drawMap();
  if (bench.carrier && pickedAntenna()) showCarrier(pickedAntenna().carrier);
  enqueue(showPlace, "place");
}

function showCarrier(carrier) {
  if (carrier === bench.carrier) return;
  bench.carrier = carrier;
  enqueue(refresh, "view");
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
  const [antenna, siblings] = [pickedAntenna(), sectorsOn(bench.site)];
  one("#nothing").hidden = bench.site !== null;
  Object.assign(one("#site"), { hidden: bench.site === null, disabled: bench.view.preview });
  one("#site h2").replaceChildren(bench.site ?? "", " ", element("small", siblings.length ? "" : "candidate site"));
  const chip = (sibling) => {
    const alike = cellsOf(sibling).find(({ carrier }) => carrier === antenna?.carrier) ?? sibling;
    const node = button(aimOf(sibling), () => pick(sibling.site, indexOf(alike)), "");
    return Object.assign(node, { ariaPressed: String(alike === antenna), title: `Sector ${sibling.sector}` });
  };
  one("#sectors").replaceChildren(...siblings.map(chip));
  one("#cell").hidden = one("#sector-off").hidden = !antenna;
  one("#sectors").hidden = one("#site-off").hidden = one("#add-sector").hidden = !siblings.length;
  one("#open-site").hidden = siblings.length > 0;
  one("#add-sector").disabled = siblings.length >= data.maxSectors || siblings.some(isOmni);
  if (antenna) showCell(antenna);
  showHandle();
}

function showCell(antenna) {
  const [{ directive }, { tilt, power }] = [typeNamed.get(antenna.type), rangesOf(antenna)];
  const [locks, sectorLocks] = [locksOf(antenna), sectorLocksOf(antenna)];
  // As far as the whole tilt of each cell stays in its range.
  const room = (end) => cellsOf(antenna).map((cell) => rangesOf(cell).tilt[end] - cell.downtilt_deg + cell.mechanical_tilt_deg);
  const mechanical = [Math.max(-data.mostMechanicalDeg, ...room(0)), Math.min(data.mostMechanicalDeg, ...room(1))];
  for (const [name, [min, max], isLocked] of [
    ["azimuth_deg", [0, directive ? 359 : 0], sectorLocks.includes("azimuth_deg")],
    ["mechanical_tilt_deg", mechanical, sectorLocks.includes("downtilt_deg")],
    ["downtilt_deg", tilt, locks.includes("downtilt_deg")],
    ["power_dbm", power, locks.includes("power_dbm")],
  ]) {
    for (const input of all(`[data-setting=${name}] input`)) {
      Object.assign(input, { min, max, disabled: min === max || isLocked });
      if (!input.drag && !input.isTyping) input.value = antenna[name];
    }
  }
  one("#type").replaceChildren(...data.types.map(({ name, directive }) => new Option(directive ? name : `${name} (omni)`, name)));
  Object.assign(one("#type"), { value: antenna.type, disabled: sectorLocks.includes("type") });
  const heights = heightsOn.get(antenna.site) ?? [];
  one("#height_m").replaceChildren(...heights.map((metres) => new Option(`${+metres.toFixed(1)} m`, metres)));
  Object.assign(one("#height_m"), { value: antenna.height_m, disabled: heights.length < 2 || sectorLocks.length > 0, hidden: !heights.length });
  one("#sector-off").disabled = sectorLocks.length > 0;
  one("#cell h3").textContent = antenna.cell ?? (antenna.carrier ? `The cell on ${antenna.carrier}` : "Its cell");
  showLocks(antenna);
  showCarriers(antenna);
  // A meter turns red when its value lies beyond `high`.
  const limit = antenna.overloaded ? 0 : 1;
  Object.assign(one("#load meter"), { value: antenna.load / 100, optimum: 0, low: limit / 1.01 + 0.001, high: limit + 0.002 });
  const traffic = `${antenna.traffic.toFixed(1)} ${data.trafficUnit}`;
  const load = `${antenna.load.toFixed(1)}% load${antenna.overloaded ? ", overloaded" : ""}`;
  Object.assign(one("#load span"), { textContent: `${load} · ${traffic}`, className: antenna.overloaded ? "worse" : "" });
}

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
one("#type").onchange = ({ target: { value } }) => change(() => ({ type: value }));
one("#height_m").onchange = ({ target: { value } }) => change(() => ({ height_m: Number(value) }));
const stepBack = () => act("undo", () => (one("#undo").disabled ? null : {}));
const stepForward = () => act("redo", () => (one("#redo").disabled ? null : {}));
one("#undo").onclick = stepBack;
one("#redo").onclick = stepForward;

function nudge(name, step) {
  change((antenna) => {
    const [{ directive }, { tilt, power }] = [typeNamed.get(antenna.type), rangesOf(antenna)];
    if (name === "azimuth_deg") return directive && { [name]: (antenna[name] + step + 360) % 360 };
    return { [name]: within(antenna[name] + step, name === "power_dbm" ? power : tilt) };
  });
}

function pickNext(step) {
  const { antennas } = state.plan;
  const antenna = antennas.at(((state.picked ?? (step > 0 ? -1 : 0)) + step) % antennas.length);
  if (!antenna) return;
  pick(antenna.site, indexOf(antenna));
  map.panInside([antenna.y, antenna.x], { padding: [80, 80], animate: false });
}

function letGo() {
  drawFocus(null);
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
  l: () => toggleLock(),
  ",": () => pickNext(-1),
  ".": () => pickNext(1),
  "/": () => one("#find").focus(),
  delete: () => switchCellOff(),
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
