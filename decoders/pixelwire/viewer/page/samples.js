// The server's answer about a span of time. An item is one row of the capture, or the extremes of many.

import { hex } from "./dom.js";
import { decoded } from "./server.js";
import { placeIn, quantity } from "./time.js";

export const CHANGING = "~";
export const UNKNOWN = "X";

export class Samples {
  constructor(answer, rowBytes) {
    Object.assign(this, answer, { rowBytes, ticks: decoded(answer.ticks, Float64Array), runs: new Map() });
    [this.lows, this.highs] = answer.bits.map((side) => decoded(side, Uint8Array));
    const sidesOf = ([channel, sides]) => [channel, sides.map((side) => decoded(side, Float32Array))];
    this.volts = Object.fromEntries(Object.entries(answer.volts).map(sidesOf));
    this.count = this.ticks.length - 1;
  }

  /** What a row of the waveform shows. Annotations that were decoded again stand in for those that were kept. */
  laneOf({ number }) {
    return { marks: [], bars: [], faults: [], ...(this.notes?.[number] ?? this.lanes[number]) };
  }

  /** In hexadecimal, with an X for each digit that has an unknown bit. */
  word({ bits, unknown }, item) {
    const bitOf = (side, place) => (side[item * this.rowBytes + (place >> 3)] >> (place & 7)) & 1;
    let [text, digit, isUnknown] = ["", 0, false];
    for (let bit = bits.length - 1; bit >= 0; bit--) {
      const level = bitOf(this.lows, bits[bit]);
      if (level !== bitOf(this.highs, bits[bit])) return CHANGING;
      digit = 2 * digit + level;
      isUnknown ||= bit < unknown.length && bitOf(this.highs, unknown[bit]) === 1;
      if (bit % 4) continue;
      text += isUnknown ? UNKNOWN : hex(digit, 1);
      [digit, isUnknown] = [0, false];
    }
    return text;
  }

  /** Each stretch in which a pin or a bus keeps its word. */
  runsOf(signal) {
    if (this.runs.has(signal)) return this.runs.get(signal);
    const runs = [];
    for (let item = 0; item < this.count; item++) {
      const word = this.word(signal, item);
      if (word !== runs.at(-1)?.word) runs.push({ start: this.ticks[item], word });
      runs.at(-1).end = this.ticks[item + 1];
    }
    this.runs.set(signal, runs);
    return runs;
  }

  valueText(signal, tick) {
    const item = placeIn(this.ticks, tick);
    if (item < 0 || item >= this.count) return "";
    if (signal.volts === undefined) return this.word(signal, item);
    const [low, high] = this.volts[signal.volts].map((side) => side[item]);
    return low === high ? quantity(low, "V", 3) : CHANGING;
  }
}
