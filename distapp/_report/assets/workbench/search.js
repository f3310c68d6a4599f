// Starting, watching and stopping a search, and deciding on what it proposes.

const VERDICTS = { accepted: "accepted", rejected: "rejected", overtaken: "edited since" };
const isSearching = ({ state: now }) => ["running", "stopping", "watching"].includes(now);

// Figures side by side. A column is its title, its figures and, maybe, its buttons.
function showSides(table, columns) {
  const line = (name, cells) => holding("tr", element("th", name), ...cells);
  const title = ([name]) => Object.assign(element("th", name), { title: name });
  const rows = columns[0][1].map(({ name }, at) =>
    line(name, columns.map(([, figures]) => element("td", figures[at].value, trend(figures[at])))),
  );
  if (columns.some((column) => column[2])) rows.push(line("", columns.map(([, , buttons = []]) => holding("td", ...buttons))));
  table.replaceChildren(holding("thead", line("", columns.map(title))), holding("tbody", ...rows));
}

function showProgress(search) {
  one("#start").hidden = ["running", "stopping"].includes(search.state);
  one("#start").disabled = search.state === "watching";
  Object.assign(one("#stop"), { hidden: !one("#start").hidden, disabled: search.state === "stopping" });
  one("#progress").hidden = !search.message;
  one("#progress progress").hidden = !isSearching(search);
  Object.assign(one("#progress p"), { textContent: search.message, className: search.state === "failed" ? "worse" : "" });
}

function decide(accept, key = null) {
  if (accept) bench.preview = false;
  act("decide", () => ({ accept, key }));
}

function stepRow({ key, state: verdict, site, work, tasks, mends, price }, at) {
  const row = holding("li", button(`${at + 1}. ${site}`, () => goTo(siteNamed.get(site), { marked: true })));
  if (verdict !== "open") row.append(element("span", VERDICTS[verdict], verdict === "accepted" ? "better" : ""));
  if (["open", "rejected"].includes(verdict)) row.append(button("Accept", () => decide(true, key), ""));
  if (verdict === "open") row.append(button("Reject", () => decide(false, key), ""));
  const effort = `${work === "remote" ? "Remote" : "A visit"}${price === null ? "" : `, for ${price.toLocaleString("en")}`}`;
  row.append(element("small", [...tasks, effort].join("\n")), element("p", mends && `Mends: ${mends}`));
  return row;
}

function showSearch() {
  const { search, proposal, preview, now, cells } = bench.view;
  const locks = cells.locked;
  showProgress(search);
  const locked = locks.filter((names) => names.length).length;
  one("#lock-count").textContent = `${locked} of ${locks.length} locked`;
  one("#lock-all").disabled = preview || !locks.length;
  one("#unlock-all").disabled = preview || !locked;
  one("#previewing").hidden = !preview;
  one("#preview").checked = preview;
  one("#proposal").hidden = !proposal;
  if (!proposal) return;
  showSides(one("#proposal table"), [["Yours", now], ["Proposed", proposal.figures]]);
  const steps = proposal.steps ?? [];
  const open = steps.filter((item) => item.state === "open").length;
  one("#proposal h3").textContent = steps.length ? `${open} of ${steps.length} open` : proposal.steps ? "No changes" : "Searching";
  one("#accept-all").disabled = one("#reject-all").disabled = !open;
  one("#proposal ul").replaceChildren(...steps.map(stepRow));
}

function retuneLimits(form) {
  const numbers = all("#limits [type=number]").map((input) => [input.name, input.valueAsNumber]);
  return { actions: new FormData(form).getAll("actions"), ...Object.fromEntries(numbers) };
}

function setPreview(shown) {
  bench.preview = shown;
  enqueue(refresh, "view");
}

one("#search-form").onsubmit = (event) => {
  event.preventDefault();
  const form = event.target;
  const retune = form.kind.value === "retune" ? retuneLimits(form) : null;
  if (retune?.actions.length === 0) return say("A re-tune needs something that it may change. Tick at least one.");
  bench.preview = true;
  one("#limits details").open = false;
  act("start_search", () => ({ seconds: form.seconds.valueAsNumber, retune }));
};
one("#kind").onchange = ({ target }) => (one("#limits").hidden = one("#limits").disabled = target.value !== "retune");
one("#stop").onclick = () => act("stop_search");
one("#lock-all").onclick = () => act("lock", () => ({ locked: true }));
one("#unlock-all").onclick = () => act("lock", () => ({ locked: false }));
one("#preview").onchange = ({ target }) => setPreview(target.checked);
one("#previewing button").onclick = () => setPreview(false);
one("#accept-all").onclick = () => decide(true);
one("#reject-all").onclick = () => decide(false);
