// The waveform: what the pointer does in it, and fetching what is on screen.

import { byId, clamp, followPointer, freshContext, nearest, painter } from "./dom.js";
import { Entry } from "./entry.js";
import { chosenSpans, paintWave } from "./paint-wave.js";
import { Ruler } from "./ruler.js";
import { Samples } from "./samples.js";
import { chooseBytes, choosePixel, chooseTime, onSelection, selection } from "./selection.js";
import { ask, oneAtATime } from "./server.js";
import { rowsOf } from "./wave-rows.js";
import { NAMES_WIDTH, WaveView } from "./wave-view.js";

const REACH = 6; // pixels, within which the pointer finds an edge or a mark
const BYTES_SHOWN = 24; // round a chosen pixel or byte
const FEWEST_STEPS = 4;
const SAMPLES_SHOWN = 400; // round a chosen instant

export class Wave {
  constructor(overview, clock) {
    Object.assign(this, { overview, canvas: byId("wave-canvas"), scroller: byId("wave-scroller") });
    Object.assign(this, { opened: new Set(), entries: [], pointer: null, isClose: false });
    this.repaint = painter(() => this.paint());
    const fetchSamples = oneAtATime(() => this.loadSamples());
    this.fetchDetails = oneAtATime(() => this.loadDetails());
    this.view = new WaveView(overview.span, clock, () => {
      this.repaint();
      fetchSamples();
    });
    this.ruler = new Ruler(this.view, overview, this.repaint);
    new ResizeObserver(() => this.layOut()).observe(this.scroller);
    this.scroller.onscroll = this.repaint;
    this.listen();
    this.layOut();
    onSelection((_, earlier) => this.reveal(earlier));
  }

  listen() {
    const { view } = this;
    followPointer(this.canvas, {
      drag: (_, across, down) => {
        view.pan(-across * view.ticksPerPixel);
        this.scroller.scrollTop -= down;
      },
      zoom: ({ x }, factor) => x > NAMES_WIDTH && view.zoom(factor, view.tickAt(x)), // over the names it scrolls
      click: (place) => this.choose(place),
      hover: (place) => {
        const row = place && this.rowAt(place);
        this.pointer = place;
        this.canvas.title = (row && (place.x < NAMES_WIDTH ? row.name : this.markAt(row, place.x)?.text)) || "";
        this.repaint();
      },
    });
    this.canvas.ondblclick = ({ offsetX: x, offsetY: y }) => {
      const mark = this.markAt(this.rowAt({ y }), x);
      if (mark?.end > mark?.start) view.showRound(mark.start, mark.end);
      else if (x > NAMES_WIDTH) view.zoom(4, view.tickAt(x));
    };
    byId("zoom-in").onclick = () => view.zoom(2);
    byId("zoom-out").onclick = () => view.zoom(0.5);
    byId("fit-wave").onclick = () => view.show(...view.span);
    byId("fit-entry").onclick = () => selection.entry && view.showRound(...selection.entry.span);
  }

  layOut() {
    const { canvas, scroller, view } = this;
    this.rows = rowsOf(this.overview, this.opened, this.isClose);
    const last = this.rows.at(-1) ?? { top: 0, height: 0 };
    canvas.style.height = `${scroller.clientHeight}px`;
    byId("wave-extent").style.height = `${Math.max(last.top + last.height + 3, scroller.clientHeight)}px`;
    view.width = Math.max(scroller.clientWidth - NAMES_WIDTH, 50);
    view.onChange();
  }

  get question() {
    const { start, stop, width } = this.view;
    return { start: Math.floor(start), stop: Math.ceil(stop), columns: Math.min(Math.round(width), 8192) };
  }

  async loadSamples() {
    const { question } = this;
    const samples = new Samples(await ask("wave", question), this.overview.row_bytes);
    this.samples = Object.assign(samples, { question });
    if (samples.is_close !== this.isClose) {
      this.isClose = samples.is_close;
      this.layOut();
    }
    this.repaint();
    this.fetchDetails();
  }

  /** These are decoded again, so they come after the levels and do not hold them up. */
  async loadDetails() {
    const { samples } = this;
    this.entries = await Promise.all(samples.entries.map(Entry.fetch));
    this.repaint();
    if (!this.overview.lanes.some(({ kept_until }) => kept_until !== null && kept_until < samples.question.stop))
      return;
    samples.notes = (await ask("notes", samples.question)).lanes;
    this.repaint();
  }

