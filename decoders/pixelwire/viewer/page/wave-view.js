// The span of time on screen, and the two cursors.

import { clamp } from "./dom.js";

export const NAMES_WIDTH = 168;
const FEWEST_SAMPLES = 4;

export class WaveView {
  constructor(span, clock, onChange) {
    Object.assign(this, { span, clock, onChange, width: 1000, cursors: [null, null] });
    [this.start, this.stop] = span;
  }

  get length() {
    return this.stop - this.start;
  }

  get ticksPerPixel() {
    return this.length / this.width;
  }

  /** Kept near the screen, as a canvas misdraws what reaches very far beyond it. */
  xOf(tick) {
    return NAMES_WIDTH + clamp((tick - this.start) / this.ticksPerPixel, -4000, this.width + 4000);
  }

  tickAt(x) {
    return this.start + (x - NAMES_WIDTH) * this.ticksPerPixel;
  }

  limited(length) {
    return clamp(length, FEWEST_SAMPLES * this.clock.sample, this.span[1] - this.span[0]);
  }

  show(start, stop) {
    const length = this.limited(stop - start);
    this.start = clamp((start + stop - length) / 2, this.span[0], this.span[1] - length);
    this.stop = this.start + length;
    this.onChange();
  }

  /** With a margin on each side. */
  showRound(start, stop) {
    this.show(start - (stop - start) * 0.06, stop + (stop - start) * 0.06);
  }

  pan(ticks) {
    this.show(this.start + ticks, this.stop + ticks);
  }

  zoom(factor, tick = (this.start + this.stop) / 2) {
    const length = this.limited(this.length / factor);
    const start = tick - ((tick - this.start) * length) / this.length;
    this.show(start, start + length);
  }
}
