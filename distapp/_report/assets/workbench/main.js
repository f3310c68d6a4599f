// Shows each view that the server sends, and keeps up with searches and other tabs.

const POLL_MS = 1000;
const PANELS = { edit: showEditor, problems: showProblems, search: showSearch, keep: showVariants };

function showPanel(name) {
  for (const radio of all("[name=panel]")) radio.checked = radio.value === name;
  for (const panel of all("[data-panel]")) panel.hidden = panel.dataset.panel !== name;
}

// An undo or a variant may have moved the picked antenna to another row.
function samePick(antennas) {
  const was = state.plan && pickedAntenna();
  const turn = (antenna) => Math.abs(((antenna.azimuth_deg - was.azimuth_deg + 540) % 360) - 180);
  const siblings = antennas.filter((antenna) => antenna.site === was?.site);
  if (siblings.length === (was && onSite(was.site).length)) return siblings[onSite(was.site).indexOf(was)].antenna - 1;
  return siblings.length ? siblings.sort((first, second) => turn(first) - turn(second))[0].antenna - 1 : null;
}

async function show(view, pickAfter = samePick) {
  const plan = await unpackPlan(view.plan);
  const was = { ...state };
  Object.assign(state, { picked: pickAfter(plan.antennas), plan, layer: view.layer });
  bench.view = view;
  showLayer(view.layer, staleTiles(was, planLayer.paint));
  showFigures();
  for (const showOne of Object.values(PANELS)) showOne();
  if (bench.place) await showPlace();
  document.body.dataset.revision = view.revision;
}

async function poll() {
  try {
    const { revision, search } = queue.length ? bench.view : await askJson("status");
    const seen = bench.view;
    if (one("#message").textContent === NO_SERVER && !queue.length) say("");
    if (revision > seen.revision) enqueue(catchUp);
    else if (search.stamp !== seen.search.stamp || search.state !== seen.search.state) enqueue(refresh, "view");
    else if (!queue.length) showProgress(search);
    setTimeout(poll, POLL_MS);
  } catch (error) {
    say(error.message);
    clearTimeout(messageTimer);
    if (!error.status) setTimeout(poll, 3 * POLL_MS); // a tunnel may come back, but a token never does
  }
}

one("#panels").onchange = ({ target }) => showPanel(target.value);
one("#layers").onchange = ({ target }) => {
  bench.layer = target.value;
  enqueue(refresh, "view");
};

showPanel("edit");
await enqueue(async () => {
  await refresh();
  if (bench.view.search.state === "idle") return;
  showPanel("search");
  setPreview(true);
});
if (bench.view) poll();
