// The controls for how a frame is shown. What the user sets stays from frame to frame of one format.

import { byId, clamp, followPointer, freshContext, painter, style } from "./dom.js";

export class Levels {
  constructor(onChange) {
    this.onChange = onChange;
    this.repaint = painter(() => this.paint());
    for (const id of ["rendering", "bayer", "gamma"]) byId(id).onchange = onChange;
    for (const id of ["black", "white"]) byId(id).onchange = () => this.set(id, Number(byId(id).value));
    const histogram = byId("histogram");
    const levelAt = ({ x }) => (x / histogram.clientWidth) * this.full;
    let held = "black";
    followPointer(histogram, {
      press: (place) => {
        held = levelAt(place) < (this.black + this.white) / 2 ? "black" : "white";
      },
      drag: (place) => this.set(held, levelAt(place)),
    });
    histogram.ondblclick = () => {
      this.isSet = false;
      this.follow(this.frame);
      onChange();
    };
  }

  get settings() {
    const [rendering, bayer, hasGamma] = [byId("rendering").value, byId("bayer").value, byId("gamma").checked];
    return { rendering, bayer, hasGamma, black: this.black, white: this.white };
  }

  follow(frame) {
    const isRaw = frame.colour === "raw";
    if (frame.format !== this.frame?.format) {
      this.isSet = false;
      byId("bayer").value = frame.bayer ?? "";
      for (const control of document.querySelectorAll(".for-raw")) control.hidden = !isRaw;
      byId("rendering").hidden = frame.colour === "rgb";
      byId("rendering").value = isRaw ? "balanced" : "colour";
      byId("gamma").checked = isRaw;
    }
    this.frame = frame;
    this.full = 2 ** frame.bits - 1;
    if (!this.isSet) {
      [this.black, this.white] = frame.levels;
      if (frame.black_level !== null && frame.black_level < this.white) this.black = Math.round(frame.black_level);
    }
    this.repaint();
  }

  set(name, value) {
    if (Number.isFinite(value)) {
      const [least, most] = name === "black" ? [0, this.white - 1] : [this.black + 1, this.full];
      this[name] = clamp(Math.round(value), least, most);
      this.isSet = true;
    }
    this.repaint();
    this.onChange();
  }

  paint() {
    if (!this.frame) return;
    byId("black").value = this.black;
    byId("white").value = this.white;
    const canvas = byId("histogram");
    const [context, width, height] = [freshContext(canvas), canvas.clientWidth, canvas.clientHeight];
    const [left, right] = [this.black, this.white].map((level) => (level / this.full) * (width - 2));
    const counts = this.frame.histogram;
    const most = Math.max(...counts, 1);
    context.fillStyle = style("accent", 0.12);
    context.fillRect(left, 0, right - left, height);
    context.fillStyle = style("quiet");
    counts.forEach((count, bin) => {
      context.fillRect(
        (bin * width) / counts.length,
        height,
        width / counts.length + 0.3,
        -height * Math.sqrt(count / most),
      );
    });
    context.fillStyle = style("accent");
    for (const x of [left, right]) context.fillRect(x, 0, 2, height);
  }
}
