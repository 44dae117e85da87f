// The rows of the waveform: for each stack, what was decoded from the coarsest down, and then its signals.

const HEIGHTS = { lane: 20, logic: 26, volts: 46 };
const MOST_BYTE_ROWS = 8;

function signalRows(signal, opened) {
  const { name, role } = signal;
  if (signal.volts !== undefined) return [{ kind: "volts", name, role, signal, height: HEIGHTS.volts }];
  const isBus = signal.bits.length > 1;
  const title = isBus ? `${opened.has(signal) ? "▾" : "▸"} ${name}` : name;
  const pins = (opened.has(signal) ? signal.pins : []).map((pin, place) => {
    const own = { bits: [signal.bits[place]], unknown: signal.unknown.slice(place, place + 1) };
    return { kind: "logic", name: `    ${pin}`, signal: own, height: HEIGHTS.logic - 6 };
  });
  return [{ kind: isBus ? "bus" : "logic", name: title, role, signal, height: HEIGHTS.logic }, ...pins.reverse()];
}

function laneRows(lane, number, signals) {
  const row = (kind, name, more) => ({ kind, name, lane, number, height: HEIGHTS.lane, ...more });
  const rows = [row("marks", lane.title, { role: lane.decoder })];
  if (!lane.carries_bytes) return lane.role === "lines" ? [] : rows; // a packet's box names its line
  if (lane.role === "lines") return [...rows, row("pixels", "Pixels")];
  const count = lane.step_bytes <= MOST_BYTE_ROWS ? lane.step_bytes : 0;
  const wires = signals.filter(({ track, role }) => track === lane.track && /^~?d\d+p?$/.test(role));
  const nameOf = (side) => (wires.length === count ? `Lane ${side} bytes` : count > 1 ? `Byte ${side}` : "Bytes");
  const bytes = Array.from({ length: count }, (_, side) => row("bytes", nameOf(side), { side }));
  return [...rows, row("fields", "Fields"), row("pixels", "Pixels"), ...bytes];
}

/** `opened` holds the buses whose pins are shown. */
export function rowsOf({ lanes, signals, stacks }, opened) {
  const lanesOf = (track) => [...lanes.entries()].filter(([, lane]) => lane.track === track).reverse();
  const rows = [-1, ...stacks.keys(), null].flatMap((track) => [
    ...lanesOf(track).flatMap(([number, lane]) => laneRows(lane, number, signals)),
    ...signals.filter((signal) => signal.track === track).flatMap((signal) => signalRows(signal, opened)),
  ]);
  let top = 3;
  for (const row of rows) {
    row.top = top;
    top += row.height;
  }
  return rows;
}
