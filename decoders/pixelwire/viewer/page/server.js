// Questions to the local server. Addresses are relative, so each carries the token in the page's own.

import { byId } from "./dom.js";

async function request(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error("pixelwire has stopped. Start it again, and open the address that it prints.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response.headers.get("Content-Type") === "application/json" ? response.json() : response.arrayBuffer();
}

export function ask(question, values = {}) {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== "");
  return request(`${question}?${new URLSearchParams(given)}`);
}

export function tell(question, value) {
  return request(question, { method: "POST", body: JSON.stringify(value) });
}

/** Runs `work` one call at a time. Calls that come meanwhile become one, so that dragging builds no queue. */
export function oneAtATime(work) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}

export function decoded(base64, ArrayType) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new ArrayType(bytes.buffer);
}

export function showTrouble(message) {
  const banner = byId("trouble");
  banner.textContent = message;
  banner.hidden = false;
  banner.onclick = () => {
    banner.hidden = true;
  };
}
