// Starts the panes, and gives the keys their meanings.

import { Detail } from "./detail.js";
import { byId, clamp, counted, followPointer } from "./dom.js";
import { showFindings } from "./findings.js";
import { List } from "./list.js";
import { Picture } from "./picture.js";
import { chooseFault, inTurn } from "./selection.js";
import { ask, showTrouble } from "./server.js";
import { showSetup, waitForWork } from "./setup.js";
import { Clock, quantity } from "./time.js";
import { Wave } from "./wave.js";

function showHeading({ name, verdict, summaries, frames, capture }) {
  document.title = `${name} - pixelwire`;
  byId("name").textContent = name;
  Object.assign(byId("verdict"), { textContent: verdict, className: `badge ${verdict}` });
  const facts = [
    ...summaries,
    counted(frames.length, "frame"),
    capture.duration && quantity(capture.duration, "s"),
    capture.samplerate && quantity(capture.samplerate, "S/s"),
  ];
  byId("summary").textContent = byId("summary").title = facts.filter(Boolean).join(" · ");
}

function listenToKeys(picture, list, wave) {
  const { view } = wave;
  const actions = {
    n: () => chooseFault(false),
    p: () => chooseFault(true),
    arrowdown: () => inTurn(() => list.step(1)),
    arrowup: () => inTurn(() => list.step(-1)),
    "]": () => picture.frames.step(1),
    "[": () => picture.frames.step(-1),
    "+": () => view.zoom(2),
    "=": () => view.zoom(2),
    "-": () => view.zoom(0.5),
    arrowleft: () => view.pan(-view.length / 5),
    arrowright: () => view.pan(view.length / 5),
    f: () => byId("fit-wave").click(),
    z: () => byId("fit-entry").click(),
    a: () => wave.placeCursor(0),
    b: () => wave.placeCursor(1),
    escape: () => [0, 1].map((number) => wave.ruler.setCursor(number, null)),
    "/": () => byId("search").focus(),
    "?": () => byId("help").showModal(),
  };
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("textarea, select, input:not([type=checkbox])");
    if (isTyping && event.key === "Escape") event.target.blur();
    const action = actions[event.key.toLowerCase()];
    if (!action || isTyping || event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
    event.preventDefault();
    action();
  });
  byId("show-help").onclick = actions["?"];
  byId("help").onclick = () => byId("help").close();
}

function dragDivider(_place, _across, down) {
  const main = byId("upper").parentElement;
  const share = clamp((byId("upper").offsetHeight + down) / (main.clientHeight - 6), 0.1, 0.85);
  main.style.setProperty("--upper", `${100 * share}%`);
}

addEventListener("unhandledrejection", ({ reason }) => showTrouble(reason.message));
await waitForWork();
const overview = await ask("overview");
const clock = new Clock(overview.timebase);
showHeading(overview);
showSetup(overview);
showFindings(overview, clock);
new Detail(clock);
listenToKeys(new Picture(overview), new List(overview, clock), new Wave(overview, clock));
followPointer(byId("divider"), { drag: dragDivider });
