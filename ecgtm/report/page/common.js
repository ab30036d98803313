// What the views share. Text from a file reaches the page through `element` alone, never as markup.

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const model = content.model;

const PLOT_CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  scrollZoom: false,
  showAxisDragHandles: false,
};
const TICK_STEPS_S = [
  0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400,
  604800,
];
const TICK_SPACING_PX = 70;
const CLICK_SLACK_PX = 5;

const clamp = (value, low, high) => Math.max(Math.min(value, high), low);
const isWithin = (value, [low, high]) => value >= low - 1e-6 && value <= high + 1e-6;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
const signed = (value) => (value > 0 ? `+${value}` : `${value}`);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const strength = (rule) => sum(rule.weights.map(Math.abs));
const votesOf = (rules, output, bias) => bias[output] + sum(rules.map((r) => r.weights[output]));
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** As in 1:15.50 and 26:01:15. */
function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** Seconds from 75.5, 1:15.5 or 0:01:15.5; null for anything else. */
function parseTime(text) {
  if (!/^\s*(\d+:){0,2}(\d+\.?\d*|\.\d+)\s*$/.test(text)) return null;
  return text.split(":").reduce((total, part) => total * 60 + Number(part), 0);
}

/** Round times with their labels, far enough apart to be read. */
function timeTicks(fromS, toS, pixelsPerSecond) {
  const step =
    TICK_STEPS_S.find((one) => one * pixelsPerSecond >= TICK_SPACING_PX) ?? TICK_STEPS_S.at(-1);
  const tickvals = [];
  for (let at = Math.ceil(Math.max(fromS, 0) / step); at * step <= toS; at++)
    tickvals.push(at * step);
  return { tickvals, ticktext: tickvals.map((time) => clock(time, step < 1 ? 1 : 0)) };
}

/** Stacks rows of these heights from the top: each one's axis name, layout key and domain. */
function stackRows(heightsPx, gapPx) {
  const heightPx = heightsPx.reduce((total, height) => total + height + gapPx, -gapPx);
  let top = heightPx;
  const rows = heightsPx.map((height, index) => {
    const domain = [Math.max(top - height, 0) / heightPx, top / heightPx];
    const number = index ? index + 1 : "";
    top -= height + gapPx;
    return { axis: `y${number}`, key: `yaxis${number}`, domain };
  });
  return { rows, heightPx };
}

function baseLayout(widthPx, heightPx, margin) {
  return {
    width: widthPx + margin.l + margin.r,
    height: heightPx + margin.t + margin.b,
    margin: { ...margin, autoexpand: false },
    showlegend: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("quiet") },
  };
}

const lineTrace = (points, width, color) => ({ ...points, mode: "lines", line: { width, color } });

function areaTrace(points, fillcolor, shape = "linear") {
  return { ...points, mode: "lines", line: { width: 0, shape }, fill: "tozeroy", fillcolor };
}

const hiddenAxis = ({ domain }, range) => ({ domain, range, fixedrange: true, visible: false });

/** Under one of the rows of `stackRows`. */
function timeAxis(row, range, ticks) {
  const look = { showgrid: false, zeroline: false, ticks: "outside", ticklen: 3 };
  return { range, anchor: row.axis, ...look, ...ticks };
}

/** Left of one of those rows, unless `look` moves it. */
function rowLabel(row, text, look) {
  const across = { xref: "paper", x: 0, xanchor: "right" };
  const up = { yref: `${row.axis} domain`, y: 0.5, yanchor: "middle" };
  return { text, showarrow: false, ...across, ...up, ...look };
}

/** A stretch of time, shaded over a plot's height or over `domain` of it. */
function shade(x0, x1, fillcolor, domain = [0, 1], line = { width: 0 }) {
  return { type: "rect", x0, x1, yref: "paper", y0: domain[0], y1: domain[1], fillcolor, line };
}

/** The time under the pointer; null beside the plot. */
function timeAt(plot, event) {
  const { margin, width, xaxis } = plot.layout;
  const share =
    (event.clientX - plot.getBoundingClientRect().left - margin.l) / (width - margin.l - margin.r);
  return share < 0 || share > 1 ? null : xaxis.range[0] + share * (xaxis.range[1] - xaxis.range[0]);
}

/** Plotly's own click event needs a point nearby, which a gap does not have. */
function onTimeClicked(plot, handle) {
  plot.addEventListener(
    "pointerdown",
    (down) => {
      // Plotly cancels the event that would move the focus, and shortcuts need it here.
      plot.focus({ preventScroll: true });
      const time = down.button === 0 && plot.layout ? timeAt(plot, down) : null;
      const release = (up) => {
        const moved = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
        if (time !== null && moved < CLICK_SLACK_PX) handle(time);
      };
      document.addEventListener("pointerup", release, { once: true, capture: true });
    },
    true,
  );
}

function onRangeDragged(plot, handle) {
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) handle(change["xaxis.range[0]"], change["xaxis.range[1]"]);
  });
}
