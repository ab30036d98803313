// The whole lead at a glance: a row for each kind of noise, the gate, and what else the model rates.

const TIMELINE_MARGIN = { l: 74, r: 28, t: 6, b: 22 };
const INTENSITY_RANGE_DB = [-30, 10];
const RATE_RANGE_BPM = [50, 100];
const PIXELS_PER_BIN = 2;
const MIN_TIMELINE_S = 10;

async function readSeconds(lead) {
  const columns = await readChunk(lead.seconds.name);
  return Object.fromEntries(lead.seconds.columns.map((name, at) => [name, columns[at]]));
}

const mean = (values) => sum(values) / values.length;
const peak = (values) => values.reduce((highest, value) => Math.max(highest, value));

/** What `summarize` makes of the known values in each bin; null where there is none. */
function binned(values, { first, size, count }, summarize) {
  return Array.from({ length: count }, (_, bin) => {
    const inBin = values.subarray(first + bin * size, first + (bin + 1) * size);
    const known = inBin.filter((value) => value !== content.unknown);
    return known.length ? summarize(known) : null;
  });
}

const atCentres = (bins, y) => ({ x0: bins.first + bins.size / 2, dx: bins.size, y });

/** Steps that rise from `floor`, one for each bin. */
function area(bins, values, floor, fillcolor) {
  const y = [...values, values.at(-1)].map((value) => Math.max((value ?? floor) - floor, 0));
  return areaTrace({ x0: bins.first, dx: bins.size, y, hoverinfo: "skip" }, fillcolor, "hv");
}

/** An invisible trace that carries the hover text: the `words` for each bin's value. */
function readout(bins, values, words, y = 0) {
  const text = values.map(
    (one, bin) => `${clock(bins.first + bin * bins.size)}  ${words(one, bin)}`,
  );
  return { ...lineTrace(atCentres(bins, Array(bins.count).fill(y)), 0), text, hoverinfo: "text" };
}

function levelRow(name, values, bins, [floor, ceiling], unit) {
  const [means, peaks] = [mean, peak].map((summarize) => binned(values, bins, summarize));
  const atMost = (bin) => (bins.size > 1 ? `, at most ${peaks[bin]} ${unit}` : "");
  const words = (one, bin) =>
    one === null ? "no signal" : `${Math.round(one)} ${unit}${atMost(bin)}`;
  const traces = [
    area(bins, peaks, floor, `${colour(name)}40`),
    area(bins, means, floor, `${colour(name)}a0`),
    readout(bins, means, words),
  ];
  return { label: capitalized(name), heightPx: 28, range: [0, ceiling - floor], traces };
}

/** Stacked shares, the worst at the bottom. */
function qualityRow(values, bins) {
  const traces = content.qualities.map((name, rank) => {
    const isAsBad = values.map((value) => value >= rank);
    return area(bins, binned(isAsBad, bins, mean), 0, colour(name));
  });
  const words = (rank) =>
    (bins.size > 1 ? "at worst: " : "") + (content.qualities[rank] ?? "not rated");
  traces.push(readout(bins, binned(values, bins, peak), words));
  return { label: "Quality", heightPx: 14, range: [0, 1], traces };
}

function rateRow(values, bins) {
  const means = binned(values, bins, mean);
  const line = { ...lineTrace(atCentres(bins, means), 1.2, colour("ink")), hoverinfo: "skip" };
  const known = means.filter((rate) => rate !== null);
  const ticks = [
    10 * Math.floor(Math.min(...known, RATE_RANGE_BPM[0]) / 10),
    10 * Math.ceil(Math.max(...known, RATE_RANGE_BPM[1]) / 10),
  ];
  const range = [ticks[0] - 5, ticks[1] + 5];
  const words = (rate) =>
    rate === null ? "no readable beats" : `${Math.round(rate)} beats a minute`;
  const traces = [line, readout(bins, means, words, range[0])];
  return { label: "Heart rate", heightPx: 28, range, ticks, traces };
}

