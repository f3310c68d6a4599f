// The antenna table: sorted, filtered, and in pages so that a country's plan stays quick.

const PAGE_ROWS = 250;
const antennaSection = document.getElementById("antennas");
const inTable = (selector) => antennaSection.querySelector(selector);
const listing = { field: FIELDS[0], descending: false, page: 0 };
const collator = new Intl.Collator("en", { numeric: true });

function listedAntennas() {
  const { field, descending } = listing;
  const wanted = inTable("input").value.trim().toLowerCase();
  const compare = field.decimals === null ? collator.compare : (one, other) => one - other;
  const key = (antenna) => field.value(antenna) ?? Number.MIN_SAFE_INTEGER;
  return state.plan.antennas
    .filter((antenna) => [antenna.site, antenna.cell, antenna.carrier].some((text) => text?.toLowerCase().includes(wanted)))
    .sort((one, other) => (descending ? -1 : 1) * compare(key(one), key(other)));
}

const alignment = (field) => (field.decimals === null ? "text" : "");

function headCell(field) {
  const cell = element("th", "", alignment(field));
  const sorted = field === listing.field;
  if (sorted) cell.setAttribute("aria-sort", listing.descending ? "descending" : "ascending");
  cell.append(element("button", field.title));
  cell.onclick = () => {
    Object.assign(listing, { field, descending: sorted && !listing.descending });
    turnTo(0);
    inTable("th[aria-sort] button").focus({ preventScroll: true });
  };
  return cell;
}

function bodyRow(antenna, fields) {
  const row = element("tr", "", antenna.overloaded ? "overloaded" : "");
  row.dataset.antenna = antenna.antenna - 1;
  row.classList.toggle("picked", antenna.antenna - 1 === state.picked);
  row.append(...fields.map((field) => element("td", fieldText(field, antenna), alignment(field))));
  row.firstChild.replaceChildren(element("button", antenna.antenna, "link"));
  return row;
}

function turnTo(page) {
  const [antennas, fields] = [listedAntennas(), planFields()];
  const first = page * PAGE_ROWS;
  const shown = antennas.slice(first, first + PAGE_ROWS);
  listing.page = page;
  inTable("thead tr").replaceChildren(...fields.map(headCell));
  inTable("tbody").replaceChildren(...shown.map((antenna) => bodyRow(antenna, fields)));
  inTable(".note").textContent = shown.length ? `${first + 1} to ${first + shown.length} of ${antennas.length}` : "None";
  const hidden = antennas.length <= PAGE_ROWS;
  Object.assign(inTable("[name=previous]"), { hidden, disabled: page === 0 });
  Object.assign(inTable("[name=next]"), { hidden, disabled: first + PAGE_ROWS >= antennas.length });
  inTable(".scroller").scrollTop = 0;
}

// Draws the table at the picked antenna's row, if it has one.
function drawTable() {
  const position = listedAntennas().indexOf(state.plan.antennas[state.picked]);
  turnTo(Math.floor(Math.max(position, 0) / PAGE_ROWS));
  const scroller = inTable(".scroller");
  if (position >= 0) scroller.scrollTop = inTable(".picked").offsetTop - scroller.clientHeight / 2;
}

inTable("input").oninput = () => turnTo(0);
inTable("[name=previous]").onclick = () => turnTo(listing.page - 1);
inTable("[name=next]").onclick = () => turnTo(listing.page + 1);
