// Stepping through the frames, of every channel or of one.

import { byId, counted } from "./dom.js";
import { ask, oneAtATime } from "./server.js";

export class Frames {
  constructor({ frames, streams }, onFrame) {
    this.frames = frames;
    this.wanted = frames[0]?.[0];
    const stream = byId("stream");
    stream.append(new Option("All channels", ""), ...streams.map((name, number) => new Option(name, number)));
    stream.hidden = streams.length < 2;
    stream.onchange = () => this.show(this.numbers.find((index) => index >= this.wanted) ?? this.numbers.at(-1));
    byId("frame-number").title = `${counted(frames.length, "frame")}, numbered from 0`;
    byId("previous-frame").onclick = () => this.step(-1);
    byId("next-frame").onclick = () => this.step(1);
    byId("frame-number").onchange = ({ target }) => {
      const asked = this.frames.find(([index]) => index >= Number(target.value)) ?? this.frames.at(-1);
      this.show(asked[0]);
    };
    this.load = oneAtATime(async () => {
      const frame = await ask("frame", { frame: this.wanted });
      this.describe(frame);
      onFrame(frame);
    });
    if (frames.length) this.load();
  }

  get numbers() {
    const stream = byId("stream").value;
    return this.frames.filter(([, own]) => stream === "" || own === Number(stream)).map(([index]) => index);
  }

  step(direction) {
    const isBeyond = (index) => (index - this.wanted) * direction > 0;
    this.show(direction > 0 ? this.numbers.find(isBeyond) : this.numbers.findLast(isBeyond));
  }

  show(index) {
    if (index === undefined) return;
    this.wanted = index;
    this.load();
  }

  describe(frame) {
    byId("frame-number").value = frame.index;
    byId("frame-facts").textContent = `${frame.width}×${frame.height} ${frame.format}`;
    const bad = frame.bad_lines.length;
    const remarks = [!frame.complete && "partial", bad && counted(bad, "bad line")].filter(Boolean);
    Object.assign(byId("frame-remarks"), { textContent: remarks.join(" · "), className: bad ? "error" : "" });
  }
}
