// What is chosen. Every pane makes its choices here, and hears here of those made in the others.

import { Entry } from "./entry.js";
import { ask } from "./server.js";

/** `origin` is the pane in which the choice was made, which need not move to show it. */
const NOTHING = { entry: null, bytes: [], frame: null, line: null, x: null, tick: null, fault: null, origin: "" };
export const selection = { ...NOTHING };

const listeners = [];
let latest = 0;
let pending = Promise.resolve();
let turns = Promise.resolve();

export function onSelection(listener) {
  listeners.push(listener);
}

/** `find` may take time, and a later choice overtakes it. */
async function choose(origin, find) {
  const own = ++latest;
  pending = Promise.resolve(find());
  const found = await pending;
  if (own !== latest || !found) return;
  const earlier = selection.entry;
  Object.assign(selection, NOTHING, found, { origin });
  for (const listener of listeners) listener(selection, earlier);
}

function within(entry) {
  const frame = entry.has_picture ? entry.frame : null;
  return { entry, tick: entry.start, frame, line: frame !== null && entry.line >= 0 ? entry.line : null };
}

async function located({ tick, entry, frame, position }) {
  if (tick === null) return null;
  const inside = entry === null ? {} : within(await Entry.fetch(entry));
  return { ...inside, frame: inside.frame ?? frame, tick, fault: position ?? null };
}

export function chooseEntry(number, origin) {
  return choose(origin, async () => within(await Entry.fetch(number)));
}

export function chooseBytes(entry, first, size, origin) {
  const bytes = Array.from({ length: size }, (_, offset) => first + offset);
  return choose(origin, () => ({ ...within(entry), bytes, x: size === 1 ? entry.pixelOf(first) : null }));
}

/** With a null `x`, the whole line. */
export function choosePixel(frame, line, x, origin) {
  return choose(origin, async () => {
    const found = await located(await ask("line", { frame, line }));
    return { ...found, frame, line, x, bytes: x === null ? [] : (found?.entry?.bytesOfPixel(x) ?? []) };
  });
}

/** `mark` may name a lane, and a place in it. */
export function chooseTime(tick, origin, mark = {}) {
  return choose(origin, async () => located(await ask("locate", { tick: Math.round(tick), ...mark })));
}

/** For a step from the present choice: it waits for the choices before it, however fast the keys are pressed. */
export function inTurn(step) {
  turns = Promise.allSettled([turns, pending]).then(step);
  return turns;
}

export function chooseFault(isBackward) {
  const backward = isBackward ? 1 : undefined;
  return inTurn(() =>
    choose("faults", async () => located(await ask("fault", { tick: selection.tick ?? -1, backward }))),
  );
}
