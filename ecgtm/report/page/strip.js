// Before, after and removed, on ECG paper: a small square is 1 mm at any speed and gain.

const PIXELS_PER_MM = 96 / 25.4;
const STRIP_MARGIN = { l: 34, r: 2, t: 2, b: 22 };
const PANEL_MM = 45;
const BEAT_ROW_PX = 14,
  GATE_ROW_PX = 14;
const SPEEDS_MM_PER_S = [1, 2.5, 5, 12.5, 25, 50, 100, 200];
const GAINS_MM_PER_UNIT = [0.5, 1, 2.5, 5, 10, 20, 40];
const STANDARD_SPEED = 25,
  STANDARD_GAIN = 10,
  LOWEST_AUTO_GAIN = 2.5;
const SMALL_ECG_UNITS = 0.4;
const PANELS = [
  ["before", "Before", "ink"],
  ["after", "After", "accent"],
  ["removed", "Removed", "quiet"],
];

const paperWidthPx = () =>
  Math.max(byId("strip").clientWidth - STRIP_MARGIN.l - STRIP_MARGIN.r, 100);
const paperSeconds = (speed) => paperWidthPx() / PIXELS_PER_MM / speed;

function autoGain(lead, extents) {
  const height = Math.max(...extents.map(({ low, high }) => high - low));
  const highest = lead.traces.amplitude < SMALL_ECG_UNITS ? 2 * STANDARD_GAIN : STANDARD_GAIN;
  const fitting = GAINS_MM_PER_UNIT.filter((gain) => gain <= highest && gain * height <= PANEL_MM);
  return Math.max(...fitting, LOWEST_AUTO_GAIN);
}

/** Centres the trace; one that is too tall keeps at least its baseline on the paper. */
function panelAxis({ low, high, median }, gain) {
  const half = PANEL_MM / gain / 2;
  const maxShift = high - low <= 2 * half ? half : 0.7 * half;
  const centre = clamp((low + high) / 2, median - maxShift, median + maxShift);
  const range = [centre - half, centre + half];
  return { range, ...squares(range[0], 1 / gain), fixedrange: true };
}

function squares(tick0, perMm) {
  return {
    tick0,
    dtick: 5 * perMm,
    gridcolor: colour("large-square"),
    zeroline: false,
    showticklabels: false,
    minor: { tick0, dtick: perMm, showgrid: true, gridcolor: colour("small-square") },
  };
}

/** One paper unit high and a large square wide, in the margin beside a panel. */
function calibrationPulse(row, gain) {
  const top = gain * PIXELS_PER_MM,
    left = -8 - 5 * PIXELS_PER_MM;
  return {
    type: "path",
    path: `M${left - 5},0H${left}V${top}H-8V0H-3`,
    line: { width: 1.2, color: colour("quiet") },
    xref: "paper",
    xsizemode: "pixel",
    xanchor: 0,
    yref: `${row.axis} domain`,
    ysizemode: "pixel",
    yanchor: (PANEL_MM - gain) / PANEL_MM / 2,
  };
}

function panelTitle(row, text, color) {
  const look = { font: { color, size: 13, weight: 600 }, bgcolor: `${colour("paper")}d0` };
  return rowLabel(row, text, { ...look, xanchor: "left", y: 1, yanchor: "top" });
}

async function gateTrace({ decisions: { levels, rateHz } }, fromS, toS) {
  const rows = await readTimes(levels, rateHz, fromS, toS);
  return { x0: (rows?.first ?? 0) / rateHz, dx: 1 / rateHz, y: rows?.columns.at(-1) ?? [] };
}

/** Draws a paper's width more on either side, so that a drag has something to show. */
async function drawStrip(view, [fromS, toS]) {
  const { lead } = view;
  const drawnS = [2 * fromS - toS, 2 * toS - fromS];
  const traces = await readTraces(lead, ...drawnS);
  const extents = PANELS.map(([name]) =>
    extent(traces[name].subarray(traces.index(fromS), traces.index(toS))),
  );
  const gate = await gateTrace(lead, ...drawnS),
    beats = await readBeats(lead, ...drawnS);
  await drawPaper(view, [fromS, toS], { drawnS, traces, extents, gate, beats });
}

