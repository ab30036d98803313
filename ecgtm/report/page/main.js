// The state of the page, and the controls that change it. The address holds the lead and the moment.

const view = {
  lead: content.leads[0],
  startS: 0,
  speed: STANDARD_SPEED,
  gain: null,
  momentS: 0,
  focus: null,
  timelineS: null,
};
const WHEEL_PER_ZOOM = 40;
let isDrawing = false,
  isStale = false;

/** Applies the changes, and keeps the moment on the paper and the paper on a zoomed timeline. */
function changeView(changes) {
  Object.assign(view, changes);
  const { durationS } = view.lead;
  const shownS = paperSeconds(view.speed);
  const startOf = (centreS, lengthS) => clamp(centreS - lengthS / 2, 0, durationS - lengthS);
  view.startS = clamp(view.startS, 0, durationS - shownS);
  view.momentS = clamp(view.momentS, 0, durationS);
  if (!isWithin(view.momentS, [view.startS, view.startS + shownS])) {
    if ("startS" in changes) view.momentS = view.startS + shownS / 2;
    else view.startS = startOf(view.momentS, shownS);
  }
  view.momentS = Number(view.momentS.toFixed(2));
  if (!view.timelineS) return;
  const zoomedS = view.timelineS[1] - view.timelineS[0];
  const [fromS, toS] =
    shownS < zoomedS ? [view.startS, view.startS + shownS] : [view.momentS, view.momentS];
  if (isWithin(fromS, view.timelineS) && isWithin(toS, view.timelineS)) return;
  const startS = startOf((fromS + toS) / 2, zoomedS);
  view.timelineS = [startS, startS + zoomedS];
}

/** Changes that come during a drawing are drawn together after it. */
async function update(changes) {
  changeView(changes);
  isStale = true;
  if (isDrawing) return;
  isDrawing = true;
  document.body.setAttribute("aria-busy", true);
  try {
    while (isStale) {
      isStale = false;
      await draw({ ...view });
    }
  } catch (error) {
    showFault(error);
  }
  isDrawing = false;
  document.body.setAttribute("aria-busy", false);
}

async function draw(now) {
  const paperS = [now.startS, now.startS + paperSeconds(now.speed)];
  showControls(now, paperS);
  if (now.lead.beats) {
    byId("earlier-pvc").disabled = (await findPvc(now.lead, now.momentS, -1)) === null;
    byId("later-pvc").disabled = (await findPvc(now.lead, now.momentS, 1)) === null;
  }
  await drawMoment(now);
  await drawStrip(now, paperS);
  await drawTimeline(now, paperS);
}

function showControls(now, [fromS, toS]) {
  const index = content.leads.indexOf(now.lead);
  byId("leads")
    .querySelectorAll("button")
    .forEach((button, at) => button.setAttribute("aria-pressed", at === index));
  document.querySelectorAll(".lead").forEach((summary, at) => (summary.hidden = at !== index));
  labelGains(now.lead);
  byId("time").value = clock(now.momentS, 2);
  showTimeHint(false);
  byId("speed").value = now.speed;
  byId("earlier").disabled = fromS <= 0;
  byId("later").disabled = toS >= now.lead.durationS - 1e-6;
  byId("zoom-out").disabled = now.speed === SPEEDS_MM_PER_S[0];
  byId("zoom-in").disabled = now.speed === SPEEDS_MM_PER_S.at(-1);
}

function showTimeHint(isInvalid) {
  byId("time").setAttribute("aria-invalid", isInvalid);
  byId("time-hint").hidden = !isInvalid;
}

function showFault(error) {
  byId("fault").textContent =
    `This page cannot be drawn: it is damaged, or the browser is too old (${error}).`;
  byId("fault").hidden = false;
}

function choose(changes) {
  update(changes);
  location.replace(`#lead=${content.leads.indexOf(view.lead) + 1}&t=${view.momentS}`);
}

const around = (momentS) => ({ momentS, startS: momentS - paperSeconds(view.speed) / 2 });

/** What the address asks for, or else the start of the traces. */
function addressed() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const lead = content.leads[asked.get("lead") - 1] ?? view.lead;
  const seconds = parseTime(asked.get("t") ?? "");
  if (seconds !== null) return { lead, ...around(seconds) };
  const [startS, stopS] = tracedSpan(lead);
  return { lead, startS, momentS: startS + Math.min(paperSeconds(view.speed), stopS - startS) / 2 };
}

/** `fixedS` stays where it is on the paper. */
function setSpeed(speed, fixedS) {
  fixedS ??= view.momentS;
  choose({ speed, startS: fixedS - ((fixedS - view.startS) * view.speed) / speed });
}

