// Small helpers for elements and canvases. Text from a capture only ever becomes a text node.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, "0");
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** The item at the least distance, if any is within reach. */
export function nearest(items, distance, reach) {
  return items.filter((item) => distance(item) <= reach).sort((one, other) => distance(one) - distance(other))[0];
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const HUES = 6;

/** The name of a class and of a colour: by health if that is not good, else by a number. */
export const tintOf = (health, number) => [`hue-${number % HUES}`, "warning", "error"][health];

const styles = new Map();
const darkness = matchMedia("(prefers-color-scheme: dark)");
darkness.addEventListener("change", () => styles.clear());

/** A variable of the style sheet. `opacity` is for colours, which are all written as #rrggbb. */
export function style(name, opacity = 1) {
  if (!styles.has(name)) {
    const variable = `--${name === "error" ? "fail" : name}`;
    styles.set(name, getComputedStyle(document.documentElement).getPropertyValue(variable).trim());
  }
  return styles.get(name) + (opacity < 1 ? hex(Math.round(255 * opacity), 2) : "");
}

/** A cleared context that counts in CSS pixels, however dense the screen. */
export function freshContext(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11.5px ${style("sans")}`;
  context.textBaseline = "middle";
  return context;
}

/** Gives a function that has `paint` called once before the next screen refresh. */
export function painter(paint) {
  let isDue = false;
  const request = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      paint();
    });
  };
  darkness.addEventListener("change", request);
  return request;
}

const CLICK_SLACK = 4; // pixels

/** Tells a drag from a click. Each handler gets the pointer's place in the element. */
export function followPointer(target, { press, drag, click, hover, zoom }) {
  let held = null;
  const placeOf = (event) => {
    const box = target.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };
  target.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    held = { x: event.clientX, y: event.clientY, hasMoved: false };
    target.setPointerCapture(event.pointerId);
    press?.(placeOf(event));
  });
  target.addEventListener("pointermove", (event) => {
    hover?.(placeOf(event));
    if (!held) return;
    const [across, down] = [event.clientX - held.x, event.clientY - held.y];
    if (!held.hasMoved && Math.hypot(across, down) < CLICK_SLACK) return;
    held = { x: event.clientX, y: event.clientY, hasMoved: true };
    drag?.(placeOf(event), across, down);
  });
  target.addEventListener("pointerup", (event) => {
    if (held && !held.hasMoved) click?.(placeOf(event));
    held = null;
  });
  target.addEventListener("pointerleave", () => hover?.(null));
  if (!zoom) return;
  const onWheel = (event) => {
    const scale = event.deltaMode ? 30 : 1;
    const factor = 2 ** clamp((-event.deltaY * scale) / (event.ctrlKey ? 60 : 200), -1, 1);
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) drag(placeOf(event), -event.deltaX * scale, 0);
    else if (zoom(placeOf(event), factor) === false) return;
    event.preventDefault();
  };
  target.addEventListener("wheel", onWheel, { passive: false });
}

/** As much of the text as fits, or nothing if that is only a letter or two. */
export function fitted(context, text, room) {
  const width = context.measureText(text).width;
  if (width <= room) return text;
  const count = Math.floor((text.length * room) / width) - 2;
  return count > 2 ? `${text.slice(0, count)}…` : "";
}
