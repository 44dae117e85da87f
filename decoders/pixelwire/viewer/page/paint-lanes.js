// Draws what was decoded, as boxes over the time that each thing took.

import { clamp, fitted, hex, style, tintOf } from "./dom.js";
import { NAMES_WIDTH } from "./wave-view.js";

const NARROWEST_BOX = 5; // pixels
const NARROWEST_VALUE = 15;
const MOST_OVERLAPPING = 8;
const PIXEL_TINT = "hue-3";

/** Of the texts, the first that fits is written; failing that, the start of the last. */
export function paintBox(context, view, { top, height }, [start, end], tint, texts, opacity = 0.22) {
  const [left, right] = [view.xOf(start), view.xOf(end)];
  const [upper, lower, middle] = [top + 2.5, top + height - 1.5, top + height / 2 + 0.5];
  if (right < NAMES_WIDTH || left > NAMES_WIDTH + view.width) return;
  if (right - left < NARROWEST_BOX) {
    context.fillStyle = style(tint, 0.8);
    context.fillRect(left, upper, Math.max(right - left - 1, 1.5), lower - upper);
    return;
  }
  const slant = Math.min(4, (right - left) / 3);
  context.beginPath();
  context.moveTo(left, middle);
  for (const [x, y] of [
    [left + slant, upper],
    [right - slant, upper],
    [right, middle],
    [right - slant, lower],
    [left + slant, lower],
  ]) {
    context.lineTo(x, y);
  }
  context.closePath();
  context.fillStyle = style(tint, opacity);
  context.strokeStyle = style(tint, 0.85);
  context.fill();
  context.stroke();
  const [from, to] = [left, right].map((x) => clamp(x, NAMES_WIDTH, NAMES_WIDTH + view.width));
  const room = to - from - 5;
  if (room < 6 || !texts.length) return;
  const text = texts.find((each) => context.measureText(each).width <= room) ?? fitted(context, texts.at(-1), room);
  context.fillStyle = style("ink");
  context.textAlign = "center";
  context.fillText(text, (from + to) / 2, middle + 0.5);
}

/** Something with no length: a flag, with its text beside it if there is room before `limit`. */
function paintInstant(context, view, { top, height }, tick, tint, text, limit) {
  const [x, middle] = [view.xOf(tick), top + height / 2 + 0.5];
  context.fillStyle = style(tint);
  context.beginPath();
  for (const [across, down] of [
    [-4, 0],
    [0, -6],
    [4, 0],
    [0, 6],
  ])
    context.lineTo(x + across, middle + down);
  context.fill();
  context.textAlign = "left";
  context.fillText(fitted(context, text, limit - x - 14), x + 8, middle + 0.5);
}

/** Of boxes that overlap, as those of lanes or of interleaved frames do, only one can have its text written. */
function showsText(marks, place, chosenFrame) {
  const { start, end } = marks[place];
  const overlaps = (other) => Math.min(other.end, end) - Math.max(other.start, start) > (end - start) / 2;
  const rivals = marks.slice(Math.max(place - MOST_OVERLAPPING, 0), place + MOST_OVERLAPPING).filter(overlaps);
  return marks[place] === (rivals.find(({ frame }) => frame === chosenFrame) ?? rivals[0]);
}

function paintMarks(context, view, samples, row, { kinds, chosen }) {
  const { marks, bars, faults } = samples.laneOf(row);
  const ownTint = (kind) =>
    kinds.includes(kind) ? kinds.indexOf(kind) : ({ frames: 1, notes: 5 }[row.lane.role] ?? 0);
  for (const [spans, tint, opacity] of [
    [bars, tintOf(0, ownTint(row.lane.commonest)), 0.5],
    [faults, "error", 1],
  ]) {
    context.fillStyle = style(tint, opacity);
    for (const [start, end] of spans)
      context.fillRect(view.xOf(start), row.top + 3, view.xOf(end) - view.xOf(start), row.height - 5);
  }
  for (const [place, { start, end, health, kind, text, line }] of marks.entries()) {
    const tint = tintOf(health, ownTint(kind));
    const isPacketLine = row.lane.role === "packets" && line >= 0;
    const texts = text ? [isPacketLine ? `Line ${line}: ${text}` : text] : [];
    if (text && line >= 0) texts.push(`Line ${line}`, `${line}`);
    else if (text.includes(": ")) texts.push(text.split(": ").at(kind === "Frame" ? 0 : -1));
    const isCovered = marks[place - 1]?.end > start;
    const limit = isCovered ? 0 : view.xOf(marks[place + 1]?.start ?? view.stop);
    if (end > start)
      paintBox(context, view, row, [start, end], tint, showsText(marks, place, chosen.frame) ? texts : []);
    else paintInstant(context, view, row, start, tint, text, limit);
  }
  const keptUntil = row.lane.kept_until;
  if (keptUntil !== null && keptUntil < view.stop && !samples.notes?.[row.number]) {
    paintBox(context, view, row, [keptUntil, view.span[1]], "rule", ["Zoom in to see these"]);
  }
}

