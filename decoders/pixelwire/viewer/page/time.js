// Ticks as people read them: seconds if the capture has a time base, else sample numbers.

import { clamp, counted } from "./dom.js";

const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

const thousandsOf = (value) => (value ? clamp(Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9), -5, 4) : 0);

export function quantity(value, unit, digits = 4) {
  const thousands = thousandsOf(value);
  return `${Number((value / 1000 ** thousands).toPrecision(digits))} ${PREFIXES[thousands + 5]}${unit}`;
}

export class Clock {
  constructor({ rate, ticks_per_sample, origin }) {
    this.rate = rate;
    this.sample = ticks_per_sample ?? 1;
    this.origin = rate ? origin : 0;
    this.ticksPerUnit = rate ?? this.sample;
  }

  valueAt(tick) {
    return this.origin + tick / this.ticksPerUnit;
  }

  /** With enough digits to tell apart two times that are `resolution` ticks apart, in the unit that suits `like`. */
  text(tick, resolution = this.sample, like = tick) {
    if (!this.rate) return Math.floor(this.valueAt(tick) + 1e-6).toLocaleString("en");
    const thousands = Math.min(thousandsOf(this.valueAt(like)), 0);
    const unit = 1000 ** thousands;
    const decimals = clamp(Math.ceil(-Math.log10(resolution / this.rate / unit) - 1e-6), 0, 12);
    const number = (this.valueAt(tick) / unit).toFixed(decimals).replace(/^-([0.]+)$/, "$1");
    return `${number} ${PREFIXES[thousands + 5]}s`;
  }

  length(ticks) {
    return this.rate ? quantity(ticks / this.rate, "s", 5) : counted(Math.round(ticks / this.sample), "sample");
  }

  /** Round times between two ticks, at least `spacing` ticks apart. */
  marks(start, stop, spacing) {
    const least = Math.max(spacing / this.ticksPerUnit, this.rate ? 0 : 1);
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => power * factor >= least);
    const farthest = Math.abs(this.valueAt(start)) > Math.abs(this.valueAt(stop)) ? start : stop;
    const [first, last] = [Math.ceil(this.valueAt(start) / step), Math.floor(this.valueAt(stop) / step)];
    return Array.from({ length: clamp(last - first + 1, 0, 100) }, (_, number) => {
      const tick = ((first + number) * step - this.origin) * this.ticksPerUnit;
      return { tick, text: this.text(tick, step * this.ticksPerUnit, farthest) };
    });
  }
}

/** The last place in a rising array whose value is at most this one, or -1. */
export function placeIn(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
