// The figures, the finder, the lists of problems, and what a place hears.

const LISTED = 100;
const FOUND = 8;
const HEARD = data.carriers.length > 1 ? 3 : 5; // on each carrier
const MARKED = 10; // findings of each kind

const siteNamed = new Map(candidates.map((candidate) => [candidate.site, candidate]));
const indexOf = (antenna) => antenna.antenna - 1;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const aimOf = (antenna) => (isOmni(antenna) ? "omni" : `${antenna.azimuth_deg}°`);
const cellName = (antenna) => antenna.cell || [antenna.site, aimOf(antenna), antenna.carrier].filter(Boolean).join(" · ");
const trend = ({ change, better }) => (!change ? "" : better ? "better" : "worse");
const listRow = (name, onclick, finding) => holding("li", button(name, onclick), element("span", finding));
const cellRow = (antenna, finding) => listRow(cellName(antenna), () => visit(antenna.site, indexOf(antenna)), finding);

function visit(site, index = null) {
  bench.place = null;
  pick(site, index);
  goTo(siteNamed.get(site), { marked: false });
}

function showFigures() {
  const { figures, feasible, changes, canUndo, canRedo, preview } = bench.view;
  const tile = (figure) =>
    holding("div", holding("dt", figure.name, element("span", figure.change, trend(figure))), holding("dd", element("b", figure.value)));
  one("#figures").replaceChildren(...figures.map(tile));
  const verdict = element("span", feasible ? "✓ Feasible" : "✗ Not feasible", feasible ? "better" : "worse");
  one("#verdict").replaceChildren(verdict, element("span", ` · ${counted(changes, "change")}`, "note"));
  one("#undo").disabled = !canUndo || preview;
  one("#redo").disabled = !canRedo || preview;
}

function showProblems() {
  const { removed, preview, explanation } = bench.view;
  const offRow = ({ site, sector, carrier, name, azimuth_deg }) => {
    const on = button("Switch on", () => switchOn(site, sector, carrier));
    return holding("li", button(cellName({ cell: name, site, azimuth_deg, carrier }), () => visit(site)), holding("span", preview ? "" : on));
  };
  one("#explanation").textContent = explanation;
  showList("removed", removed.slice(0, LISTED).map(offRow), removed.length);
  if (state.plan.findings) return;
  one("#diagnosis").ariaBusy = "true";
  if (!one("[data-panel=problems]").hidden) enqueue(showDiagnosis, "diagnosis");
}

function showList(name, rows, count) {
  one(`#${name} small`).textContent = `${count || "none"}${count > rows.length ? `; the first ${rows.length}` : ""}`;
  one(`#${name} ul`).replaceChildren(...rows);
}

// It takes a pass over the whole map, so it is made only while its panel is open.
async function showDiagnosis() {
  if (state.plan.findings) return;
  const findings = (await askJson("diagnosis", wanted())).map((found) => ({ ...found, x: found.x_m, y: found.y_m }));
  const { plan } = state;
  const row = (found) => {
    const lead = () => {
      if (state.plan.findings !== plan.findings) return;
      const cell = state.plan.antennas[found.cells[0]];
      bench.place = found.kind === "polluted" ? L.latLng(found.y, found.x) : null;
      showCarrier(data.carriers.length > 1 ? found.carrier : "");
      pick(cell.site, indexOf(cell));
      goTo(found, { marked: found.x !== cell.x || found.y !== cell.y });
    };
    return holding("li", element("span", found.rank), button(found.message, lead));
  };
  for (const { id } of all("#diagnosis > div")) {
    const own = findings.filter(({ kind }) => kind === id);
    showList(id, own.map(row), own[0]?.of ?? 0);
  }
  plan.findings = findings.filter(({ rank }) => rank <= MARKED).sort((first, second) => second.rank - first.rank);
  one("#diagnosis").ariaBusy = "false";
  drawMap();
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
  const { antennas } = state.plan;
  const row = ([index, level]) => {
    const name = cellName({ ...antennas[index], carrier: "" });
    return listRow(name, () => pick(antennas[index].site, index), `${level.toFixed(1)} dBm`);
  };
  const rows = data.carriers.flatMap((carrier) => {
    const own = heard.filter(([index]) => antennas[index].carrier === carrier).slice(0, HEARD);
    const title = data.carriers.length > 1 ? [holding("li", element("b", carrier))] : [];
    return [...title, ...(own.length ? own.map(row) : [element("li", "No cell is heard here.", "note")])];
  });
  one("#place ul").replaceChildren(...rows);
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

one("#place h3 button").onclick = () => {
  bench.place = null;
  showHandle();
  showPlace();
};
one("#find").oninput = showFound;
one("#find").onkeydown = ({ key }) => key === "Enter" && one("#find").value && one("#found button")?.click();
one("#found").onclick = () => {
  one("#find").value = "";
  one("#found").hidden = true;
  document.activeElement.blur();
};
