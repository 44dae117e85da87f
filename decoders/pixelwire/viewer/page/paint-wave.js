// Draws the waveform pane: its grid, its rows and their names, the selection and the cursors.

import { fitted, style } from "./dom.js";
import { LANE_PAINTERS } from "./paint-lanes.js";
import { SIGNAL_PAINTERS } from "./paint-signals.js";
import { NAMES_WIDTH } from "./wave-view.js";

const MARK_SPACING = 120; // pixels
const MOST_BANDS = 16;

export const gridOf = (view) => view.clock.marks(view.start, view.stop, MARK_SPACING * view.ticksPerPixel);

export function paintLine(context, view, tick, colour, top, height) {
  context.fillStyle = colour;
  context.fillRect(Math.round(view.xOf(tick)), top, 1, height);
}

function paintBand(context, view, [start, end], colour, height) {
  context.fillStyle = colour;
  context.fillRect(view.xOf(start), 0, Math.max(view.xOf(end) - view.xOf(start), 1), height);
}

/** The spans in which the chosen bytes are on the wire, or else that of the chosen entry. */
export function chosenSpans({ entry, bytes }) {
  if (!entry?.steps || !bytes.length) return entry ? [entry.span] : [];
  if (bytes.length > MOST_BANDS) return [[entry.spanOf(bytes[0])[0], entry.spanOf(bytes.at(-1))[1]]];
  return [...new Map(bytes.map((byte) => entry.spanOf(byte)))];
}

function paintName(context, row, value) {
  const y = row.top + row.height / 2 + 1;
  context.font = value ? `11px ${style("mono")}` : `10.5px ${style("sans")}`;
  context.fillStyle = style(value ? "ink" : "quiet");
  context.textAlign = "right";
  const aside = fitted(context, value || (row.role ?? ""), NAMES_WIDTH / 2 - 10);
  context.fillText(aside, NAMES_WIDTH - 8, y);
  const room = NAMES_WIDTH - 24 - context.measureText(aside).width;
  context.font = `12px ${style("sans")}`;
  context.fillStyle = style(row.signal ? "ink" : "quiet");
  context.textAlign = "left";
  // The end of a hierarchical name tells most.
  const isCut = context.measureText(row.name).width > room;
  const name = isCut ? [...fitted(context, [...row.name].reverse().join(""), room)].reverse().join("") : row.name;
  context.fillText(name, 10, y);
}

export function paintWave(context, view, scene) {
  const { samples, chosen, pointer, scrollTop, height } = scene;
  const rows = scene.rows.filter((row) => row.top + row.height > scrollTop && row.top < scrollTop + height);
  for (const { tick } of gridOf(view)) paintLine(context, view, tick, style("rule", 0.6), 0, height);
  const isPart = chosen.bytes.length > 0;
  for (const span of chosenSpans(chosen)) paintBand(context, view, span, style("accent", isPart ? 0.2 : 0.07), height);
  for (const row of samples ? rows : []) {
    context.save();
    context.translate(0, -scrollTop);
    (SIGNAL_PAINTERS[row.kind] ?? LANE_PAINTERS[row.kind])(context, view, samples, row, scene);
    context.restore();
  }
  for (const gap of samples?.gaps ?? []) {
    paintBand(context, view, gap, style("well"), height);
    for (const tick of gap) paintLine(context, view, tick, style("quiet"), 0, height);
  }
  const isInstant = chosen.tick !== null && chosen.tick !== chosen.entry?.start;
  if (isInstant) paintLine(context, view, chosen.tick, style("accent"), 0, height);
  if (pointer) paintLine(context, view, view.tickAt(pointer.x), style("quiet", 0.5), 0, height);
  if (!view.cursors.includes(null))
    paintBand(
      context,
      view,
      view.cursors.toSorted((a, b) => a - b),
      style("warning", 0.07),
      height,
    );
  for (const tick of view.cursors) if (tick !== null) paintLine(context, view, tick, style("warning"), 0, height);

  context.fillStyle = style("card");
  context.fillRect(0, 0, NAMES_WIDTH, height);
  context.fillStyle = style("rule");
  context.fillRect(NAMES_WIDTH - 1, 0, 1, height);
  context.translate(0, -scrollTop);
  const readAt = pointer?.x > NAMES_WIDTH ? view.tickAt(pointer.x) : view.cursors[0];
  for (const row of rows)
    paintName(context, row, row.signal && readAt !== null && samples?.valueText(row.signal, readAt));
}