/** Reads nothing from the report's store, since the monitor's page draws with it too. */
async function drawPaper(view, [fromS, toS], { drawnS, traces, extents, gate, beats }) {
  const { lead, speed } = view;
  const gain = view.gain ?? autoGain(lead, extents);
  const panelPx = PANEL_MM * PIXELS_PER_MM,
    pixelsPerSecond = speed * PIXELS_PER_MM;
  const heightsPx = [panelPx, ...(lead.beats ? [BEAT_ROW_PX] : []), panelPx, panelPx, GATE_ROW_PX];
  const { rows, heightPx } = stackRows(heightsPx, 6);
  const [beatRow] = lead.beats ? rows.splice(1, 1) : [];
  const gateRow = rows.at(-1);
  const samplesPerPoint = Math.max(Math.floor(lead.traces.rateHz / pixelsPerSecond / 2), 1);
  const ticks = timeTicks(drawnS[0], Math.min(drawnS[1], lead.durationS), pixelsPerSecond);
  const cursor = shade(view.momentS, view.momentS, "", [0, 1], {
    width: 5,
    color: colour("cursor"),
  });
  const layout = {
    ...baseLayout(paperWidthPx(), heightPx, STRIP_MARGIN),
    plot_bgcolor: colour("paper"),
    dragmode: "pan",
    hovermode: false,
    xaxis: { range: [fromS, toS], ...squares(0, 1 / speed) },
    xaxis2: { ...timeAxis(gateRow, [fromS, toS], ticks), matches: "x" },
    [gateRow.key]: hiddenAxis(gateRow, [0, model.gateOpen]),
    annotations: [
      ...PANELS.map(([, title, ink], at) => panelTitle(rows[at], title, colour(ink))),
      rowLabel(gateRow, "Gate"),
    ],
    shapes: [
      ...PANELS.map((_, at) => calibrationPulse(rows[at], gain)),
      ...[...untracedSpans(lead), ...joined(traces.marked, 3 / pixelsPerSecond)].map(greyedOut),
      { ...cursor, type: "line", layer: "between" },
    ],
  };
  const data = PANELS.map(([name, , ink], at) => {
    layout[rows[at].key] = { domain: rows[at].domain, ...panelAxis(extents[at], gain) };
    const points = envelope(traces[name], traces.time, samplesPerPoint);
    return { ...lineTrace(points, 1.1, colour(ink)), name, yaxis: rows[at].axis };
  });
  const gateArea = areaTrace(gate, `${colour("gate")}90`);
  data.push({ ...gateArea, name: "gate", yaxis: gateRow.axis, xaxis: "x2" });
  if (beatRow) {
    data.push({ ...beatLabels(beats, speed), yaxis: beatRow.axis, xaxis: "x2" });
    layout[beatRow.key] = hiddenAxis(beatRow, [-1, 1]);
  }
  await Plotly.react(byId("strip"), data, layout, PLOT_CONFIG);
  describeScale(lead, speed, gain, extents);
}

/** Fills and connects the choices of speed and gain, and gives the empty strip and timeline. */
function setUpPlots(speeds, setSpeed, update) {
  byId("speed").append(...speeds.map((speed) => new Option(`${speed} mm/s`, speed)));
  byId("gain").append(...["", ...GAINS_MM_PER_UNIT].map((gain) => new Option("auto", gain)));
  byId("speed").onchange = ({ target }) => setSpeed(Number(target.value));
  byId("gain").onchange = ({ target }) => update({ gain: Number(target.value) || null });
  const empty = (id) => Plotly.newPlot(byId(id), [], { height: 100 }, PLOT_CONFIG);
  return Promise.all(["strip", "timeline"].map(empty));
}

function labelGains(lead) {
  const [, ...options] = byId("gain").options;
  for (const option of options) option.textContent = gainLabel(lead, option.value);
}

function describeScale(lead, speed, gain, extents) {
  const { unitSize, unitName } = lead.traces;
  const isCut = extents.some(({ low, high }) => (high - low) * gain > PANEL_MM);
  const height = `${Number((unitSize / gain).toPrecision(3))} ${unitName}`;
  byId("gain").options[0].textContent = `auto: ${gainLabel(lead, gain)}`;
  byId("scale").textContent =
    `${speed} mm/s, ${gainLabel(lead, gain)}: a small square is ${1000 / speed} ms by ${height}.` +
    (isCut ? " Some peaks run off the paper." : "");
}

function gainLabel({ traces: { unitSize, unitName } }, gain) {
  return unitName === "mV" && unitSize === 1
    ? `${gain} mm/mV`
    : `${gain} mm per ${unitSize} ${unitName}`;
}
