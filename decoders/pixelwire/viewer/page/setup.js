// The stacks and what each channel is. It takes the place of the upper panes, as it must when nothing decodes.

import { byId, element } from "./dom.js";
import { ask, tell } from "./server.js";

const POLL_MILLISECONDS = 80;

/** Shows progress until the server has nothing to do, and gives its error if it had one. */
export async function waitForWork() {
  for (;;) {
    const { work, share, error } = await ask("status");
    byId("waiting").hidden = !work;
    if (!work) return error;
    byId("work").textContent = `${work}…`;
    if (share === null) byId("progress").removeAttribute("value");
    else byId("progress").value = share;
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
  }
}

async function decode() {
  const lines = byId("stacks").value.split("\n");
  await tell("decode", lines.map((line) => line.trim().replace(/^-P\s+(['"]?)(.*)\1$/, "$2")).filter(Boolean));
  const error = await waitForWork();
  if (error) byId("setup-error").textContent = error;
  else location.reload();
}

const pair = (term, ...description) => [element("dt", {}, term), element("dd", {}, ...description)];

function evidenceOf({ conclusions, others, tried }) {
  const offer = (stack) => {
    const onclick = () => {
      byId("stacks").value = stack;
    };
    return element("button", { onclick, title: "Put this in the box" }, stack);
  };
  return [
    ...conclusions.flatMap(({ confidence, subject, evidence }) => pair(confidence, `${subject}: ${evidence}`)),
    ...others.flatMap(({ stack, evidence }) => pair("try", offer(stack), evidence)),
    ...tried.flatMap(({ link, outcome }) => pair(link, outcome)),
  ];
}

async function show(isShown, overview) {
  byId("show-setup").setAttribute("aria-pressed", isShown);
  for (const pane of byId("upper").children) pane.hidden = (pane.id === "setup") !== isShown;
  byId("picture").hidden ||= !overview.frames.length;
  if (!isShown || byId("activities").firstChild) return;
  const channels = await ask("channels");
  const hidden = overview.hidden
    ? pair("…", `${overview.hidden} more are not drawn. Name them in a stack, or with -C.`)
    : [];
  byId("activities").replaceChildren(...channels.flatMap(({ name, activity }) => pair(name, activity)), ...hidden);
}

export function showSetup(overview) {
  const hasNothing = !overview.frames.length && !overview.entries;
  byId("setup-title").textContent = hasNothing ? "Nothing was decoded. Give a stack to try." : "Stack";
  byId("stacks").value = overview.stacks.join("\n");
  byId("evidence").replaceChildren(...evidenceOf(overview.detection));
  byId("decode").onclick = decode;
  byId("stacks").onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) decode();
  };
  byId("show-setup").onclick = () => show(byId("setup").hidden, overview);
  byId("upper").classList.toggle("no-picture", !overview.frames.length);
  show(hasNothing, overview);
}
