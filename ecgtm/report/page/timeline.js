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

const inBin = (values, { first, size }, bin) =>
  values.subarray(first + bin * size, first + (bin + 1) * size);

/** The mean and the highest in each bin; null where none is known. */
function binned(values, bins) {
  const means = [],
    peaks = [];
  for (let bin = 0; bin < bins.count; bin++) {
    let total = 0,
      known = 0,
      peak = -Infinity;
    for (const value of inBin(values, bins, bin)) {
      if (value === content.unknown) continue;
      total += value;
      known++;
      peak = Math.max(peak, value);
    }
    means.push(known ? total / known : null);
    peaks.push(known ? peak : null);
  }
  return { means, peaks };
}

/** Steps that rise from `floor`, one for each bin. */
function area(bins, values, floor, fillcolor) {
  return {
    x0: bins.first,
    dx: bins.size,
    y: [...values, values.at(-1)].map((value) => Math.max((value ?? floor) - floor, 0)),
    mode: "lines",
    line: { shape: "hv", width: 0 },
    fill: "tozeroy",
    fillcolor,
    hoverinfo: "skip",
  };
}

/** An invisible trace that carries the hover text. */
function readout(bins, texts, y = 0) {
  return {
    x0: bins.first + bins.size / 2,
    dx: bins.size,
    y: texts.map(() => y),
    mode: "lines",
    line: { width: 0 },
    text: texts.map((text, bin) => `${clock(bins.first + bin * bins.size)}  ${text}`),
    hoverinfo: "text",
  };
}

function levelRow(name, values, bins, [floor, ceiling], unit) {
  const { means, peaks } = binned(values, bins);
  const words = (mean, bin) =>
    `${Math.round(mean)} ${unit}` + (bins.size > 1 ? `, at most ${peaks[bin]} ${unit}` : "");
  const traces = [
    area(bins, peaks, floor, `${colour(name)}40`),
    area(bins, means, floor, `${colour(name)}a0`),
    readout(
      bins,
      means.map((mean, bin) => (mean === null ? "no signal" : words(mean, bin))),
    ),
  ];
  return { label: capitalized(name), heightPx: 28, range: [0, ceiling - floor], traces };
}

/** Stacked shares, the worst at the bottom. */
function qualityRow(values, bins) {
  const shares = content.qualities.map(
    (_, rank) =>
      binned(
        values.map((value) => value >= rank),
        bins,
      ).means,
  );
  const worst = binned(values, bins).peaks.map((rank) => content.qualities[rank] ?? "not rated");
  const traces = content.qualities.map((name, rank) => area(bins, shares[rank], 0, colour(name)));
  traces.push(
    readout(
      bins,
      worst.map((name) => (bins.size > 1 ? `at worst: ${name}` : name)),
    ),
  );
  return { label: "Quality", heightPx: 14, range: [0, 1], traces };
}

function rateRow(values, bins) {
  const { means } = binned(values, bins);
  const line = {
    x0: bins.first + bins.size / 2,
    dx: bins.size,
    y: means,
    mode: "lines",
    line: { width: 1.2, color: colour("ink") },
    hoverinfo: "skip",
  };
  const known = means.filter((mean) => mean !== null);
  const ticks = [
    10 * Math.floor(Math.min(...known, RATE_RANGE_BPM[0]) / 10),
    10 * Math.ceil(Math.max(...known, RATE_RANGE_BPM[1]) / 10),
  ];
  const range = [ticks[0] - 5, ticks[1] + 5];
  const texts = means.map((mean) =>
    mean === null ? "no readable beats" : `${Math.round(mean)} beats a minute`,
  );
  return {
    label: "Heart rate",
    heightPx: 28,
    range,
    ticks,
    traces: [line, readout(bins, texts, range[0])],
  };
}

/** A single V must still show in a long bin, so the bars start at a third of the height. */
function pvcRow(values, bins) {
  const counts = Array.from({ length: bins.count }, (_, bin) =>
    inBin(values, bins, bin).reduce((total, count) => total + count, 0),
  );
  const most = Math.max(...counts, 1);
  const traces = [
    area(
      bins,
      counts.map((count) => count && most / 2 + count),
      0,
      colour("beats"),
    ),
    readout(
      bins,
      counts.map((count) => `${count} V`),
    ),
  ];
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
  const stack = stackRows(
    rows.map((row) => row.heightPx),
    5,
  );
  const layout = {
    ...baseLayout(widthPx, stack.heightPx, TIMELINE_MARGIN),
    plot_bgcolor: colour("wash"),
    dragmode: "zoom",
    hovermode: "x",
    hoverlabel: { bgcolor: "white", bordercolor: colour("line"), font: { color: colour("ink") } },
    xaxis: {
      range: [fromS, toS],
      anchor: stack.rows.at(-1).axis,
      showgrid: false,
      zeroline: false,
      ticks: "outside",
      ticklen: 3,
      ...timeTicks(fromS, toS, Math.min(widthPx / (toS - fromS), TICK_SPACING_PX)),
    },
    annotations: rows.map((row, at) => ({
      text: row.label,
      xref: "paper",
      x: 0,
      xanchor: "right",
      xshift: -6,
      showarrow: false,
      yref: `${stack.rows[at].axis} domain`,
      y: 0.5,
      yanchor: "middle",
    })),
  };
  rows.forEach((row, at) => {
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
  });
  const data = rows.flatMap((row, at) =>
    row.traces.map((trace) => ({ ...trace, yaxis: stack.rows[at].axis })),
  );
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
  const frame = shade(...paperS, `${colour("ink")}14`, [0, 1], {
    width: 1.5,
    color: colour("ink"),
  });
  const shapes = [...untracedShades(view.lead), frame];
  const layout = { ...structuredClone(lastTimeline.layout), shapes };
  await Plotly.react(plot, lastTimeline.data, layout, PLOT_CONFIG);
  byId("whole").hidden = !view.timelineS;
}
