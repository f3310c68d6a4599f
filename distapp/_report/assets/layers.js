// Paints one map tile. Its `view` gives the pixel position of the grid's corner and the pixels to a mesh.

const SECTOR_RADII_PX = [3.5, 26];
const LEAST_GAP_PX = 3;
const LETTER_PX = 7;
const OPACITY_OVER_BACKGROUND = 0.62;

const radians = (degrees) => (degrees * Math.PI) / 180;

// A colour as one word of an ImageData.
function pixel(hex, opacity) {
  const alpha = 255 * opacity * (state.background && opacity < 1 ? OPACITY_OVER_BACKGROUND : 1);
  const bytes = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, alpha).buffer)[0];
}

function classifier({ breaks, colours: classes }, Precision = Float64Array) {
  const pixels = classes.map((hex) => pixel(hex, 0.88));
  const limits = Precision.from(breaks);
  return (value) => {
    if (Number.isNaN(value)) return 0;
    let index = 0;
    while (index < limits.length && value > limits[index]) index++;
    return pixels[index];
  };
}

// The function from a service point to its pixel, for the layer on show.
function painter() {
  const { server, antennas } = state.plan;
  const { scale, byPoint } = data.layers[state.layer];
  const [uncovered, unreachable] = [pixel(colours.uncovered, 1), pixel(colours.unreachable, 1)];
  const gap = (point) => (server[point] === codes.uncovered ? uncovered : unreachable);
  const byCell = (cellPixel, otherwise) => {
    const pixels = antennas.map(cellPixel);
    return (point) => (server[point] >= 0 ? pixels[server[point]] : otherwise(point));
  };
  switch (state.layer) {
    case "cells": {
      // The others fade, so that the picked cell's scattered pieces show.
      const opacity = (index) => (state.picked === null ? 0.68 : index === state.picked ? 0.95 : 0.3);
      return byCell((antenna, index) => pixel(colours.cells[antenna.colour], opacity(index)), gap);
    }
    case "gaps":
      return byCell(() => pixel(colours.served, 0.7), gap);
    case "demand": {
      const classify = classifier(scale, Float32Array);
      return (point) => classify(demand[point]);
    }
    default: {
      const [classify, valueAt] = [classifier(scale), state.plan.values[state.layer]];
      if (byPoint) return (point) => classify(valueAt(point));
      return byCell((antenna) => classify(antenna[state.layer]), () => 0);
    }
  }
}

function paintRaster(context, view, paint) {
  const size = context.canvas.width;
  const { server } = state.plan;
  const [{ picked }, { outside }] = [state, codes];
  // The servers under the tile's pixels, and two more on each side.
  const side = size + 4;
  const indices = (corner, count) =>
    Int32Array.from({ length: side }, (_, at) => {
      const index = Math.floor(((at - 1.5) / view.ratio - corner) / view.meshPx);
      return index >= 0 && index < count ? index : -1;
    });
  const [rows, cols] = [indices(view.top, grid.rows), indices(view.left, grid.cols)];
  const servers = new Int32Array(side * side).fill(outside);
  for (let y = 0; y < side; y++) {
    const first = rows[y] * grid.cols;
    if (first >= 0) for (let x = 0; x < side; x++) if (cols[x] >= 0) servers[y * side + x] = server[first + cols[x]];
  }
  const image = context.createImageData(size, size);
  const pixels = new Uint32Array(image.data.buffer);
  const border = pixel(colours.ink, Math.min(0.55, 0.25 + view.meshPx / 30));
  const highlight = pixel("#000000", 1);
  const bordered = view.meshPx >= 1 && (state.layer === "cells" || data.layers[state.layer].byCell);
  for (let y = 0; y < size; y++) {
    const first = rows[y + 2] * grid.cols;
    let [col, fill] = [-1, 0];
    for (let x = 0, at = (y + 2) * side + 2; x < size; x++, at++) {
      const own = servers[at];
      if (own === outside) continue;
      if (cols[x + 2] !== col) fill = paint(first + (col = cols[x + 2]));
      let colour = fill;
      if (own === picked) {
        const across = servers[at - 2] !== own || servers[at + 2] !== own;
        if (across || servers[at - 2 * side] !== own || servers[at + 2 * side] !== own) colour = highlight;
      } else if (bordered && own >= 0) {
        const above = servers[at - side];
        const beside = servers[at - 1];
        if ((above >= 0 && above !== own) || (beside >= 0 && beside !== own)) colour = border;
      }
      pixels[y * size + x] = colour;
    }
  }
  context.putImageData(image, 0, 0);
}

