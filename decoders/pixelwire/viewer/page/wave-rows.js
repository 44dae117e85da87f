// The rows of the waveform: for each stack, what was decoded from the coarsest down, and then its signals.

const HEIGHTS = { lane: 20, logic: 24, volts: 46 };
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

const decodedRow = (kind, name, lane, number, more) => ({ kind, name, lane, number, height: HEIGHTS.lane, ...more });

function laneRows(lane, number, isClose) {
  const rows = [decodedRow("marks", lane.title, lane, number, { role: lane.decoder })];
  if (!lane.carries_bytes) return lane.role === "lines" ? [] : rows; // a packet's box names its line
  if (isClose && lane.role === "packets") rows.push(decodedRow("fields", "Fields", lane, number));
  return isClose ? [...rows, decodedRow("pixels", "Pixels", lane, number)] : rows;
}

/** Each lane's bytes go under its wire if that can be told, and else under the pixels. */
function addByteRows(rows, lane, number) {
  const wires = rows.filter(({ role, signal }) => signal && /^~?d\d+p?$/.test(role));
  const pixels = rows.findIndex(({ kind }) => kind === "pixels");
  for (let side = 0; side < lane.step_bytes && lane.step_bytes <= MOST_BYTE_ROWS; side++) {
    const wire = wires.length === lane.step_bytes && wires.find(({ role }) => Number(role.match(/\d+/)) === side);
    const name = lane.step_bytes > 1 ? `Byte ${side}` : "Bytes";
    const row = decodedRow("bytes", wire ? `    lane ${side} bytes` : name, lane, number, { side });
    rows.splice(wire ? rows.indexOf(wire) + 1 : pixels + 1 + side, 0, row);
  }
}

/** `opened` holds the buses whose pins are shown. Fields, bytes and pixels have rows only if the view `isClose`. */
export function rowsOf({ lanes, signals, stacks }, opened, isClose) {
  const rows = [-1, ...stacks.keys(), null].flatMap((track) => {
    const own = [...lanes.entries()].filter(([, lane]) => lane.track === track).reverse();
    const made = [
      ...own.flatMap(([number, lane]) => laneRows(lane, number, isClose)),
      ...signals.filter((signal) => signal.track === track).flatMap((signal) => signalRows(signal, opened)),
    ];
    for (const [number, lane] of own) if (isClose && lane.role === "packets") addByteRows(made, lane, number);
    return made;
  });
  let top = 3;
  for (const row of rows) {
    row.top = top;
    top += row.height;
  }
  return rows;
}
