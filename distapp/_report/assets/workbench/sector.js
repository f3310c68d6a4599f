// What is done to a whole sector or site: its carriers, its locks, and adding or switching off.

const USUAL_TILT_DEG = 4;
const sectorsOn = (site) => onSite(site).filter((antenna) => antenna.cells[0] === indexOf(antenna));
const cellsOf = (antenna) => antenna.cells.map((index) => state.plan.antennas[index]);
const pickLast = (antennas) => antennas.length - 1;
const hardwareOf = ({ site, type, azimuth_deg, mechanical_tilt_deg, height_m }) => ({ site, type, azimuth_deg, mechanical_tilt_deg, height_m });

function nearestCell(site, fits) {
  const { x, y } = siteNamed.get(site);
  const away = (antenna) => Math.hypot(antenna.x - x, antenna.y - y);
  return state.plan.antennas.filter(fits).sort((first, second) => away(first) - away(second))[0];
}

// Tuned like the model, or else like the nearest cell on that carrier.
function newCell(hardware, carrier, model = nearestCell(hardware.site, (antenna) => antenna.carrier === carrier)) {
  const { power, tilt } = rangesOf({ ...hardware, carrier });
  const electrical = model ? model.downtilt_deg - model.mechanical_tilt_deg : USUAL_TILT_DEG;
  const downtilt_deg = within(electrical + hardware.mechanical_tilt_deg, tilt);
  return { ...hardware, carrier, power_dbm: within(model?.power_dbm ?? power[1], power), downtilt_deg };
}

// With the type and the carriers of the nearest sector.
function newSector(site, azimuth) {
  const model = nearestCell(site, (antenna) => !isOmni(antenna));
  const type = typeNamed.get(model?.type) ?? data.types.find(({ directive }) => directive) ?? data.types[0];
  const height_m = model?.site === site ? model.height_m : null;
  const hardware = { site, type: type.name, azimuth_deg: type.directive ? azimuth : 0, mechanical_tilt_deg: 0, height_m };
  return model ? cellsOf(model).map((cell) => newCell(hardware, cell.carrier, cell)) : [newCell(hardware, type.on[0][0])];
}

function widestGapDeg(site) {
  const aims = sectorsOn(site).map((antenna) => antenna.azimuth_deg).sort((first, second) => first - second);
  const gaps = aims.map((aim, at) => (aims[at + 1] ?? aims[0] + 360) - aim);
  const widest = gaps.indexOf(Math.max(...gaps));
  return Math.round(aims[widest] + gaps[widest] / 2) % 360;
}

// A cell that was switched off comes back as it was, on the hardware that its sector now has.
function switchOn(site, sector, carrier) {
  const argumentsNow = () => {
    const isOwn = (cell) => cell.site === site && cell.sector === sector;
    const was = bench.view.removed.find((cell) => isOwn(cell) && cell.carrier === carrier);
    const hardware = hardwareOf(state.plan.antennas.find(isOwn) ?? was);
    return { antennas: [{ ...newCell(hardware, carrier, was), sector, name: was?.name ?? "" }] };
  };
  bench.site = site;
  act("add", argumentsNow, { pickAfter: pickLast });
}

function switchOff(antennasNow) {
  act("remove", () => {
    const indices = bench.view.preview ? [] : antennasNow().map(indexOf);
    return indices.length ? { indices } : null;
  });
}

const switchCellOff = () => switchOff(() => (pickedAntenna() ? [pickedAntenna()] : []));

// "sector" or "site", if one of them holds the cell.
function wholeLock(antenna) {
  const holds = (cells, name) => cells.some(({ locked }) => locked.includes(name)) && name;
  return holds(onSite(antenna.site), "site") || holds(cellsOf(antenna), "sector");
}

const locksOf = (antenna) => (wholeLock(antenna) ? data.lockable : antenna.locked);
const sectorLocksOf = (antenna) => cellsOf(antenna).flatMap(locksOf);

function setLock(isLocked, whole = null) {
  act("lock", () => pickedAntenna() && !bench.view.preview && { indices: [state.picked], locked: isLocked(pickedAntenna()), whole });
}

const toggleLock = () => setLock(({ locked }) => !locked.length);

function showLocks(antenna) {
  const [whole, count] = [wholeLock(antenna), locksOf(antenna).length];
  Object.assign(one("#locked"), { checked: count > 0, indeterminate: count > 0 && count < data.lockable.length, disabled: Boolean(whole) });
  Object.assign(one("[data-lock=sector]"), { checked: Boolean(whole), disabled: whole === "site" });
  one("[data-lock=site]").checked = whole === "site";
}

function showCarriers(picked) {
  const row = (carrier) => {
    const cell = cellsOf(picked).find((own) => own.carrier === carrier);
    const ranges = rangesOf({ ...picked, carrier });
    const box = Object.assign(element("input"), { type: "checkbox", checked: Boolean(cell), ariaLabel: `${carrier} on air`, value: carrier });
    box.disabled = cell ? locksOf(cell).length > 0 : !ranges || Boolean(wholeLock(picked));
    const cellNow = () => state.plan.antennas.filter((own) => sectorKey(own) === sectorKey(picked) && own.carrier === carrier);
    box.onchange = () => (cell ? switchOff(cellNow) : switchOn(picked.site, picked.sector, carrier));
    const electrical = cell && cell.downtilt_deg - cell.mechanical_tilt_deg + ranges.patternTilt;
    const figures = cell ? [`${cell.power_dbm} dBm`, `${electrical}°`, `${cell.load.toFixed(1)}%`] : ["", "", ranges ? "off" : "not on this type"];
    const name = cell ? button(carrier, () => pick(cell.site, indexOf(cell))) : carrier;
    const line = holding("tr", holding("th", box, " ", name), ...figures.map((text) => element("td", text)));
    line.lastChild.className = cell?.overloaded ? "worse" : "";
    return Object.assign(line, { className: cell === picked ? "picked" : "" });
  };
  one("#cells tbody")?.replaceChildren(...data.carriers.map(row));
}

one("#locked").onchange = toggleLock;
for (const box of all("[data-lock]")) {
  box.onchange = ({ target: { checked } }) => setLock(() => checked, box.dataset.lock);
}
one("#sector-off").onclick = () => switchOff(() => (pickedAntenna() ? cellsOf(pickedAntenna()) : []));
one("#site-off").onclick = () => switchOff(() => onSite(bench.site));
one("#add-sector").onclick = () => act("add", () => ({ antennas: newSector(bench.site, widestGapDeg(bench.site)) }), { pickAfter: pickLast });
one("#open-site").onclick = () => {
  const count = data.types.some(({ directive }) => directive) ? Math.min(3, data.maxSectors) : 1;
  const antennas = Array.from({ length: count }, (_, at) => newSector(bench.site, (360 * at) / count)).flat();
  act("add", () => (onSite(bench.site).length ? null : { antennas }), { pickAfter: pickLast });
};
