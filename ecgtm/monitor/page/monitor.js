// The live page. It asks for the chunks of feed.py, and draws them with the report's functions.

const POLL_MS = 200,
  FRAME_MS = 50,
  GLIDE_MS = 500,
  GLIDE_LIMIT_S = 5;
const BACK_S = 60,
  CLAUSE_WINDOW_S = 2,
  CLAUSES_PER_POOL = 2;
const RECENTRE_UNITS = 0.4;
const NOISE_RANGE_DB = [-35, 15];
const TIMELINE_MARGIN = { l: 58, r: 2, t: 10, b: 18 };
const EPISODE_NAMES = { af: "AF", vt: "VT", vf: "VF" };
const GRADE_NAMES = { rhythm: "rhythm alone" };
const rateHz = content.traces.rateHz;

// While paused, `chunks` stays as it was and `live.chunks` goes on.
let live = { chunks: [], compared: 0, mismatches: 0, fault: "", hasEnded: false };
const view = {
  chunks: [],
  isPaused: false,
  speed: STANDARD_SPEED,
  gain: null,
  endS: 0,
  momentS: 0,
};
let extents = [],
  isChanged = true;

const stopOf = (chunk) => (chunk ? chunk.first + chunk.before.length : 0);
const spanOf = (chunk) => [chunk.first / rateHz, stopOf(chunk) / rateHz];
const newestS = () => stopOf(view.chunks.at(-1)) / rateHz;
const between = (fromS, toS) =>
  view.chunks.filter((chunk) => spanOf(chunk)[1] >= fromS && spanOf(chunk)[0] < toS);
const episodesOf = (chunk) =>
  chunk?.outcomes?.episode?.filter((kind) => kind !== "none").map((k) => EPISODE_NAMES[k] ?? k);

async function poll() {
  try {
    const answer = await (await fetch(content.feed + stopOf(live.chunks.at(-1)))).json();
    const chunks = [...live.chunks, ...answer.chunks];
    const oldest = stopOf(chunks.at(-1)) - content.keptS * rateHz;
    live = { ...answer, chunks: chunks.filter((chunk) => stopOf(chunk) > oldest) };
  } catch {
    live = { ...live, fault: "ecgtm monitor has stopped, so nothing here is current" };
  }
  setTimeout(poll, POLL_MS);
}

/** In the form of the report's `readTraces`. */
function tracesOf(chunks) {
  const time = (at) => ((chunks[0]?.first ?? 0) + at) / rateHz;
  const values = (name) => chunks.flatMap((chunk) => chunk[name]).map((value) => value ?? NaN);
  const [before, after] = ["before", "after"].map((name) => new Float64Array(values(name)));
  const gaps = [...after.keys()].filter((at) => Number.isNaN(after[at]));
  const marked = gaps.map((at) => [time(at), time(at + 1)]);
  return { before, after, removed: before.map((value, at) => value - after[at]), time, marked };
}

function drawLiveStrip() {
  const widthS = paperSeconds(view.speed),
    fromS = Math.max(view.endS - widthS, 0);
  const spanS = [fromS, fromS + widthS],
    chunks = between(...spanS),
    traces = tracesOf(chunks);
  // A panel that followed every change of its trace's extent would tremble.
  extents = PANELS.map(([name], at) => {
    const now = extent(traces[name]),
      moved = (end) => Math.abs(now[end] - extents[at][end]) > RECENTRE_UNITS;
    return !extents[at] || moved("low") || moved("high") ? now : extents[at];
  });
  const lead = {
    traces: { ...content.traces, first: 0, stop: Infinity },
    durationS: Infinity,
    beats: content.decisions.includes("label"),
  };
  const gate = {
    x: chunks.flatMap(spanOf),
    y: chunks.flatMap(({ status }) => Array(2).fill(status?.gate ?? 0)),
  };
  const beats = view.chunks.flatMap((chunk) => chunk.beats ?? []);
  const shown = { ...view, lead, momentS: view.isPaused ? view.momentS : -1 };
  return drawPaper(shown, spanS, { drawnS: spanS, traces, extents, gate, beats });
}

