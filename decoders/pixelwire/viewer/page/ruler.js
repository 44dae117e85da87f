// Above the waveform: the time axis with its cursors, and a strip that shows the whole capture.

import { byId, clamp, element, followPointer, freshContext, style } from "./dom.js";
import { gridOf, paintLine } from "./paint-wave.js";
import { ask } from "./server.js";
import { quantity } from "./time.js";
import { NAMES_WIDTH } from "./wave-view.js";

const GRAB = 8; // pixels
const STRIP_COLUMNS = 600;

export class Ruler {
  constructor(view, overview, repaint) {
    Object.assign(this, { view, overview, repaint, canvas: byId("ruler"), strip: byId("overview"), lanes: [] });
    let held = 0;
    followPointer(this.canvas, {
      press: ({ x }) => {
        held = view.cursors.findIndex((tick) => tick !== null && Math.abs(view.xOf(tick) - x) <= GRAB);
        this.pressedAt = held < 0 ? view.tickAt(x) : null;
      },
      click: ({ x }) => held < 0 && this.setCursor(view.cursors[0] === null ? 0 : 1, view.tickAt(x)),
      drag: ({ x }) => {
        if (held < 0) this.setCursor(0, this.pressedAt);
        this.setCursor(held < 0 ? 1 : held, view.tickAt(x));
      },
    });
    const [start, stop] = view.span;
    const centreOn = ({ x }) =>
      view.pan(start + (x / this.strip.clientWidth) * (stop - start) - view.start - view.length / 2);
    followPointer(this.strip, { press: centreOn, drag: centreOn });
    ask("wave", { start, stop, columns: STRIP_COLUMNS }).then(({ lanes }) => {
      this.lanes = lanes;
      repaint();
    });
  }

  /** On a sample, since nothing is known between them. */
  setCursor(number, tick) {
    const { cursors, span, clock } = this.view;
    cursors[number] = tick === null ? null : clamp(Math.round(tick / clock.sample) * clock.sample, ...span);
    this.repaint();
  }

  paint() {
    const { view, canvas } = this;
    const [context, height] = [freshContext(canvas), canvas.clientHeight];
    context.fillStyle = style("well");
    context.fillRect(0, 0, canvas.clientWidth, height);
    context.font = `10.5px ${style("sans")}`;
    for (const { tick, text } of gridOf(view)) {
      paintLine(context, view, tick, style("quiet"), height - 7, 7);
      const [left, right] = [view.xOf(tick) - GRAB, view.xOf(tick) + context.measureText(text).width + 2 * GRAB];
      const isCovered = view.cursors.some((own) => own !== null && left < view.xOf(own) && view.xOf(own) < right);
      if (!isCovered) context.fillText(text, view.xOf(tick) + 4, height / 2);
    }
    context.fillText(`${view.clock.length(view.length)} shown`, 10, height / 2 + 1);
    context.textAlign = "center";
    view.cursors.forEach((tick, number) => {
      if (tick === null || view.xOf(tick) < NAMES_WIDTH) return;
      context.fillStyle = style("warning");
      context.fillRect(Math.round(view.xOf(tick)) - 7, height - 16, 15, 16);
      context.fillStyle = style("card");
      context.fillText("AB"[number], Math.round(view.xOf(tick)) + 0.5, height - 7);
    });
    this.paintStrip();
    this.describeCursors();
  }

  paintStrip() {
    const { view, strip } = this;
    const [context, width, height] = [freshContext(strip), strip.clientWidth, strip.clientHeight];
    const xOf = (tick) => ((tick - view.span[0]) / (view.span[1] - view.span[0])) * width;
    const bar = ([start, end], colour, inset) => {
      context.fillStyle = colour;
      context.fillRect(
        Math.min(xOf(start), width - 2),
        inset,
        Math.max(xOf(end) - xOf(start) - 1, 2),
        height - 2 * inset,
      );
    };
    this.lanes.forEach(({ marks = [], bars = [], faults = [] }, number) => {
      const { role, is_listed } = this.overview.lanes[number];
      const tint = role === "frames" ? "hue-1" : role === "notes" && is_listed && "hue-3";
      const spans = tint ? [...bars, ...marks.map(({ start, end }) => [start, end])] : [];
      for (const span of spans) bar(span, style(tint, 0.4), 6);
      if (role !== "findings") return;
      for (const span of faults) bar(span, style("error"), 3);
      for (const { start, health } of marks) bar([start, start], style(health > 1 ? "error" : "warning"), 3);
    });
    bar([view.start, view.stop], style("accent", 0.15), 0);
    context.strokeStyle = style("accent");
    context.strokeRect(xOf(view.start) + 0.5, 0.5, Math.max(xOf(view.stop) - xOf(view.start) - 1, 1), height - 1);
  }

  describeCursors() {
    const { cursors, clock } = this.view;
    const parts = cursors.flatMap((tick, number) =>
      tick === null ? [] : [element("b", {}, "AB"[number]), clock.text(tick)],
    );
    if (!cursors.includes(null)) {
      const ticks = Math.abs(cursors[1] - cursors[0]);
      const rate = clock.rate && ticks ? ` (${quantity(clock.rate / ticks, "Hz")})` : "";
      parts.push(element("b", {}, "Δ"), clock.length(ticks) + rate);
    }
    const hint = element("span", { className: "quiet" }, "Drag on the ruler to measure");
    byId("cursors").replaceChildren(...(parts.length ? parts : [hint]));
  }
}