function zoom(steps, fixedS) {
  setSpeed(SPEEDS_MM_PER_S[SPEEDS_MM_PER_S.indexOf(view.speed) + steps] ?? view.speed, fixedS);
}

function turnPage(pages) {
  const shiftS = 0.9 * pages * paperSeconds(view.speed);
  choose({ startS: view.startS + shiftS, momentS: view.momentS + shiftS });
}

function stepMoment(frames) {
  const { rateHz } = view.lead.decisions;
  choose({ momentS: (Math.round(view.momentS * rateHz) + frames) / rateHz });
}

/** A click on a V asks for its rules, whatever the panel showed before. */
async function pickMoment(momentS) {
  const beat = await nearestBeat(view.lead, momentS);
  const isPvc = beat?.label === "V" && beat.isUnderPointer;
  choose({ momentS, focus: isPvc && view.focus !== "beat" ? null : view.focus });
}

function zoomTimeline(fromS, toS) {
  const { durationS } = view.lead;
  fromS = clamp(fromS, 0, durationS - MIN_TIMELINE_S);
  toS = Math.min(Math.max(toS, fromS + MIN_TIMELINE_S), durationS);
  const paper = isWithin(view.momentS, [fromS, toS])
    ? { startS: clamp(view.startS, fromS, toS - paperSeconds(view.speed)) }
    : around((fromS + toS) / 2);
  choose({ timelineS: [fromS, toS], ...paper });
}

async function goToPvc(direction) {
  const timeS = view.lead.beats ? await findPvc(view.lead, view.momentS, direction) : null;
  if (timeS !== null) choose({ ...around(timeS), focus: null });
}

// What each does, its keys, and the id of its button if it has one.
const ACTIONS = [
  [() => goToPvc(1), ["v"], "later-pvc"],
  [() => goToPvc(-1), ["V"], "earlier-pvc"],
  [() => stepMoment(-1), ["ArrowLeft"]],
  [() => stepMoment(1), ["ArrowRight"]],
  [() => turnPage(-1), [","], "earlier"],
  [() => turnPage(1), ["."], "later"],
  [() => zoom(-1), ["-"], "zoom-out"],
  [() => zoom(1), ["+", "="], "zoom-in"],
];

function connectControls() {
  for (const [act, , id] of ACTIONS) byId(id)?.addEventListener("click", act);
  byId("whole").onclick = () => update({ timelineS: null });
  byId("time").onchange = ({ target }) => {
    const seconds = parseTime(target.value);
    if (seconds === null) showTimeHint(true);
    else choose(around(seconds));
  };
  document.addEventListener("click", ({ target }) => {
    const { lead, time, focus, choice } = target.closest?.("button")?.dataset ?? {};
    if (lead) choose({ lead: content.leads[lead] });
    if (choice) update({ focus: JSON.parse(choice) });
    if (time) {
      choose({ ...around(Number(time)), focus: focus || null });
      byId("paper").scrollIntoView({ block: "nearest" });
    }
  });
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select"))
      return;
    const [act] = ACTIONS.find(([, keys]) => keys.includes(event.key)) ?? [];
    if (!act) return;
    event.preventDefault();
    act();
  });
  window.addEventListener("resize", () => update({}));
  window.addEventListener("hashchange", () => {
    const asked = addressed();
    if (asked.lead !== view.lead || Math.abs(asked.momentS - view.momentS) > 1e-3) update(asked);
  });
}

async function connectPlots() {
  const [strip, timeline] = await setUpPlots(SPEEDS_MM_PER_S, setSpeed, update);
  onTimeClicked(strip, pickMoment);
  onTimeClicked(timeline, (momentS) => choose(around(momentS)));
  onRangeDragged(strip, (startS) => choose({ startS }));
  onRangeDragged(timeline, zoomTimeline);
  // A pinch comes as a wheel with Ctrl. The plain wheel is left to scroll the page.
  let turned = 0;
  strip.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      turned -= event.deltaY;
      if (Math.abs(turned) < WHEEL_PER_ZOOM) return;
      zoom(Math.sign(turned), timeAt(strip, event));
      turned = 0;
    },
    { passive: false, capture: true },
  );
}

/** Redraws at the sheet's width. The data is cached by now, so this ends before the print starts. */
function connectPrinting() {
  let onScreen;
  window.addEventListener("beforeprint", () => {
    onScreen ??= { ...view };
    document.body.classList.add("printing");
    update(around(view.momentS));
  });
  window.addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    update(onScreen ?? {});
    onScreen = null;
  });
}

try {
  await loadPlotly();
  await connectPlots();
  connectControls();
  connectPrinting();
  update(addressed());
} catch (error) {
  showFault(error);
}
