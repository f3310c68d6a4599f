// The figures, the finder, the lists of problems, and what a place hears.

const LISTED = 100;
const FOUND = 8;
const HEARD = 5;
const IDLE_PERCENT = 5;

const siteNamed = new Map(candidates.map((candidate) => [candidate.site, candidate]));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const aimOf = (antenna) => (isOmni(antenna) ? "omni" : `${antenna.azimuth_deg}°`);
const cellName = (antenna) => antenna.cell || `${antenna.site} · ${aimOf(antenna)}`;
const trend = ({ change, better }) => (!change ? "" : better ? "better" : "worse");
const listRow = (name, onclick, finding) => holding("li", button(name, onclick), element("span", finding));
const cellRow = (antenna, finding) => listRow(cellName(antenna), () => visit(antenna.site, antenna.antenna - 1), finding);

function visit(site, index = null) {
  bench.place = null;
  pick(site, index);
  goTo(siteNamed.get(site), { marked: false });
}

function showFigures() {
  const { figures, feasible, changes, canUndo, canRedo, preview } = bench.view;
  const tile = (figure) =>
    holding("div", element("dt", figure.name), holding("dd", element("b", figure.value), element("span", figure.change, trend(figure))));
  one("#figures").replaceChildren(...figures.map(tile));
  const verdict = element("span", feasible ? "✓ Feasible" : "✗ Not feasible", feasible ? "better" : "worse");
  one("#verdict").replaceChildren(verdict, element("span", ` · ${counted(changes, "change")}`, "note"));
  one("#undo").disabled = !canUndo || preview;
  one("#redo").disabled = !canRedo || preview;
}

function showProblems() {
  const byLoad = state.plan.antennas.toSorted((first, second) => second.load - first.load);
  const loadRow = (antenna) => cellRow(antenna, `${antenna.load.toFixed(1)}% load`);
  const offRow = ({ site, antenna }) => {
    const on = button("Switch on", () => act("add", () => ({ antennas: [antenna] })));
    const name = antenna.name || `${site} · ${antenna.azimuth_deg}°`;
    return holding("li", button(name, () => visit(site)), holding("span", bench.view.preview ? "" : on));
  };
  const lists = {
    overloaded: [byLoad.filter((antenna) => antenna.overloaded), loadRow, ""],
    idle: [byLoad.filter((antenna) => antenna.load < IDLE_PERCENT).reverse(), loadRow, ` under ${IDLE_PERCENT}% load`],
    removed: [bench.view.removed, offRow, " since the start"],
  };
  one("#explanation").textContent = bench.view.explanation;
  for (const [name, [items, row, meaning]] of Object.entries(lists)) {
    one(`#${name} small`).textContent = `${items.length || "none"}${meaning}${items.length > LISTED ? `; the first ${LISTED}` : ""}`;
    one(`#${name} ul`).replaceChildren(...items.slice(0, LISTED).map(row));
  }
}

function showFound() {
  const text = one("#find").value.trim().toLowerCase();
  const has = (name) => name?.toLowerCase().includes(text);
  const onAir = new Set(state.plan.antennas.map((antenna) => antenna.site));
  const rank = ({ site }) => (site.toLowerCase() === text ? 0 : onAir.has(site) ? 1 : 2);
  const sites = candidates.filter(({ site }) => has(site)).sort((first, second) => rank(first) - rank(second));
  const cells = state.plan.antennas.filter((antenna) => has(antenna.cell));
  const rows = [
    ...sites.slice(0, FOUND).map(({ site }) => listRow(site, () => visit(site), onAir.has(site) ? "on air" : "candidate")),
    ...cells.slice(0, FOUND).map((antenna) => cellRow(antenna, "cell")),
  ];
  one("#found").replaceChildren(...(rows.length ? rows : [element("li", "No such name", "note")]));
  one("#found").hidden = !text;
}

async function showPlace() {
  const { place } = bench;
  const { heard, profile } = place ? await askJson("place", { ...wanted(), x_m: place.lng, y_m: place.lat }) : {};
  one("#place").hidden = !bench.place || !heard;
  if (one("#place").hidden) return;
  const row = ([index, level]) => {
    const antenna = state.plan.antennas[index];
    return listRow(cellName(antenna), () => pick(antenna.site, index), `${level.toFixed(1)} dBm`);
  };
  const silence = element("li", "No cell is heard here.", "note");
  one("#place ul").replaceChildren(...(heard.length ? heard.slice(0, HEARD).map(row) : [silence]));
  one("#place figure").hidden = !profile;
  if (profile) drawProfile(profile, state.plan.antennas[heard[0][0]].site);
}

function drawProfile({ length_m, ground_m, ray_m }, site) {
  const [low, high] = [Math.min(...ground_m), Math.max(...ground_m, ...ray_m)];
  const y = (metres) => 72 - (66 * (metres - low)) / (high - low || 1);
  const ground = ground_m.map((metres, at) => [2 + (296 * at) / (ground_m.length - 1), y(metres)]);
  one("#place polygon").setAttribute("points", [[2, 80], ...ground, [298, 80]].join(" "));
  one("#place polyline").setAttribute("points", [ground[0], [2, y(ray_m[0])], [298, y(ray_m[1])]].join(" "));
  one("#place figcaption").textContent = `The ground and the ray from ${site}, over ${(length_m / 1000).toFixed(1)} km`;
}

one("#find").oninput = showFound;
one("#find").onkeydown = ({ key }) => key === "Enter" && one("#find").value && one("#found button")?.click();
one("#found").onclick = () => {
  one("#find").value = "";
  one("#found").hidden = true;
  document.activeElement.blur();
};
