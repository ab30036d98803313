// The panel beside the paper. Its focus is a head's name, a band's index, "beat", or null for what matters most.

const RULES_SHOWN = 5;
// "ST and T" is the name of one stretch of a beat.
const CONJUNCTION = / and (?!T )/;

/** The clauses that bear on the focus, their votes on it, and the words for a vote against and for. */
function question(decision, focus) {
  if (typeof focus === "number" && decision.gate) {
    const band = model.gains.outputs[focus];
    const effects = [`lower ${band}`, `keep ${band}`];
    return { rules: decision.gains, topic: band, effects, votes: (rule) => rule.weights[focus] };
  }
  const head = model.heads.outputs.includes(focus) ? focus : decision.gate ? null : "gate";
  if (head) {
    const [topic, ...effects] =
      head === "gate"
        ? ["the gate", "shut the gate", "open the gate"]
        : [head, `less ${head}`, `more ${head}`];
    const at = model.heads.outputs.indexOf(head);
    return { rules: decision.heads, topic, effects, votes: (rule) => rule.weights[at] };
  }
  return { rules: decision.gains, topic: "the cleaning", votes: strength };
}

function beatQuestion({ rules }) {
  const effects = ["against a PVC", "for a PVC"];
  return { rules, topic: "the beat's class", effects, votes: (rule) => pvcMargin(rule.weights) };
}

/** A sentence with its effect first, which is easier to scan. */
function ruleItem(sentence, facts, effect) {
  const [conditions, wholeEffect] = sentence.split(": ");
  const mark = effect && wholeEffect.endsWith(" (written)") ? " (written)" : "";
  const parts = conditions
    .split(CONJUNCTION)
    .flatMap((one, at) => [element("i", {}, at ? " and " : "if "), one]);
  return element(
    "li",
    { title: sentence },
    element("b", {}, capitalized(effect ?? wholeEffect) + mark),
    element("p", {}, ...parts),
    element("p", { className: "quiet" }, facts),
  );
}

/** Lists and returns the most important clauses, ranked as in ecgtm/explain/rules.py. */
function listRules({ rules, topic, votes, effects }) {
  const importance = (rule) => Math.abs(votes(rule)) * rule.rarity;
  const voting = rules.filter(votes).sort((one, other) => importance(other) - importance(one));
  const shown = voting.slice(0, RULES_SHOWN);
  const count =
    voting.length > RULES_SHOWN
      ? `Top ${RULES_SHOWN} of ${voting.length} clauses`
      : "Every clause that fired";
  byId("rules-title").textContent = `${voting.length ? count : "No clause fired"} for ${topic}`;
  byId("rules").replaceChildren(
    ...shown.map((rule) => {
      const facts = [
        rule.id,
        `${Math.abs(votes(rule))} votes`,
        `fires ${rule.fires_percent.toFixed(1)} % in training`,
      ];
      if (rule.looksAt) facts.push(`looks at ${rule.looksAt}`);
      return ruleItem(rule.sentence, facts.join(" · "), effects?.[Number(votes(rule) > 0)]);
    }),
  );
  return shown;
}

function focusButton(view, focus, className, ...children) {
  const title = "Show the clauses behind this";
  const button = element("button", { className, title }, ...children);
  button.dataset.choice = JSON.stringify(view.focus === focus ? null : focus);
  button.setAttribute("aria-pressed", view.focus === focus);
  return button;
}

const gateWords = (gate) =>
  gate === 0 ? "shut" : gate === 1 ? "open" : `${Math.round(100 * gate)} %`;

function headButtons(view, decision) {
  return model.heads.outputs.map((head, at) => {
    const level = `${Math.round(decision.levels[at] / model.stepsPerDb)} dB`;
    const value = head === "gate" ? gateWords(decision.gate) : level;
    return focusButton(view, head, head, head, element("b", {}, value));
  });
}

/** From the lowest band up, and the hum last. */
function bandButtons(view, decision) {
  const buttons = decision.kept.map((share, band) => {
    const percent = `${Math.round(100 * share)}%`;
    const name = element("span", {}, model.gains.outputs[band]);
    const button = focusButton(view, band, "", name, element("b", {}, percent));
    button.style.setProperty("--share", percent);
    return button;
  });
  return buttons.reverse();
}

async function stateWords(view, decision) {
  if (!decision) {
    const [from, to] = tracedSpan(view.lead).map((seconds) => clock(seconds));
    return `This page holds no trace here, only from ${from} to ${to}. To see this time, run ecgtm report with another --from and --to.`;
  }
  const { marked } = await readTraces(view.lead, view.momentS, view.momentS);
  if (marked.length) {
    return "The signal is missing, flat or clipped here. Nothing is removed, and the rules saw an interpolated signal.";
  }
  if (decision.gate === 0) return "The gate is shut, so the ECG passes untouched.";
  return `The gate is ${decision.gate < 1 ? "partly " : ""}open, so the denoiser is at work.`;
}

async function drawMoment(view) {
  const decision = await readDecision(view.lead, view.momentS);
  byId("moment-title").textContent = `At ${clock(view.momentS, 2)}`;
  const beat = decision && (await nearestBeat(view.lead, view.momentS));
  const isOnBeat =
    beat &&
    (view.focus === "beat" || (view.focus === null && beat.label === "V" && beat.isUnderPointer));
  byId("moment-state").textContent = isOnBeat ? beatWords(beat) : await stateWords(view, decision);
  byId("decision").hidden = !decision;
  if (!decision) return;
  const focused = [...byId("moment").querySelectorAll("button")].indexOf(document.activeElement);
  byId("heads").replaceChildren(...headButtons(view, decision));
  if (beat)
    byId("heads").append(focusButton(view, "beat", "beats", "beat", element("b", {}, beat.label)));
  byId("kept").replaceChildren(...bandButtons(view, decision));
  byId("kept-part").hidden = !decision.gate || isOnBeat;
  byId("beat-part").hidden = !isOnBeat;
  byId("moment").querySelectorAll("button")[focused]?.focus({ preventScroll: true });
  if (isOnBeat) await drawBeat(view.lead, beat, listRules(beatQuestion(beat)));
  else listRules(question(decision, view.focus));
  byId("guards").hidden = isOnBeat;
  byId("guards").replaceChildren(
    ...decision.guards.map(({ name, sentence }) =>
      ruleItem(sentence, `Guard, which overrules the votes: ${name}`),
    ),
  );
}
