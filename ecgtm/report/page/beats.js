// Beats: their labels on the paper, the way to the next V, and where in a beat its clauses look.

const NEAR_BEAT_S = 1,
  ON_BEAT_S = 0.15;
const BEAT_RANGE_MS = [-300, 450];
const BEAT_MARGIN = { l: 40, r: 10, t: 2, b: 34 };
const BEAT_WAVE_PX = 84,
  BEAT_RULE_PX = 13;

/** The beats in a stretch of time, as far as the page holds them. */
async function readBeats(lead, fromS, toS) {
  if (!lead.beats) return [];
  const { beatsBefore } = await readSeconds(lead);
  const rows = await readRows(
    lead.beats.facts,
    beatsBefore[Math.max(Math.floor(fromS), 0)] ?? Infinity,
    beatsBefore[Math.floor(toS) + 1] ?? Infinity,
  );
  const [seconds, milliseconds, letters, classes] = rows?.columns ?? [[]];
  const beats = Array.from(seconds, (second, at) => ({
    row: rows.first + at,
    timeS: second + milliseconds[at] / 1000,
    label: String.fromCharCode(letters[at]),
    votedClass: model.classifier.outputs[classes[at]],
  }));
  return beats.filter(({ timeS }) => timeS >= fromS && timeS <= toS);
}

/** With the clauses that fired for it; null if no beat is near. */
async function nearestBeat(lead, seconds) {
  const distance = (beat) => Math.abs(beat.timeS - seconds);
  const [beat] = (await readBeats(lead, seconds - NEAR_BEAT_S, seconds + NEAR_BEAT_S)).sort(
    (one, other) => distance(one) - distance(other),
  );
  if (!beat) return null;
  const { columns } = await readRows(lead.beats.fired, beat.row, beat.row + 1);
  return {
    ...beat,
    isUnderPointer: distance(beat) <= ON_BEAT_S,
    rules: firedRules(model.classifier.rules, columns, 0),
  };
}

/** The time of the next V after `fromS`, or with a `direction` of -1 before it; null if none. */
async function findPvc(lead, fromS, direction) {
  const { pvcs } = await readSeconds(lead);
  const [first, last] = tracedSpan(lead).map(Math.floor);
  const start = clamp(Math.floor(fromS), first, last);
  for (let second = start; second >= first && second <= last; second += direction) {
    if (!pvcs[second]) continue;
    const beyond = (await readBeats(lead, second, second + 1)).filter(
      ({ label, timeS }) => label === "V" && (timeS - fromS) * direction > 0.01,
    );
    if (beyond.length) return beyond.at(direction > 0 ? 0 : -1).timeS;
  }
  return null;
}

/** Where the letters would crowd, only the V beats keep theirs. */
function beatLabels(beats, speed) {
  const shown = speed >= STANDARD_SPEED / 2 ? beats : beats.filter(({ label }) => label === "V");
  return {
    name: "beats",
    mode: "text",
    x: shown.map(({ timeS }) => timeS),
    y: shown.map(() => 0),
    text: shown.map(({ label }) => label),
    textfont: {
      size: 13,
      weight: 600,
      color: shown.map(({ label }) => colour(label === "V" ? "beats" : "quiet")),
    },
  };
}

/** The margin by which a row of votes favours a PVC of either direction. */
const pvcMargin = ([other, ...pvcs]) => Math.max(...pvcs) - other;

function beatWords({ label, votedClass, timeS, rules }) {
  const { bias } = model.classifier;
  const margin = pvcMargin(bias.map((_, at) => votesOf(rules, at, bias)));
  const verdict =
    label === "Q" ? "Q, since the signal is unusable here" : `${label} (${votedClass})`;
  return `The beat at ${clock(timeS, 2)} is ${verdict}. The votes for a PVC come to ${signed(margin)}.`;
}

/** The beat as it was recorded, over a bar for each stretch that each listed clause looks at. */
async function drawBeat(lead, beat, rules) {
  const plot = byId("beat-plot");
  const spanS = BEAT_RANGE_MS.map((ms) => beat.timeS + ms / 1000);
  const { before, time } = await readTraces(lead, ...spanS);
  const { rows, heightPx } = stackRows([BEAT_WAVE_PX, BEAT_RULE_PX * Math.max(rules.length, 1)], 2);
  const spansMs = (rule) => rule.looks_at_ms.filter(Boolean);
  const looks = rules.flatMap((rule) =>
    spansMs(rule).map(([from, to]) => ({ rule, from: from - 3, to: to + 3 })),
  );
  const ink = ({ rule }) => colour(pvcMargin(rule.weights) > 0 ? "beats" : "accent");
  const x = Array.from(before, (_, at) => 1000 * (time(at) - beat.timeS));
  const placeless = (rule) => ({
    text: rule.looksAt,
    x: 0,
    yref: "y2",
    y: rules.indexOf(rule),
    showarrow: false,
    font: { size: 10, color: ink({ rule }) },
  });
  const data = [
    lineTrace({ x, y: before }, 1.5, colour("ink")),
    {
      type: "bar",
      orientation: "h",
      yaxis: "y2",
      width: 0.6,
      marker: { color: looks.map(ink) },
      y: looks.map(({ rule }) => rules.indexOf(rule)),
      base: looks.map(({ from }) => from),
      x: looks.map(({ from, to }) => to - from),
    },
  ];
  const layout = {
    ...baseLayout(plot.clientWidth - BEAT_MARGIN.l - BEAT_MARGIN.r, heightPx, BEAT_MARGIN),
    barmode: "overlay",
    xaxis: {
      range: BEAT_RANGE_MS,
      anchor: "y2",
      dtick: 100,
      tickangle: 0,
      showgrid: true,
      zeroline: false,
      title: { text: "ms from the R peak", font: { size: 11 }, standoff: 0 },
    },
    yaxis: { domain: rows[0].domain, visible: false },
    yaxis2: {
      domain: rows[1].domain,
      range: [Math.max(rules.length, 1) - 0.5, -0.5],
      zeroline: false,
      tickfont: { size: 10 },
      tickvals: rules.map((_, at) => at),
      ticktext: rules.map(({ id }) => id),
    },
    annotations: rules.filter((rule) => !spansMs(rule).length).map(placeless),
    shapes: looks.map((look) => shade(look.from, look.to, `${ink(look)}14`, rows[0].domain)),
  };
  await Plotly.react(plot, data, layout, { staticPlot: true });
}