// Zoomed out, a lone point without service would fall between the pixels.
function paintSmallGaps(context, view) {
  const range = (corner, count) =>
    [-LEAST_GAP_PX, view.size + LEAST_GAP_PX].map((px) =>
      Math.min(count, Math.max(0, Math.round((px - corner) / view.meshPx))),
    );
  const [[top, bottom], [left, right]] = [range(view.top, grid.rows), range(view.left, grid.cols)];
  for (const gap of ["unreachable", "uncovered"]) {
    context.fillStyle = colours[gap];
    for (let row = top; row < bottom; row++) {
      for (let col = left; col < right; col++) {
        if (state.plan.server[row * grid.cols + col] !== codes[gap]) continue;
        const [x, y] = [view.left + col * view.meshPx, view.top + row * view.meshPx];
        context.fillRect(x - 1, y - 1, LEAST_GAP_PX, LEAST_GAP_PX);
      }
    }
  }
}

function sectorRadiusPx(antenna, meshPx) {
  const [least, most] = SECTOR_RADII_PX;
  const radius = Math.min(most, 6 + 2.5 * meshPx, Math.max(least, (antenna.radius_m / grid.mesh_m) * meshPx));
  return isOmni(antenna) ? radius / 2 : radius;
}

// The places in or near the tile, each with its pixel position.
function* inTile(places, view, marginPx) {
  for (const place of places) {
    const x = view.left + ((place.x - grid.west_m) / grid.mesh_m) * view.meshPx;
    const y = view.top + ((grid.north_m - place.y) / grid.mesh_m) * view.meshPx;
    if (Math.min(x, y) > -marginPx && Math.max(x, y) < view.size + marginPx) yield [place, x, y];
  }
}

function paintCandidates(context, view) {
  const radius = Math.min(3.5, 0.6 + view.meshPx / 5);
  Object.assign(context, { strokeStyle: "white", lineWidth: radius / 4 });
  for (const [{ site }, x, y] of inTile(candidates, view, radius + 1)) {
    context.fillStyle = isProposed(site) ? colours.proposed : colours.candidate;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    if (radius > 2) context.stroke();
  }
}

function paintSectors(context, view) {
  const antennas = state.plan.antennas.filter(isDrawn);
  const picked = state.plan.antennas[state.picked];
  const sites = new Map();
  context.lineJoin = "round";
  // The margin takes in the labels of sites in the next tile.
  for (const [antenna, x, y] of inTile(picked ? [...antennas, picked] : antennas, view, view.size / 2)) {
    const radius = sectorRadiusPx(antenna, view.meshPx) + (antenna === picked ? 4 : 0);
    const edge = (side) => radians(antenna.azimuth_deg - 90 + (side * antenna.width_deg) / 2);
    context.beginPath();
    if (!isOmni(antenna)) context.moveTo(x, y);
    context.arc(x, y, radius, edge(-1), edge(1));
    context.closePath();
    const status = (state.carrier ? null : antenna.sector_status) ?? antenna.status ?? "";
    context.fillStyle = colours.status[status];
    context.strokeStyle = status === "removed" ? colours.ink : "white";
    context.lineWidth = radius / 16;
    if (antenna === picked) Object.assign(context, { strokeStyle: "#ffe600", lineWidth: 3 });
    context.fill();
    context.stroke();
    const offSouth = Math.max(0, Math.abs(antenna.azimuth_deg - 180) - antenna.width_deg / 2);
    const drop = Math.max(sites.get(antenna.site)?.drop ?? 2, radius * Math.cos(radians(offSouth)));
    sites.set(antenna.site, { x, y, drop, roomPx: (antenna.radius_m / grid.mesh_m) * view.meshPx });
  }
  for (const [id, site] of sites) paintSite(context, id, site, view.size);
}

function paintSite(context, id, { x, y, drop, roomPx }, widestPx) {
  const [radius, fillStyle, strokeStyle] = isProposed(id)
    ? [Math.min(4.5, 1 + roomPx / 4), colours.proposed, "white"]
    : [Math.min(2.5, roomPx / 6), "white", colours.ink];
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle, strokeStyle, lineWidth: Math.min(1, roomPx / 12) });
  context.fill();
  context.stroke();
  if (2 * roomPx < LETTER_PX * Math.min(id.length + 2, 30)) return;
  Object.assign(context, { font: "11px system-ui, sans-serif", textAlign: "center" });
  Object.assign(context, { fillStyle: colours.ink, strokeStyle: "white", lineWidth: 3 });
  context.strokeText(id, x, y + drop + 12, widestPx);
  context.fillText(id, x, y + drop + 12, widestPx);
}

function paintTile(context, view, paint) {
  paintRaster(context, view, paint);
  context.scale(view.ratio, view.ratio);
  if (state.layer === "gaps" && view.meshPx < LEAST_GAP_PX) paintSmallGaps(context, view);
  if (state.candidates) paintCandidates(context, view);
  if (state.sectors) paintSectors(context, view);
  paintMarks(context, view);
}