function drawTimeline() {
  const plot = byId("timeline"),
    fromS = Math.max(newestS() - BACK_S, 0);
  const bands = [
    ["grade", (chunk) => chunk.outcomes?.grade.at(-1)],
    ["episode", (chunk) => episodesOf(chunk)?.length && "beats"],
  ].filter(([decision]) => content.decisions.includes(decision));
  const { rows, heightPx } = stackRows([60, ...bands.map(() => 10)], 4);
  const widthPx = plot.clientWidth - TIMELINE_MARGIN.l - TIMELINE_MARGIN.r;
  const layout = {
    ...baseLayout(widthPx, heightPx, TIMELINE_MARGIN),
    xaxis: { range: [fromS, fromS + BACK_S], anchor: rows.at(-1).axis, zeroline: false },
    yaxis: { domain: rows[0].domain, range: NOISE_RANGE_DB, dtick: 20, ticksuffix: " dB " },
    shapes: [shade(view.endS - paperSeconds(view.speed), view.endS, `${colour("quiet")}18`)],
  };
  Object.assign(layout.xaxis, timeTicks(fromS, fromS + BACK_S, widthPx / BACK_S));
  const x = view.chunks.flatMap(spanOf),
    steps = (value) => view.chunks.flatMap((chunk) => Array(2).fill(value(chunk)));
  const data = content.noiseKinds.map((kind) => {
    const y = steps(({ noiseDb }) => noiseDb && clamp(noiseDb[kind], ...NOISE_RANGE_DB));
    return lineTrace({ x, y }, 1.3, colour(kind));
  });
  bands.forEach(([decision, inkOf], at) => {
    const { key, axis, domain } = rows[at + 1];
    layout[key] = {
      domain,
      range: [0, 1],
      tickvals: [0.5],
      ticktext: [`${decision} `],
      showgrid: false,
    };
    for (const ink of new Set(["line", ...view.chunks.map(inkOf).filter(Boolean)])) {
      const y = steps((chunk) => Number((inkOf(chunk) || "line") === ink));
      data.push({ x, y, yaxis: axis, mode: "none", fill: "tozeroy", fillcolor: colour(ink) });
    }
  });
  return Plotly.react(plot, data, layout, { staticPlot: true });
}

/** A dash stands for whatever is not known at this moment. */
function showReadings() {
  const chunk = between(view.momentS, view.momentS + 1e-6).at(-1);
  const isInGap = chunk?.after[Math.round(view.momentS * rateHz) - chunk.first] === null;
  const now = isInGap || (live.fault && !view.isPaused) ? undefined : chunk;
  const rate = now?.status?.heart_rate_bpm,
    grade = now?.outcomes?.grade?.at(-1),
    episodes = episodesOf(now);
  const rateWords = rate && (rate === content.tooHighBpm ? "too high" : `${rate} bpm`);
  const readings = [
    ["heart rate", "Heart rate", rateWords],
    ["grade", "Signal grade", GRADE_NAMES[grade] ?? grade, grade],
    ["episode", "Episodes", episodes && (episodes.join(", ") || "none"), episodes?.[0] && "beats"],
  ].filter(([decision]) => content.decisions.includes(decision));
  const level = (kind) => now?.noiseDb && `${Math.round(now.noiseDb[kind])} dB`;
  readings.push(...content.noiseKinds.map((kind) => [kind, capitalized(kind), level(kind), kind]));
  if (live.compared) {
    const title = `${live.compared.toLocaleString("en")} samples compared`;
    const count = `${live.mismatches} mismatch${live.mismatches === 1 ? "" : "es"}`;
    readings.push(["mismatches", title, count, live.mismatches ? "unusable" : "good"]);
  }
  const tiles = readings.map(([name, title, value, ink]) => {
    const parts = [element("span", { className: "quiet" }, title), element("b", {}, value || "–")];
    return element("div", { id: name.replace(" ", "-"), className: ink || "" }, ...parts);
  });
  byId("readings").replaceChildren(...tiles);
}

