// What the model decided at one frame boundary, from the bits that decisions.py stored.

/** Takes rules in the order of their bits, and gives those whose bit is set in a row. */
function firedRules(rules, columns, row, firstBit = 0) {
  return rules.filter(
    (_, index) => (columns[(firstBit + index) >> 3][row] >> ((firstBit + index) & 7)) & 1,
  );
}

/** The share of a band that is kept, as ecgtm/reference/denoiser/gains.py has it. */
function keptShare(band, gains, guards, gate, residual) {
  const votes = votesOf(gains, band, model.gains.bias);
  const voted =
    model.gainByVotes[clamp(votes - model.lowestVotes, 0, model.gainByVotes.length - 1)];
  const gain = Math.max(voted, ...guards.map((guard) => guard.floors[band]));
  const part = residual?.columns[model.matched.indexOf(band)]?.[0] ?? model.wholeResidual;
  const share = Math.floor(((model.gainOne - gain) * part) / model.wholeResidual);
  return 1 - Math.floor((Math.min(share, model.gainOne) * gate) / model.gateOpen) / model.gainOne;
}

/** At the frame boundary nearest to a time; null where the page holds none. */
async function readDecision({ decisions }, seconds) {
  const frame = Math.round(seconds * decisions.rateHz);
  const levels = await readRows(decisions.levels, frame, frame + 1);
  if (!levels) return null;
  const { columns } = await readRows(decisions.fired, frame, frame + 1);
  const residual = decisions.residual && (await readRows(decisions.residual, frame, frame + 1));
  const headCount = model.heads.rules.length;
  const gains = firedRules(model.gains.rules, columns, 0, headCount);
  const guards = firedRules(model.guards, columns, 0, headCount + model.gains.rules.length);
  const gate = levels.columns.at(-1)[0];
  return {
    levels: levels.columns.map(([level]) => level),
    gate: gate / model.gateOpen,
    heads: firedRules(model.heads.rules, columns, 0),
    gains,
    guards,
    kept: model.gains.outputs.map((_, band) => keptShare(band, gains, guards, gate, residual)),
  };
}
