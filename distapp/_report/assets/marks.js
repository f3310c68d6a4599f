// The numbers on the map: each changed sector's step of the work list, and each finding's rank.

const MARK_PX = 8;
const STEPS_ALWAYS_SHOWN = 30; // later ones show once their site has room

function paintMark(context, text, [x, y], { fill, ink, corner }) {
  Object.assign(context, { font: "bold 11px system-ui, sans-serif", textAlign: "center" });
  const half = Math.max(MARK_PX, context.measureText(text).width / 2 + 3);
  context.beginPath();
  context.roundRect(x - half, y - MARK_PX, 2 * half, 2 * MARK_PX, corner);
  Object.assign(context, { fillStyle: fill, strokeStyle: ink, lineWidth: 1 });
  context.fill();
  context.stroke();
  context.fillStyle = ink;
  context.fillText(text, x, y + 4);
}

// The first are drawn last, and so on top.
function paintMarks(context, view) {
  const marginPx = view.size / 2;
  const findings = state.findings ? (state.plan.findings ?? []).filter(isOnShownCarrier) : [];
  const atTip = (antenna, x, y) => {
    const [outPx, angle] = [sectorRadiusPx(antenna, view.meshPx) + MARK_PX, radians(antenna.azimuth_deg)];
    return [x + outPx * Math.sin(angle), y - outPx * Math.cos(angle)];
  };
  for (const [finding, x, y] of inTile(findings, view, marginPx)) {
    const cell = state.plan.antennas[finding.cells[0]];
    const place = cell && Math.hypot(cell.x - finding.x, cell.y - finding.y) < 1 ? atTip(cell, x, y) : [x, y];
    paintMark(context, finding.rank, place, { fill: colours.findings[finding.kind], ink: "white", corner: MARK_PX });
  }
  const sectors = state.steps ? state.plan.antennas.filter((antenna) => antenna.steps && isDrawn(antenna)) : [];
  sectors.sort((one, other) => other.steps[0] - one.steps[0]);
  for (const [antenna, x, y] of inTile(sectors, view, marginPx)) {
    if (antenna.steps[0] > STEPS_ALWAYS_SHOWN && sectorRadiusPx(antenna, view.meshPx) < 2 * MARK_PX) continue;
    paintMark(context, antenna.steps.join(", "), atTip(antenna, x, y), { fill: "white", ink: colours.ink, corner: 2 });
  }
}
