// Unpacks what payload.py packed. The scripts share one scope, in the order that the page lists them.

const data = JSON.parse(document.getElementById("data").textContent);
const { grid, codes, colours } = data;

function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

async function unpackRaster(text, Type) {
  return new Type(await inflate(text).arrayBuffer());
}

// A layer's raster, as the function from a point to its value, or to NaN where it has none.
async function unpackValues({ steps, stepsPerUnit }) {
  const raster = await unpackRaster(steps, Int16Array);
  return (point) => (raster[point] === data.noValue ? NaN : raster[point] / stepsPerUnit);
}

// With the maps of that carrier, where the plan has them, and otherwise with those of all carriers together.
async function unpackPlan(packed, carrier = "") {
  const maps = packed.carriers?.find(({ name }) => name === carrier) ?? packed;
  const values = {};
  for (const [name, raster] of Object.entries(maps.rasters)) values[name] = await unpackValues(raster);
  return {
    antennas: await inflate(packed.antennas).json(),
    findings: packed.findings,
    server: await unpackRaster(maps.server, Int32Array),
    layers: maps.layers,
    values,
  };
}

const demand = await unpackRaster(data.demand, Float32Array);
const candidates = (await inflate(data.candidates).json()).map(([site, x, y]) => ({ site, x, y }));

// An index into the rasters, or -1 off the grid.
function pointAt(row, col) {
  return row >= 0 && row < grid.rows && col >= 0 && col < grid.cols ? row * grid.cols + col : -1;
}

// What is on show. The page's own scripts change it, and the rest draw it.
const state = { plan: null, layer: data.layer ?? "cells", carrier: "", picked: null };
Object.assign(state, { sectors: true, candidates: true, background: false, steps: true });
state.findings = !document.querySelector("[name=steps]"); // two kinds of numbers at once would confuse