/** Ranked as in the report, by votes times rarity, and by how often they fired. */
function showClauses() {
  const chunks = between(view.momentS - CLAUSE_WINDOW_S, view.momentS);
  const times = ({ id }) => sum(chunks.map(({ fired }) => fired?.[id] ?? 0));
  const weight = (rule) => times(rule) * strength(rule) * rule.rarity;
  const item = (rule) =>
    ruleItem(rule.sentence, `${rule.id} · ${strength(rule)} votes · fired ${times(rule)}×`);
  const pools = content.pools.map(({ job, rules }) => {
    const heaviest = rules.filter(times).sort((one, other) => weight(other) - weight(one));
    const items = heaviest.slice(0, CLAUSES_PER_POOL).map(item);
    const list = items.length ? element("ol", {}, ...items) : element("p", {}, "None fired.");
    return element("section", {}, element("h3", {}, `Clauses that ${job}`), list);
  });
  byId("moment-title").textContent =
    `Heaviest clauses in the ${CLAUSE_WINDOW_S} s before ${clock(view.momentS, Number(view.isPaused))}`;
  byId("pools").replaceChildren(...pools);
}

function showState() {
  const waiting = live.chunks.length ? "" : "Waiting for the first cleaned samples";
  const state = live.fault || (live.hasEnded ? "The signal has ended" : waiting);
  // A screen reader speaks each time that this is set.
  if (byId("state").textContent !== `${state}.`)
    Object.assign(byId("state"), { textContent: `${state}.`, hidden: !state });
  byId("pause").textContent = view.isPaused ? "Resume" : "Pause";
  byId("back").value = view.isPaused ? view.endS - newestS() : 0;
}

/** Between two chunks the paper glides on, at a pace that follows how far it is behind. */
async function frame(lastMs, clausesMs) {
  const nowMs = performance.now(),
    wasChanged = isChanged;
  isChanged = false;
  if (!view.isPaused) view.chunks = live.chunks;
  const behindS = view.isPaused ? 0 : newestS() - view.endS;
  const share = behindS < 0.01 || behindS > GLIDE_LIMIT_S ? 1 : (nowMs - lastMs) / GLIDE_MS;
  view.endS = Math.min(view.endS + behindS * share, newestS());
  if (!view.isPaused) view.momentS = view.endS;
  showState();
  showReadings();
  // Sentences that changed more often than this could not be read.
  if (wasChanged || (behindS && (live.hasEnded || nowMs > clausesMs + 1000 * CLAUSE_WINDOW_S))) {
    showClauses();
    await drawTimeline();
    clausesMs = nowMs;
  }
  if (wasChanged || behindS) await drawLiveStrip();
  document.body.setAttribute("aria-busy", isChanged);
  // A slow computer draws fewer frames, and keeps most of its time for the signal.
  const restMs = Math.max(FRAME_MS, 2 * (performance.now() - nowMs));
  setTimeout(() => requestAnimationFrame(() => frame(nowMs, clausesMs)), restMs);
}

function update(changes) {
  Object.assign(view, changes);
  view.endS = clamp(view.endS, Math.max(newestS() - BACK_S, 0), newestS());
  isChanged = true;
  document.body.setAttribute("aria-busy", true);
}

function scrollTo(endS, momentS = endS) {
  const earliestS = Math.min(paperSeconds(view.speed), newestS());
  update({
    isPaused: true,
    endS: Math.max(endS, earliestS),
    momentS: clamp(momentS, 0, newestS()),
  });
}

const [strip, timeline] = await setUpPlots([12.5, 25, 50], (speed) => update({ speed }), update);
byId("speed").value = view.speed;
labelGains(content);
byId("pause").onclick = () => update({ isPaused: !view.isPaused });
byId("back").oninput = ({ target }) => scrollTo(newestS() + Number(target.value));
strip.addEventListener("pointerdown", () => update({ isPaused: true }), true);
onTimeClicked(strip, (momentS) => scrollTo(view.endS, momentS));
onTimeClicked(timeline, (momentS) => scrollTo(momentS + paperSeconds(view.speed) / 2, momentS));
onRangeDragged(strip, (_, toS) => scrollTo(toS));
window.addEventListener("resize", () => update({}));
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.matches("button, select")) return;
  event.preventDefault();
  byId("pause").click();
});
await poll();
frame(performance.now(), -Infinity);
