// The list of packets, lines and register accesses. Only the rows on screen exist.

import { byId, clamp, element, tintOf } from "./dom.js";
import { chooseEntry, onSelection, selection } from "./selection.js";
import { ask, oneAtATime } from "./server.js";

const ROW_HEIGHT = 22;
const TALLEST = 8e6; // browsers limit an element's height, so a longer list scrolls several rows to a pixel

export class List {
  constructor(overview, clock) {
    Object.assign(this, { clock, overview, total: overview.entries, scroller: byId("scroller") });
    this.kinds = Object.keys(overview.kinds);
    byId("kind").append(...this.kinds.map((kind) => new Option(`${kind} (${overview.kinds[kind]})`, kind)));
    byId("channel").append(...overview.channels.map((vc) => new Option(`VC${vc}`, vc)));
    byId("channel").hidden = overview.channels.length < 2;
    byId("time-heading").textContent = clock.rate ? "Time" : "Sample";
    byId("list").style.setProperty("--digits", `${Math.max(String(overview.entries).length, 3) + 0.5}ch`);
    this.refresh = oneAtATime(() => this.load());
    for (const id of ["kind", "channel", "only-faults", "search"]) byId(id).oninput = () => this.reveal();
    this.scroller.onscroll = this.refresh;
    new ResizeObserver(this.refresh).observe(this.scroller);
    byId("rows").onpointerdown = ({ target }) => {
      const row = target.closest(".row");
      if (row) chooseEntry(Number(row.dataset.number), "list");
    };
    onSelection(() => this.reveal());
  }

  get filter() {
    const [kind, vc, search] = ["kind", "channel", "search"].map((id) => byId(id).value);
    return { kind, vc, search, faults: byId("only-faults").checked ? 1 : undefined };
  }

  get room() {
    return clamp(Math.floor(this.scroller.clientHeight / ROW_HEIGHT), 1, 400);
  }

  get pixelsPerRow() {
    return Math.min(ROW_HEIGHT, TALLEST / Math.max(this.total, 1));
  }

  get first() {
    return Math.round(this.scroller.scrollTop / this.pixelsPerRow);
  }

  reveal() {
    this.mustReveal = true;
    this.refresh();
  }

  /** Chooses the next row that passes the filter, or the one before. */
  async step(direction) {
    const chosen = selection.entry?.number ?? -1;
    const { position } = await ask("list", { ...this.filter, first: 0, count: 0, chosen });
    const { rows } = await ask("list", { ...this.filter, first: Math.max(position - 1, 0), count: 3 });
    const row =
      direction > 0 ? rows.find(({ number }) => number > chosen) : rows.findLast(({ number }) => number < chosen);
    if (row) await chooseEntry(row.number, "step");
  }

  async load() {
    const { filter, room, scroller } = this;
    let first = this.first;
    if (this.mustReveal) {
      this.mustReveal = false;
      const { total, position } = await ask("list", { ...filter, first: 0, count: 0, chosen: selection.entry?.number });
      this.resize(total);
      if (position < first || position >= first + room) first = position - (room >> 1);
      first = clamp(first, 0, Math.max(total - room, 0));
      scroller.scrollTop = first * this.pixelsPerRow;
    }
    const { total, rows } = await ask("list", { ...filter, first, count: room + 1 });
    this.resize(total);
    byId("rows").replaceChildren(...rows.map((row) => this.rowOf(row)));
    const [shown, all] = [total, this.overview.entries].map((count) => count.toLocaleString("en"));
    byId("list-count").textContent = total === this.overview.entries ? `${all} in all` : `${shown} of ${all}`;
  }

  resize(total) {
    const height = this.scroller.clientHeight;
    this.total = total;
    byId("rows").style.height = `${height}px`;
    byId("extent").style.height = `${height + Math.max(total - this.room, 0) * this.pixelsPerRow}px`;
  }

  rowOf({ number, start, frame, line, kind, text, health }) {
    const resolution = this.clock.rate ? Math.max(this.overview.span[1] * 1e-6, this.clock.sample) : 1;
    const cells = [number, this.clock.text(start, resolution), frame < 0 ? "" : frame, line < 0 ? "" : line];
    const classes = ["row", tintOf(health, this.kinds.indexOf(kind)), number === selection.entry?.number && "chosen"];
    const row = element(
      "div",
      { className: classes.filter(Boolean).join(" "), title: text },
      ...cells.map((cell) => element("span", {}, cell)),
      element("span", {}, element("i", {}), text),
    );
    row.dataset.number = number;
    return row;
  }
}
