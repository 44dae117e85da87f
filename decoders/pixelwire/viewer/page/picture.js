// The picture: zooming, panning and choosing pixels. Only the part that is on screen is fetched.

import { develop } from "./develop.js";
import { byId, clamp, element, followPointer, freshContext, nearest, painter } from "./dom.js";
import { Frames } from "./frames.js";
import { Levels } from "./levels.js";
import { GUTTER, paintPicture, samplesAt } from "./picture-paint.js";
import { choosePixel, onSelection, selection } from "./selection.js";
import { ask, oneAtATime } from "./server.js";

const TILE_GRID = 256;
const MOST_SCALE = 96;
const READING_SCALE = 48;
const LEAST_HEIGHT = 96; // a frame of a few lines is drawn taller than it is
const BAD_LINE_REACH = 3;
const ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };

export class Picture {
  constructor(overview) {
    this.canvas = byId("picture-canvas");
    this.repaint = painter(() => this.paint());
    this.fetchTile = oneAtATime(() => this.loadTile());
    this.levels = new Levels(() => this.developTile());
    this.frames = new Frames(overview, (frame) => this.show(frame));
    this.isFitted = true;
    byId("fit-picture").onclick = () => this.fit();
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.moved())).observe(this.canvas);
    followPointer(this.canvas, {
      drag: (_, across, down) => this.frame && this.moveTo(this.left + across, this.top + down),
      zoom: (place, factor) => this.frame && this.zoom(place, factor),
      click: (place) => this.frame && this.choose(place),
      hover: (place) => {
        this.pointer = place;
        this.describePixel();
      },
    });
    this.canvas.ondblclick = ({ offsetX: x, offsetY: y }) => {
      if (this.scale >= READING_SCALE) this.fit();
      else if (this.frame) this.zoom({ x, y }, READING_SCALE / this.scale);
    };
    onSelection(() => {
      if (selection.frame !== null && selection.frame !== this.frames.wanted) this.frames.show(selection.frame);
      else this.reveal();
    });
  }

  get rowScale() {
    return Math.max(this.scale, Math.min(LEAST_HEIGHT / this.frame.height, 24));
  }

  get fittingScale() {
    const { clientWidth, clientHeight } = this.canvas;
    const scale = Math.min((clientWidth - 2 * GUTTER) / this.frame.width, (clientHeight - 16) / this.frame.height);
    return clamp(scale, 1e-4, MOST_SCALE);
  }

  show(frame) {
    const isSameSize = frame.width === this.frame?.width && frame.height === this.frame.height;
    this.frame = frame;
    this.levels.follow(frame);
    if (this.isFitted || !isSameSize) this.fit();
    this.reveal();
  }

  fit() {
    if (!this.frame) return;
    this.scale = this.fittingScale;
    this.moveTo(0, 0);
  }

  zoom({ x, y }, factor) {
    const [column, row] = [(x - this.left) / this.scale, (y - this.top) / this.rowScale];
    this.scale = clamp(this.scale * factor, this.fittingScale, MOST_SCALE);
    this.moveTo(x - column * this.scale, y - row * this.rowScale);
  }

  moveTo(left, top) {
    const kept = (place, size, room) => (size <= room ? (room - size) / 2 : clamp(place, room - size - GUTTER, GUTTER));
    this.left = kept(left, this.frame.width * this.scale, this.canvas.clientWidth);
    this.top = kept(top, this.frame.height * this.rowScale, this.canvas.clientHeight);
    this.isFitted = this.scale <= this.fittingScale;
    this.moved();
  }

  moved() {
    if (!this.frame) return;
    this.repaint();
    this.fetchTile();
  }

  /** Pans only if what was chosen is out of sight. */
  reveal() {
    if (!this.frame) return;
    const brought = (origin, place, scale, room) => {
      const at = origin + (place + 0.5) * scale;
      const isSeen = place === null || selection.frame !== this.frame.index || (at > 0 && at < room);
      return isSeen ? origin : origin + room / 2 - at;
    };
    this.moveTo(
      brought(this.left, selection.x, this.scale, this.canvas.clientWidth),
      brought(this.top, selection.line, this.rowScale, this.canvas.clientHeight),
    );
  }

  pixelAt(place) {
    const [x, y] = [Math.floor((place.x - this.left) / this.scale), Math.floor((place.y - this.top) / this.rowScale)];
    return { x: x >= 0 && x < this.frame.width ? x : null, y: y >= 0 && y < this.frame.height ? y : null };
  }

  /** A click beside the picture takes the whole line. So does one near a bad line that is too thin to hit. */
  choose(place) {
    const { x, y } = this.pixelAt(place);
    const distance = (line) => Math.abs(this.top + (line + 0.5) * this.rowScale - place.y);
    const bad = nearest(this.frame.bad_lines, distance, BAD_LINE_REACH);
    if (bad !== undefined && this.rowScale < 2 * BAD_LINE_REACH) choosePixel(this.frame.index, bad, null, "picture");
    else if (y !== null) choosePixel(this.frame.index, y, x, "picture");
  }

  async loadTile() {
    const { frame, canvas } = this;
    if (!canvas.clientWidth) return;
    const step = this.rowScale > this.scale ? 1 : Math.max(Math.floor(1 / this.scale), 1);
    const grid = TILE_GRID * step;
    const range = (origin, scale, room, size) => [
      Math.max(Math.floor((-origin / scale - 2) / grid), 0) * grid,
      Math.min(Math.ceil(((room - origin) / scale + 2) / grid) * grid, size),
    ];
    const [left, right] = range(this.left, this.scale, canvas.clientWidth, frame.width);
    const [top, bottom] = range(this.top, this.rowScale, canvas.clientHeight, frame.height);
    const wanted = { frame: frame.index, left, top, right, bottom, step };
    const key = JSON.stringify(wanted);
    if (key === this.tile?.key) return;
    const samples = new ARRAYS[frame.item_bytes](await ask("pixels", wanted));
    const [width, height] = [right - left, bottom - top].map((size) => 2 * Math.ceil(size / (2 * step)));
    this.tile = { ...wanted, frame, key, samples, width, height };
    this.developTile();
  }

  developTile() {
    if (this.tile) Object.assign(this.tile, develop(this.tile, this.levels.settings));
    this.repaint();
  }

  paint() {
    if (!this.frame) return;
    paintPicture(freshContext(this.canvas), this, selection.frame === this.frame.index ? selection : {});
    this.describePixel();
  }

  /** The one under the pointer, or else the chosen one. */
  describePixel() {
    if (!this.frame) return;
    const isChosenHere = selection.frame === this.frame.index;
    const chosen = { x: isChosenHere ? selection.x : null, y: isChosenHere ? selection.line : null };
    const pointed = this.pointer && this.pixelAt(this.pointer);
    const { x, y } = pointed && pointed.x !== null && pointed.y !== null ? pointed : chosen;
    if (x === null || y === null) {
      byId("pixel").replaceChildren(element("span", { className: "quiet" }, "Click a pixel to find it on the wire"));
      return;
    }
    const known = x === chosen.x && y === chosen.y ? selection.entry?.pixels?.values[x] : undefined;
    const values = (this.tile?.frame.index === this.frame.index && samplesAt(this.tile, x, y)) || [known ?? []].flat();
    const site = this.levels.settings.bayer[(y & 1) * 2 + (x & 1)] ?? "";
    const names = { raw: [site], yuv: "YUV", rgb: "RGB" }[this.frame.colour];
    const parts = values.flatMap((value, plane) => [` · ${names[plane]} `, element("b", {}, value)]);
    byId("pixel").replaceChildren(`x ${x}, y ${y}`, ...parts);
  }
}
