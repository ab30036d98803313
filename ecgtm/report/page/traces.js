// The samples that traces.py stored, made ready to be drawn.

/** The stretch of time for which the page holds traces and rules. */
const tracedSpan = ({ traces }) => [traces.first / traces.rateHz, traces.stop / traces.rateHz];

/** The rest of the recording. */
function untracedSpans(lead) {
  const [fromS, toS] = tracedSpan(lead);
  const before = [0, fromS],
    after = [toS, lead.durationS];
  return [before, after].filter(([start, stop]) => stop > start);
}

const greyedOut = (span) => shade(...span, `${colour("quiet")}30`);

/** The three traces in paper units, NaN in gaps, and the stretches that the denoiser skipped. */
async function readTraces({ traces }, fromS, toS) {
  const rows = await readTimes(traces, traces.rateHz, fromS, toS);
  const [input, noise, kinds] = rows?.columns ?? [[], [], []];
  const time = (at) => (rows.first + at) / traces.rateHz;
  const scaled = (value, at) => (kinds[at] === traces.kinds.gap ? NaN : value * traces.step);
  const [before, removed] = [input, noise].map((column) => new Float64Array(column).map(scaled));
  const after = before.map((value, at) => value - removed[at]);
  const marked = [];
  for (let at = 0; at < kinds.length; at++) {
    if (kinds[at] === traces.kinds.signal) continue;
    if (at && kinds[at - 1] !== traces.kinds.signal) marked.at(-1)[1] = time(at + 1);
    else marked.push([time(at), time(at + 1)]);
  }
  const index = (seconds) =>
    clamp(Math.round(seconds * traces.rateHz) - (rows?.first ?? 0), 0, kinds.length);
  return { before, after, removed, marked, time, index };
}

/** The lowest and the highest of each `size` samples, in their order: no peak is lost. */
function envelope(values, time, size) {
  const x = [],
    y = [];
  for (let start = 0; start < values.length; start += size) {
    let low = start,
      high = start;
    for (let at = start + 1; at < Math.min(start + size, values.length); at++) {
      if (values[at] < values[low] || Number.isNaN(values[low])) low = at;
      if (values[at] > values[high] || Number.isNaN(values[high])) high = at;
    }
    for (const at of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      x.push(time(at));
      y.push(values[at]);
    }
  }
  return { x, y };
}

function extent(values) {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const at = (share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  return { low: at(0), high: at(1), median: at(0.5) };
}

/** Stretches that lie closer than `slack` become one. */
function joined(spans, slack) {
  const all = [];
  for (const [start, stop] of spans) {
    if (all.length && start - all.at(-1)[1] < slack) all.at(-1)[1] = stop;
    else all.push([start, stop]);
  }
  return all;
}