const entriesOf = (row, { entries }) => entries.filter((entry) => entry.lane === row.number && entry.steps);

function paintFields(context, view, _samples, row, scene) {
  for (const entry of entriesOf(row, scene)) {
    entry.fields.forEach(({ name, value, first, size, health, brief }, number) => {
      const texts = [
        `${name}: ${value}`,
        `${name}: ${value.split(",")[0]}`,
        `${brief || name} ${value.split(",")[0]}`,
        brief || name,
      ];
      if (size) paintBox(context, view, row, entry.shareOf(first, size), tintOf(health, number), texts);
    });
  }
}

/** The bytes on screen, or null if each would be too narrow to see. */
function bytesSeen(view, entry, bytesPerBox) {
  const [first, last] = [view.start, view.stop].map((tick) => Math.floor(entry.byteAt(tick)));
  const [start, end] = entry.spanOf(first);
  const width = (((end - start) / entry.steps.size) * bytesPerBox) / view.ticksPerPixel;
  return width < NARROWEST_VALUE ? null : [Math.max(first - entry.steps.size, 0), last + entry.steps.size];
}

function paintBytes(context, view, _samples, row, scene) {
  context.font = `11px ${style("mono")}`;
  for (const entry of entriesOf(row, scene)) {
    const seen = bytesSeen(view, entry, entry.steps.size);
    if (!seen) paintBox(context, view, row, entry.span, "rule", []);
    const [first, last] = seen ?? [0, -1];
    for (let byte = first; byte <= Math.min(last, entry.bytes.length - 1); byte++) {
      if (byte % entry.steps.size !== row.side) continue;
      const number = Math.max(entry.fieldOf(byte), 0);
      const isChosen = entry.number === scene.chosen.entry?.number && scene.chosenBytes.has(byte);
      const tint = isChosen ? "accent" : tintOf(entry.fields[number].health, number);
      paintBox(context, view, row, entry.spanOf(byte), tint, [hex(entry.bytes[byte], 2)], isChosen ? 0.55 : 0.14);
    }
  }
}

/** Pixels that are too narrow for their values, each in its own grey. */
function paintShades(context, view, row, entry) {
  const { first_byte, values, full } = entry.pixels;
  const span = entry.shareOf(first_byte, entry.pixels.size);
  if (!values.length) return paintBox(context, view, row, span, PIXEL_TINT, [`${entry.width} pixels`], 0.14);
  const [left, right] = span.map((tick) => Math.round(clamp(view.xOf(tick), NAMES_WIDTH, NAMES_WIDTH + view.width)));
  for (let x = left; x < right; x++) {
    const pixel = Math.floor((entry.byteAt(view.tickAt(x)) - first_byte) / entry.bytesPerPixel);
    const [value] = [values[clamp(pixel, 0, values.length - 1)]].flat();
    context.fillStyle = `hsl(0 0% ${(100 * value) / full}%)`;
    context.fillRect(x, row.top + 3, 1, row.height - 5);
  }
}

function paintPixels(context, view, _samples, row, scene) {
  context.font = `11px ${style("mono")}`;
  for (const entry of entriesOf(row, scene).filter(({ pixels }) => pixels)) {
    const [size, { first_byte, values }] = [entry.bytesPerPixel, entry.pixels];
    const seen = bytesSeen(view, entry, size);
    if (!seen) paintShades(context, view, row, entry);
    const [first, last] = seen?.map((byte) => Math.floor((byte - first_byte) / size)) ?? [0, -1];
    for (let x = Math.max(first, 0); x <= Math.min(last, entry.width - 1); x++) {
      const isChosen = entry.number === scene.chosen.entry?.number && x === scene.chosen.x;
      const value = [values[x] ?? "·"].flat().join(" ");
      const span = entry.shareOf(first_byte + x * size, size);
      paintBox(
        context,
        view,
        row,
        span,
        isChosen ? "accent" : PIXEL_TINT,
        [`x${x}: ${value}`, value, value.split(" ")[0]],
        isChosen ? 0.55 : 0.14,
      );
    }
  }
}

export const LANE_PAINTERS = { marks: paintMarks, fields: paintFields, bytes: paintBytes, pixels: paintPixels };
