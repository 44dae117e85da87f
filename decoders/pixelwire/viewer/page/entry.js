// A packet, a line or a register access, and the ties between its bytes, its pixels and the wire.

import { clamp } from "./dom.js";
import { ask, decoded } from "./server.js";
import { placeIn } from "./time.js";

const MOST_KEPT = 64;
const kept = new Map();

export class Entry {
  constructor(answer) {
    Object.assign(this, answer);
    this.bytes = Uint8Array.from(answer.bytes.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
    this.steps = answer.steps && {
      size: answer.steps.size,
      starts: decoded(answer.steps.starts, Float64Array),
      ends: decoded(answer.steps.ends, Float64Array),
    };
    this.span = [
      Math.min(this.start, this.steps?.starts[0] ?? this.start),
      Math.max(this.end, this.steps?.ends.at(-1) ?? this.end),
    ];
  }

  static fetch(number) {
    if (!kept.has(number)) {
      if (kept.size >= MOST_KEPT) kept.delete(kept.keys().next().value);
      const fetched = ask("entry", { number }).then((answer) => new Entry(answer));
      fetched.catch(() => kept.delete(number));
      kept.set(number, fetched);
    }
    return kept.get(number);
  }

  /** The place among the fields of the one that has this byte, or -1. */
  fieldOf(byte) {
    return this.fields.findIndex(({ first, size }) => first <= byte && byte < first + size);
  }

  /** The whole time for which the byte is on the wire. */
  spanOf(byte) {
    const step = Math.min(Math.floor(byte / this.steps.size), this.steps.starts.length - 1);
    return [this.steps.starts[step], this.steps.ends[step]];
  }

  /** Bytes that are sent side by side share out their time, so that the boxes drawn for them do not overlap. */
  shareOf(first, size) {
    const within = (byte, side) => {
      const step = clamp(side(byte / this.steps.size), 0, this.steps.starts.length - 1);
      const [start, end] = [this.steps.starts[step], this.steps.ends[step]];
      return start + (end - start) * (byte / this.steps.size - step);
    };
    return [within(first, Math.floor), within(first + size, (steps) => Math.ceil(steps) - 1)];
  }

  /** With its fraction, by the same sharing. */
  byteAt(tick) {
    const { starts, ends, size } = this.steps;
    const step = Math.max(placeIn(starts, tick), 0);
    return (step + clamp((tick - starts[step]) / (ends[step] - starts[step]), 0, 0.999)) * size;
  }

  get bytesPerPixel() {
    return this.pixels.group_bytes / this.pixels.owners.length;
  }

  get width() {
    return Math.floor(this.pixels.size / this.bytesPerPixel);
  }

  bytesOfPixel(x) {
    if (!this.pixels) return [];
    const { owners, group_bytes, first_byte } = this.pixels;
    const first = first_byte + Math.floor(x / owners.length) * group_bytes;
    return owners[x % owners.length].map((byte) => first + byte).filter((byte) => byte < first_byte + this.pixels.size);
  }

  /** The first pixel that has bits in this byte, or null. */
  pixelOf(byte) {
    const offset = byte - (this.pixels?.first_byte ?? Number.NaN);
    if (!(offset >= 0 && offset < this.pixels.size)) return null;
    const { owners, group_bytes } = this.pixels;
    const within = owners.findIndex((own) => own.includes(offset % group_bytes));
    return within < 0 ? null : Math.floor(offset / group_bytes) * owners.length + within;
  }
}
