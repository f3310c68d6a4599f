// Talks to the server, one request at a time, so that each acts on what the last one left.

const one = (selector) => document.querySelector(selector);
const token = new URLSearchParams(location.search).get("token");
const MESSAGE_MS = 8000;
const NO_SERVER = "The server does not answer. Your edits are saved: start distapp serve again, and open the address that it prints.";

// `view` is the server's last word. `site` is the picked one, which may have no antenna, and `place` the marked one.
// `corners` are those of a focus area while it is being drawn.
const bench = { view: null, layer: "cells", carrier: "", preview: false, site: null, place: null, corners: null };
const queue = [];
let messageTimer;

function say(text) {
  Object.assign(one("#message"), { textContent: text, hidden: !text });
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => (one("#message").hidden = true), MESSAGE_MS);
}

async function ask(path, query = {}, body = undefined) {
  const options = { method: body ? "POST" : "GET", headers: { Authorization: `Bearer ${token}` } };
  const response = await fetch(`${path}?${new URLSearchParams(query)}`, { ...options, body: JSON.stringify(body) }).catch(() => {
    throw new Error(NO_SERVER);
  });
  if (response.ok) return response;
  throw Object.assign(new Error((await response.json()).reason), { status: response.status });
}

const askJson = async (...request) => (await ask(...request)).json();
const wanted = () => ({ layer: bench.layer, carrier: bench.carrier, preview: bench.preview, held: bench.view?.maps.stamp ?? "" });
const refresh = async () => show(await askJson("view", wanted()));

// An index may now mean another antenna, so nothing stays picked or waiting.
async function catchUp() {
  queue.length = 1;
  await show(await askJson("view", wanted()), () => null);
}

// A job takes the place of a waiting one of the same `kind`, so that a drag never lags behind the pointer.
async function enqueue(job, kind = undefined) {
  if (kind && queue.length > 1 && queue.at(-1).kind === kind) queue.pop();
  if (queue.push({ job, kind }) > 1) return;
  document.body.ariaBusy = "true";
  for (; queue.length; queue.shift()) {
    try {
      await queue[0].job();
    } catch (error) {
      if (error.status === 409) await catchUp().catch(() => {});
      else if (bench.view) showEditor(); // the controls go back to what holds
      say(error.message);
    }
  }
  document.body.ariaBusy = "false";
}

// `argumentsNow` is called when the request's turn comes, and may call it off. `pickAfter` gets the new antennas.
function act(action, argumentsNow = () => ({}), { kind, pickAfter } = {}) {
  enqueue(async () => {
    const given = argumentsNow();
    if (!given) return;
    const view = await askJson("act", {}, { ...wanted(), revision: bench.view.revision, action, arguments: given });
    say("");
    await show(view, pickAfter);
  }, kind);
}

function button(text, onclick, className = "link") {
  return Object.assign(element("button", text, className), { onclick, type: "button" });
}

function holding(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}
