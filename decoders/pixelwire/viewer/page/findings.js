// The findings, and stepping from one error to the next.

import { byId, counted, element } from "./dom.js";
import { chooseFault, chooseTime, onSelection } from "./selection.js";

function placeButton({ frame, line }, tick, clock) {
  const onclick = (event) => {
    event.stopPropagation();
    chooseTime(tick, "findings");
  };
  return element("button", { onclick }, line === null ? clock.text(tick) : `frame ${frame} line ${line}`);
}

function itemOf({ severity, code, message, hint, where, ticks }, clock) {
  const places = where.length > 1 ? where.map((place, number) => placeButton(place, ticks[number], clock)) : [];
  return element(
    "li",
    {
      className: `${severity}${ticks.length ? " placed" : ""}`,
      onclick: () => ticks.length && getSelection().isCollapsed && chooseTime(ticks[0], "findings"),
    },
    element("p", {}, element("code", {}, code), element("span", { className: "quiet" }, severity)),
    element("p", {}, message),
    element("p", { className: "quiet hint" }, hint),
    ...places,
  );
}

function scopeOf({ checked, not_checked }, isClean) {
  const lines = [
    isClean && "Nothing was found wrong.",
    checked.length && `Checked: ${checked.join(", ")}.`,
    not_checked.length && `Not checked: ${not_checked.join(", ")}.`,
  ];
  const texts = lines.filter(Boolean).map((line) => element("p", { className: "quiet" }, line));
  return texts.length ? [element("li", { className: isClean ? "pass" : "note" }, ...texts)] : [];
}

export function showFindings({ findings, faults, scope }, clock) {
  const items = findings.map((finding) => itemOf(finding, clock));
  byId("finding-list").replaceChildren(...items, ...scopeOf(scope, !findings.length));
  byId("faults").hidden = !faults;
  byId("fault-count").textContent = counted(faults, "fault");
  byId("next-fault").onclick = () => chooseFault(false);
  byId("previous-fault").onclick = () => chooseFault(true);
  onSelection(({ entry, tick, fault }) => {
    byId("fault-count").textContent = fault === null ? counted(faults, "fault") : `Fault ${fault + 1} of ${faults}`;
    findings.forEach(({ code, ticks }, number) => {
      const isChosen = ticks.includes(tick) || Boolean(entry?.notes.some(([, text]) => text.endsWith(`: ${code}`)));
      if (items[number].classList.toggle("chosen", isChosen)) items[number].scrollIntoView({ block: "nearest" });
    });
  });
}
