// Draws pins, buses and volts.

import { style } from "./dom.js";
import { paintBox } from "./paint-lanes.js";
import { CHANGING, UNKNOWN } from "./samples.js";
import { quantity } from "./time.js";
import { NAMES_WIDTH } from "./wave-view.js";

const crisp = (x) => Math.round(x) + 0.5;
const NARROWEST_WORD = 3; // pixels
const LEAST_SHARE = 0.2; // of a channel's whole range of volts
const SPACING_FOR_DOTS = 9;

function paintLogic(context, view, samples, { signal, top, height }) {
  const [high, low] = [crisp(top + 4), crisp(top + height - 5)];
  context.beginPath();
  for (const { start, end, word } of samples.runsOf(signal)) {
    const [left, right] = [crisp(view.xOf(start)), crisp(view.xOf(end))];
    if (word === "0" || word === "1") {
      context.lineTo(left, word === "1" ? high : low);
      context.lineTo(right, word === "1" ? high : low);
    } else {
      context.moveTo(right, low);
    }
    if (word === "0") continue;
    context.fillStyle = word === UNKNOWN ? style("error", 0.45) : style("trace", word === CHANGING ? 0.6 : 0.13);
    context.fillRect(left - 0.5, high - 0.5, Math.max(right - left, 1), low - high + 1);
  }
  context.strokeStyle = style("trace");
  context.stroke();
}

function paintBus(context, view, samples, row) {
  context.font = `11px ${style("mono")}`;
  for (const { start, end, word } of samples.runsOf(row.signal)) {
    const [left, right] = [view.xOf(start), view.xOf(end)];
    const tint = word.includes(UNKNOWN) ? "error" : "trace";
    if (word !== CHANGING && right - left >= NARROWEST_WORD) {
      paintBox(context, view, { top: row.top + 2, height: row.height - 4 }, [start, end], tint, [word], 0.1);
    } else {
      context.fillStyle = style(tint, 0.6);
      context.fillRect(
        Math.round(left),
        row.top + 4,
        Math.max(Math.round(right) - Math.round(left), 1),
        row.height - 8,
      );
    }
  }
}

/** High-speed bits would be tiny on the scale of low-power levels, but noise must not fill the row either. */
function rangeOnScreen(samples, { volts, range }) {
  const [lows, highs] = samples.volts[volts].map((side) => side.filter(Number.isFinite));
  const [least, most] = lows.length ? [Math.min(...lows), Math.max(...highs)] : range;
  const margin = Math.max(LEAST_SHARE * (range[1] - range[0]) - (most - least), 0) / 2;
  return [least - margin, most + margin];
}

function paintVolts(context, view, samples, { signal, top, height }) {
  const [least, most] = rangeOnScreen(samples, signal);
  const yOf = (volts) => top + height - 5 - ((volts - least) / (most - least || 1)) * (height - 10);
  const [lows, highs] = samples.volts[signal.volts];
  const hasDots = samples.exact && view.width / samples.count > SPACING_FOR_DOTS;
  context.strokeStyle = context.fillStyle = style("volts");
  context.beginPath();
  for (let item = 0; item < samples.count; item++) {
    if (!(lows[item] <= highs[item])) continue;
    const x = view.xOf(samples.ticks[item]);
    // The extreme that is nearer the last comes first, so that a steady slope is not drawn as ringing.
    const isFalling = item > 0 && lows[item] + highs[item] < lows[item - 1] + highs[item - 1];
    context.lineTo(x, yOf(isFalling ? highs[item] : lows[item]));
    if (!samples.exact) context.lineTo(x, yOf(isFalling ? lows[item] : highs[item]));
    if (hasDots) context.fillRect(x - 1.5, yOf(lows[item]) - 1.5, 3, 3);
  }
  context.lineJoin = "round";
  context.stroke();
  context.font = `10px ${style("sans")}`;
  for (const volts of [least, most]) {
    const text = quantity(volts, "V", 3);
    const y = yOf(volts) + (volts === most ? 3 : -3);
    context.fillStyle = style("card", 0.8);
    context.fillRect(NAMES_WIDTH, y - 6, context.measureText(text).width + 8, 12);
    context.fillStyle = style("quiet");
    context.fillText(text, NAMES_WIDTH + 4, y);
  }
}

export const SIGNAL_PAINTERS = { logic: paintLogic, bus: paintBus, volts: paintVolts };