  paint() {
    const { canvas, view, rows, samples, entries, pointer } = this;
    const scene = { rows, samples, entries, pointer, chosen: selection, chosenBytes: new Set(selection.bytes) };
    const [kinds, scrollTop, height] = [Object.keys(this.overview.kinds), this.scroller.scrollTop, canvas.clientHeight];
    paintWave(freshContext(canvas), view, { ...scene, kinds, scrollTop, height });
    this.ruler.paint();
    Object.assign(canvas.dataset, { start: view.start, stop: view.stop });
  }

  rowAt({ y }) {
    return this.rows.find(({ top, height }) => y + this.scroller.scrollTop < top + height);
  }

  markAt(row, x) {
    if (row?.kind !== "marks" || !this.samples || x < NAMES_WIDTH) return undefined;
    const distance = ({ start, end }) => Math.max(this.view.xOf(start) - x, x - this.view.xOf(end), 0);
    return nearest(this.samples.laneOf(row).marks, distance, REACH);
  }

  choose(place) {
    const [row, tick] = [this.rowAt(place), this.view.tickAt(place.x)];
    if (place.x < NAMES_WIDTH) {
      if (row?.kind === "bus" && !this.opened.delete(row.signal)) this.opened.add(row.signal);
      return this.layOut();
    }
    const isHere = ({ steps, lane }) =>
      steps?.starts[0] <= tick && tick < steps.ends.at(-1) && (row?.number ?? lane) === lane;
    const entry = row?.kind !== "marks" && this.entries.find(isHere);
    if (entry) return this.chooseWithin(entry, row, entry.byteAt(tick));
    const mark = this.markAt(row, place.x);
    const isKept = mark && !this.samples.notes?.[row.number];
    const at = mark ? clamp(tick, mark.start, mark.end) : tick;
    return chooseTime(at, "wave", { lane: row?.number, place: isKept ? mark.place : undefined });
  }

  chooseWithin(entry, row, byte) {
    const field = entry.fields[entry.fieldOf(byte)];
    const x = entry.pixels ? Math.floor((byte - entry.pixels.first_byte) / entry.bytesPerPixel) : -1;
    if (row?.kind === "fields" && field) return chooseBytes(entry, field.first, field.size, "wave");
    if (row?.kind !== "bytes" && x >= 0 && x < entry.width) return choosePixel(entry.frame, entry.line, x, "wave");
    const own = Math.floor(row?.kind === "bytes" ? byte - (byte % entry.steps.size) + row.side : byte);
    return chooseBytes(entry, Math.min(own, entry.bytes.length - 1), 1, "wave");
  }

  /** At the pointer, or on an edge of the signal under it if one is near. */
  placeCursor(number) {
    const { view, pointer, samples } = this;
    const x = pointer?.x > NAMES_WIDTH ? pointer.x : NAMES_WIDTH + view.width / 2;
    const signal = pointer && this.rowAt(pointer)?.signal;
    const edges = signal?.bits && samples?.exact ? samples.runsOf(signal).slice(1) : [];
    const distance = ({ start }) => Math.abs(view.xOf(start) - x);
    const edge = nearest(edges, distance, 2 * REACH);
    this.ruler.setCursor(number, edge?.start ?? view.tickAt(x));
  }

  reveal(earlier) {
    const { view } = this;
    const { entry, bytes, tick, origin } = selection;
    const spans = chosenSpans(selection);
    const [start, end] = [spans[0]?.[0] ?? tick, spans.at(-1)?.[1] ?? tick];
    const isFollowing = earlier && earlier.span[0] < view.stop && earlier.span[1] > view.start;
    if (origin === "wave" || tick === null) return this.repaint();
    this.showTrack(entry);
    if (origin === "step" && isFollowing && view.length < 50 * (earlier.span[1] - earlier.span[0])) {
      return view.pan(entry.start - earlier.start);
    }
    if (end === start)
      return view.show(tick - (SAMPLES_SHOWN / 2) * view.clock.sample, tick + (SAMPLES_SHOWN / 2) * view.clock.sample);
    if (!bytes.length || !entry.steps) return view.showRound(start, end);
    const [first, last] = entry.spanOf(bytes[0]);
    const margin =
      Math.max(Math.max(BYTES_SHOWN / entry.steps.size, FEWEST_STEPS) * (last - first) - (end - start), 0) / 2;
    return view.showRound(start - margin, end + margin);
  }

  showTrack(entry) {
    const row = this.rows.find(({ number }) => number !== undefined && number === entry?.lane);
    const { scrollTop, clientHeight } = this.scroller;
    if (row && (row.top < scrollTop || row.top > scrollTop + clientHeight - 100))
      this.scroller.scrollTop = row.top - 60;
  }
}
