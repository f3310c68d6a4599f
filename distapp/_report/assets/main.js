// Ties the controls, the map and the table together.

const frontIndex = (mark) => Number(mark.id.split("-")[2]);
let wanted;

function pick(index) {
  state.picked = index;
  showDetails();
  drawTable();
  showLayer(state.layer);
}

async function showPlan(index, carrier = state.carrier, picked = null) {
  const request = (wanted = { index });
  const plan = await unpackPlan(data.plans[index], carrier);
  if (wanted !== request) return;
  Object.assign(state, { plan, carrier });
  for (const part of all("[data-plan]")) part.hidden = Number(part.dataset.plan) !== index;
  for (const radio of all("[name=plan]")) radio.checked = Number(radio.value) === index;
  for (const menu of all("select#plans")) menu.value = index;
  for (const mark of all("[id^=front-]")) {
    // The last mark in an SVG is drawn on top.
    if (mark.classList.toggle("picked", frontIndex(mark) === index)) mark.parentNode.append(mark);
  }
  document.getElementById("no-signal").hidden = Object.keys(plan.values).length > 0;
  for (const radio of all("[name=layer]")) radio.disabled = !plan.layers.includes(radio.value);
  if (!plan.layers.includes(state.layer)) state.layer = "cells";
  pick(picked);
  Object.assign(document.body.dataset, { showing: index, carrier });
}

if (data.clashes) showClashes(data.clashes, document.getElementById("overlays"));
await showPlan(data.shown);

document.getElementById("plans")?.addEventListener("change", ({ target }) => showPlan(Number(target.value)));
document.getElementById("carriers")?.addEventListener("change", ({ target }) => showPlan(wanted.index, target.value));
document.getElementById("layers").addEventListener("change", ({ target }) => showLayer(target.value));

for (const mark of all("[id^=front-]")) {
  const title = document.createElementNS(mark.namespaceURI, "title");
  title.textContent = document.getElementById("plans").options[frontIndex(mark)].text;
  const [dot, ring] = [mark.querySelector("use"), document.createElementNS(mark.namespaceURI, "circle")];
  for (const [name, value] of [["cx", dot.getAttribute("x")], ["cy", dot.getAttribute("y")], ["r", 6.5]]) {
    ring.setAttribute(name, value);
  }
  mark.append(title, ring);
  mark.onclick = () => showPlan(frontIndex(mark));
}

map.on("click", ({ latlng }) => {
  const { point, sector } = under(latlng);
  const server = state.plan.server[point];
  spotlight.remove();
  pick(sector ?? (server >= 0 ? server : null));
});

// A cell is shown on its own carrier's map, since the combined one may hold little of it.
document.addEventListener("click", async ({ target }) => {
  const { antenna, x, y } = target.closest("[data-antenna], [data-x]")?.dataset ?? {};
  const cell = state.plan.antennas[antenna];
  if (cell && document.getElementById("carriers") && cell.carrier !== state.carrier) {
    await showPlan(wanted.index, cell.carrier, Number(antenna));
  } else if (cell) {
    pick(Number(antenna));
  }
  if (x) goTo({ x: Number(x), y: Number(y) }, { marked: true });
  else if (cell) goTo(cell, { marked: false });
});
