// The chosen entry's fields and bytes.

import { byId, clamp, element, hex, tintOf } from "./dom.js";
import { chooseBytes, onSelection, selection } from "./selection.js";

const LINE_HEIGHT = 19;
const [OFFSET_WIDTH, BYTE_WIDTH, PADDING] = [38, 23, 26];
const MOST_TINTED = 16; // bytes; a longer field is the payload, which stays plain

export class Detail {
  constructor(clock) {
    Object.assign(this, { clock, dump: byId("bytes") });
    this.dump.onscroll = () => this.showBytes();
    new ResizeObserver(() => this.showBytes()).observe(this.dump);
    this.dump.onpointerdown = ({ target }) => {
      if (target.dataset.byte) chooseBytes(selection.entry, Number(target.dataset.byte), 1, "detail");
    };
    onSelection((_, earlier) => this.show(earlier));
    this.show(null);
  }

  get bytesPerLine() {
    return this.dump.clientWidth >= OFFSET_WIDTH + 16 * BYTE_WIDTH + PADDING ? 16 : 8;
  }

  show(earlier) {
    const { entry, bytes, line } = selection;
    byId("entry-title").textContent = entry?.kind ?? "Fields and bytes";
    const place = entry ? [entry.frame >= 0 && `frame ${entry.frame}`, entry.line >= 0 && `line ${entry.line}`] : [];
    byId("entry-place").textContent = [...place, entry && this.clock.text(entry.start)].filter(Boolean).join(" · ");
    const absence =
      line === null
        ? "Choose a pixel, a row of the list or a box on the waveform."
        : "No bytes are known for this line.";
    byId("fields").replaceChildren(...(entry ? this.rowsOf(entry) : [element("p", { className: "quiet" }, absence)]));
    this.showBytes();
    const top = Math.floor((bytes[0] ?? 0) / this.bytesPerLine) * LINE_HEIGHT;
    const { scrollTop, clientHeight } = this.dump;
    const isSeen = top >= scrollTop && top + 2 * LINE_HEIGHT <= scrollTop + clientHeight;
    if (!isSeen && (bytes.length || entry !== earlier)) this.dump.scrollTop = top - 2 * LINE_HEIGHT;
  }

  rowsOf(entry) {
    const row = (tag, tint, name, value, onclick = null) => {
      const title = element("span", {}, ...(onclick ? [element("i", {})] : []), name);
      return element(tag, { className: `field ${tint}`, onclick }, title, element("span", {}, value));
    };
    const fields = entry.fields.map(({ name, value, first, size, health }, number) => {
      return row("button", tintOf(health, number), name, value, () => chooseBytes(entry, first, size, "detail"));
    });
    return [
      ...(fields.length > 1 ? [] : [row("div", "", "What", entry.text)]),
      ...fields,
      ...(entry.end > entry.start
        ? [row("div", "", "Duration", this.clock.length(entry.span[1] - entry.span[0]))]
        : []),
      ...entry.notes.map(([title, text]) => row("div", text.match(/^(error|warning):/)?.[1] ?? "", title, text)),
    ];
  }

  /** Only the lines on screen, between two blocks of padding. */
  showBytes() {
    const { entry } = selection;
    const perLine = this.bytesPerLine;
    const count = Math.ceil((entry?.bytes.length ?? 0) / perLine);
    const first = clamp(Math.floor(this.dump.scrollTop / LINE_HEIGHT) - 8, 0, count);
    const stop = Math.min(first + Math.ceil(this.dump.clientHeight / LINE_HEIGHT) + 16, count);
    const chosen = new Set(selection.bytes);
    const lines = [];
    for (let offset = first * perLine; offset < stop * perLine; offset += perLine) {
      const cells = [...entry.bytes.subarray(offset, offset + perLine)].map((value, place) => {
        const number = entry.fieldOf(offset + place);
        const field = entry.fields[number];
        const tint = field?.size <= MOST_TINTED ? `tinted ${tintOf(field.health, number)}` : "";
        const cell = element("span", { className: chosen.has(offset + place) ? "chosen" : tint }, hex(value, 2));
        cell.dataset.byte = offset + place;
        return cell;
      });
      lines.push(element("div", {}, element("span", { className: "offset" }, hex(offset, 4)), ...cells));
    }
    const block = element("p", {}, ...lines);
    block.style.padding = `${first * LINE_HEIGHT}px 0 ${(count - stop) * LINE_HEIGHT}px`;
    this.dump.replaceChildren(block);
  }
}