/** A single V must still show in a long bin, so the bars start at a third of the height. */
function pvcRow(values, bins) {
  const counts = binned(values, bins, sum).map((count) => count ?? 0);
  const most = Math.max(...counts, 1);
  const heights = counts.map((count) => count && most / 2 + count);
  const traces = [area(bins, heights, 0, colour("beats")), readout(bins, counts, (n) => `${n} V`)];
  return { label: "V beats", heightPx: 14, range: [0, 1.5 * most], traces };
}

function timelineRows(seconds, bins) {
  const rows = content.noiseKinds.map((kind) => ({
    ...levelRow(kind, seconds[kind], bins, INTENSITY_RANGE_DB, "dB"),
    dottedAt: content.noticeableDb - INTENSITY_RANGE_DB[0],
  }));
  rows.push({ ...levelRow("gate", seconds.gate, bins, [0, 100], "% open"), heightPx: 14 });
  if (seconds.quality.some((value) => value !== content.unknown))
    rows.push(qualityRow(seconds.quality, bins));
  if (seconds.rate) rows.push(rateRow(seconds.rate, bins), pvcRow(seconds.pvcs, bins));
  return rows;
}

function timelineFigure(seconds, [fromS, toS], widthPx) {
  const first = Math.floor(fromS);
  const size = Math.ceil(((toS - first) * PIXELS_PER_BIN) / widthPx);
  const rows = timelineRows(seconds, { first, size, count: Math.ceil((toS - first) / size) });
  const heightsPx = rows.map((row) => row.heightPx);
  const stack = stackRows(heightsPx, 5);
  const ticks = timeTicks(fromS, toS, Math.min(widthPx / (toS - fromS), TICK_SPACING_PX));
  const layout = {
    ...baseLayout(widthPx, stack.heightPx, TIMELINE_MARGIN),
    plot_bgcolor: colour("wash"),
    dragmode: "zoom",
    hovermode: "x",
    hoverlabel: { bgcolor: "white", bordercolor: colour("line"), font: { color: colour("ink") } },
    xaxis: timeAxis(stack.rows.at(-1), [fromS, toS], ticks),
    annotations: rows.map((row, at) => rowLabel(stack.rows[at], row.label, { xshift: -6 })),
  };
  const data = rows.flatMap((row, at) => {
    layout[stack.rows[at].key] = {
      domain: stack.rows[at].domain,
      range: row.range,
      fixedrange: true,
      zeroline: false,
      showticklabels: Boolean(row.ticks),
      side: "right",
      tickfont: { size: 9 },
      showgrid: !row.ticks,
      tickvals: row.ticks ?? (row.dottedAt ? [row.dottedAt] : []),
      gridcolor: colour("quiet"),
      griddash: "dot",
    };
    return row.traces.map((trace) => ({ ...trace, yaxis: stack.rows[at].axis }));
  });
  return { data, layout };
}

let lastTimeline = { key: null };

/** Frames the stretch that is on the paper. The rest is binned again only when it has changed. */
async function drawTimeline(view, paperS) {
  const plot = byId("timeline");
  const widthPx = Math.max(plot.clientWidth - TIMELINE_MARGIN.l - TIMELINE_MARGIN.r, 100);
  const range = view.timelineS ?? [0, view.lead.durationS];
  const key = [view.lead.seconds.name, range, widthPx].join();
  if (key !== lastTimeline.key)
    lastTimeline = { key, ...timelineFigure(await readSeconds(view.lead), range, widthPx) };
  const ink = colour("ink");
  const frame = shade(...paperS, `${ink}14`, [0, 1], { width: 1.5, color: ink });
  const shapes = [...untracedSpans(view.lead).map(greyedOut), frame];
  const layout = { ...structuredClone(lastTimeline.layout), shapes };
  await Plotly.react(plot, lastTimeline.data, layout, PLOT_CONFIG);
  byId("whole").hidden = !view.timelineS;
}
