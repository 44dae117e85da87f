// Draws the picture, with its bad lines, the values of its pixels and what is chosen.

import { style } from "./dom.js";

export const GUTTER = 18; // beside the picture, for the marks of bad lines
const LETTER_WIDTH = 7;

/** A pixel's one or three samples, if the tile has it. */
export function samplesAt(tile, x, y) {
  const inTile = (offset) =>
    offset % (2 * tile.step) < 2 ? 2 * Math.floor(offset / (2 * tile.step)) + (offset & 1) : -1;
  const [column, row] = [inTile(x - tile.left), inTile(y - tile.top)];
  if (column < 0 || row < 0 || column >= tile.width || row >= tile.height) return null;
  const planes = tile.frame.colour === "raw" ? 1 : 3;
  const first = (row * tile.width + column) * planes;
  return [...tile.samples.subarray(first, first + planes)];
}

function paintValues(context, { tile, frame, left, top, scale, canvas }) {
  const [firstX, firstY] = [left, top].map((origin) => Math.max(Math.floor(-origin / scale), 0));
  context.font = `11px ${style("mono")}`;
  context.textAlign = "center";
  context.strokeStyle = "#00000030";
  for (let y = firstY; y < frame.height && top + y * scale < canvas.clientHeight; y++) {
    for (let x = firstX; x < frame.width && left + x * scale < canvas.clientWidth; x++) {
      const values = samplesAt(tile, x, y);
      if (!values) continue;
      const at = 4 * ((y - tile.top) * tile.width + x - tile.left);
      const brightness = 0.3 * tile.colours[at] + 0.6 * tile.colours[at + 1] + 0.1 * tile.colours[at + 2];
      context.fillStyle = brightness > 135 ? "#000000d0" : "#fffffff0";
      context.strokeRect(left + x * scale, top + y * scale, scale, scale);
      values.forEach((value, plane) => {
        const below = 12 * (plane - (values.length - 1) / 2);
        context.fillText(value, left + (x + 0.5) * scale, top + (y + 0.5) * scale + below);
      });
    }
  }
}

function paintPointer(context, x, y, direction) {
  context.beginPath();
  context.moveTo(x, y);
  context.lineTo(x - 10 * direction, y - 5);
  context.lineTo(x - 10 * direction, y + 5);
  context.fill();
}

function outline(context, ...box) {
  for (const [colour, width] of [
    ["#000000c0", 4],
    ["#5ce1ff", 1.5],
  ]) {
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.strokeRect(...box);
  }
}

export function paintPicture(context, picture, { line = null, x = null }) {
  const { tile, frame, left, top, scale, rowScale, canvas } = picture;
  const [width, height] = [frame.width * scale, frame.height * rowScale];
  if (tile?.canvas) {
    context.save();
    context.beginPath();
    context.rect(left, top, width, height);
    context.clip();
    context.imageSmoothingEnabled = scale * tile.step < 2;
    context.imageSmoothingQuality = "high";
    const size = [tile.width * tile.step * scale, tile.height * tile.step * rowScale];
    context.drawImage(tile.canvas, left + tile.left * scale, top + tile.top * rowScale, ...size);
    context.restore();
    const room = Math.max(LETTER_WIDTH * String(2 ** frame.bits).length + 4, frame.colour === "raw" ? 0 : 40);
    if (scale >= room && tile.step === 1) paintValues(context, picture);
  }
  const [start, end] = [Math.max(left, 0), Math.min(left + width, canvas.clientWidth)];
  for (const bad of frame.bad_lines) {
    const y = top + bad * rowScale;
    if (y < -rowScale || y > canvas.clientHeight) continue;
    context.fillStyle = style("error", rowScale > 6 ? 0.25 : 0.6);
    context.fillRect(start, y, end - start, Math.max(rowScale, 1));
    context.fillStyle = style("error");
    paintPointer(context, Math.max(start - 2, 10), y + rowScale / 2, 1);
  }
  if (line === null) return;
  const y = top + (line + 0.5) * rowScale;
  context.fillStyle = style("accent");
  paintPointer(context, Math.min(end + 2, canvas.clientWidth - 10), y, -1);
  const tall = Math.max(rowScale, x === null ? 5 : 9);
  const wide = Math.max(scale, 9);
  if (x === null) outline(context, left - 1, y - tall / 2, width + 2, tall);
  else outline(context, left + (x + 0.5) * scale - wide / 2, y - tall / 2, wide, tall);
}
