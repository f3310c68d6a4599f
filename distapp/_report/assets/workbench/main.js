// Shows each view that the server sends, and keeps up with searches and other tabs.

const POLL_MS = 1000;
const PANELS = { edit: showEditor, problems: showProblems, focus: showFocus, search: showSearch, keep: showVariants };

function showPanel(name) {
  for (const radio of all("[name=panel]")) radio.checked = radio.value === name;
  for (const panel of all("[data-panel]")) panel.hidden = panel.dataset.panel !== name;
  if (state.findings === (name === "problems")) return;
  state.findings = name === "problems";
  if (state.plan?.findings) drawMap();
}

// An edit may have moved the picked cell to another row, or left only others of its sector or site.
function samePick(antennas) {
  const was = state.plan && pickedAntenna();
  const unlike = ({ sector, carrier }) => 2 * (sector !== was.sector) + (carrier !== was.carrier);
  const [best] = antennas.filter(({ site }) => site === was?.site).sort((first, second) => unlike(first) - unlike(second));
  return best ? indexOf(best) : null;
}

async function show(view, pickAfter = samePick) {
  const isSameNetwork = bench.view && !view.preview && !bench.view.preview && view.revision === bench.view.revision;
  await showMaps(view, pickAfter, isSameNetwork ? state.plan.findings : undefined);
  bench.view = view;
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

one("#panels").onchange = ({ target }) => {
  showPanel(target.value);
  if (bench.view) showProblems();
};
one("#carriers")?.addEventListener("change", ({ target }) => showCarrier(target.value));
one("#layers").onchange = ({ target }) => {
  bench.layer = target.value;
  enqueue(refresh, "view");
};

if (data.clashes) showClashes(data.clashes, one("#overlays"));
showPanel("edit");
await enqueue(async () => {
  await refresh();
  if (bench.view.search.state === "idle") return;
  showPanel("search");
  setPreview(true);
});
if (bench.view) poll();
