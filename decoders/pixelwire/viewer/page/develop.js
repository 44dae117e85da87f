// A tile of a frame's samples as an image on the screen.

const GAMMA = 2.2;
const MOST_GAIN = 4;
const TABLE_SIZE = 4096;

/** From a sample to 0..255. */
function toneCurve({ black, white, hasGamma }, gain = 1) {
  const table = Uint8ClampedArray.from({ length: TABLE_SIZE + 1 }, (_, place) => {
    return 255 * (place / TABLE_SIZE) ** (hasGamma ? 1 / GAMMA : 1);
  });
  const scale = (gain * TABLE_SIZE) / Math.max(white - black, 1);
  return (value) => table[Math.min(Math.max((value - black) * scale, 0), TABLE_SIZE) | 0];
}

/** For R, G and B, the gains that make the scene grey on average; none if it is plainly of one colour. */
function greyWorldGains({ site_means }, planes, black) {
  const means = [0, 1, 2].map((plane) => site_means[planes.indexOf(plane)] - black);
  const [least, most] = [Math.min(...means), Math.max(...means)];
  return means.map((mean) => (least * MOST_GAIN > most ? most / mean : 1));
}

/** Bilinear. A tile's sides are even, so a neighbour past an edge is taken from the other side of the pixel. */
function demosaic({ samples, width, height }, planes, tones, out) {
  const put = (at, plane, value) => {
    out[4 * at + plane] = tones[plane](value);
  };
  for (let y = 0; y < height; y++) {
    const up = y ? -width : width;
    const down = y < height - 1 ? width : -width;
    for (let x = 0, at = y * width; x < width; x++, at++) {
      const left = at + (x ? -1 : 1);
      const right = at + (x < width - 1 ? 1 : -1);
      const site = (y & 1) * 2 + (x & 1);
      const across = samples[left] + samples[right];
      const along = samples[at + up] + samples[at + down];
      put(at, planes[site], samples[at]);
      if (planes[site] === 1) {
        put(at, planes[site ^ 1], across / 2);
        put(at, planes[site ^ 2], along / 2);
      } else {
        const corners = samples[left + up] + samples[right + up] + samples[left + down] + samples[right + down];
        put(at, 1, (across + along) / 4);
        put(at, planes[site ^ 3], corners / 4);
      }
    }
  }
}

function developRaw(tile, settings, tone, out) {
  const planes = [...settings.bayer].map((letter) => "RGB".indexOf(letter));
  if (planes.length && ["balanced", "colour"].includes(settings.rendering)) {
    const gains = settings.rendering === "colour" ? [1, 1, 1] : greyWorldGains(tile.frame, planes, settings.black);
    const tones = gains.map((gain) => toneCurve(settings, gain));
    return demosaic(tile, planes, tones, out);
  }
  const isMosaic = planes.length && settings.rendering === "mosaic";
  tile.samples.forEach((value, at) => {
    const own = isMosaic ? planes[((at / tile.width) & 1) * 2 + (at & 1)] : -1;
    for (let plane = 0; plane < 3; plane++) out[4 * at + plane] = own < 0 || own === plane ? tone(value) : 0;
  });
}

/** ITU-R BT.601, with the video range taken off. */
function developYuv({ samples, frame }, settings, tone, out) {
  const unit = 2 ** (frame.bits - 8);
  const isColour = settings.rendering === "colour";
  for (let at = 0; 3 * at < samples.length; at++) {
    const luma = isColour ? 1.164 * (samples[3 * at] - 16 * unit) : samples[3 * at];
    const blue = isColour ? samples[3 * at + 1] - 128 * unit : 0;
    const red = isColour ? samples[3 * at + 2] - 128 * unit : 0;
    out[4 * at] = tone(luma + 1.596 * red);
    out[4 * at + 1] = tone(luma - 0.392 * blue - 0.813 * red);
    out[4 * at + 2] = tone(luma + 2.017 * blue);
  }
}

function developRgb({ samples, frame }, tone, out) {
  const gains = frame.depths.map((depth) => (2 ** frame.bits - 1) / (2 ** depth - 1));
  for (let at = 0; 3 * at < samples.length; at++) {
    for (let plane = 0; plane < 3; plane++) out[4 * at + plane] = tone(samples[3 * at + plane] * gains[plane]);
  }
}

export function develop(tile, settings) {
  const image = new ImageData(tile.width, tile.height);
  const tone = toneCurve(settings);
  image.data.fill(255);
  if (tile.frame.colour === "raw") developRaw(tile, settings, tone, image.data);
  else if (tile.frame.colour === "yuv") developYuv(tile, settings, tone, image.data);
  else developRgb(tile, tone, image.data);
  const canvas = new OffscreenCanvas(tile.width, tile.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { canvas, colours: image.data };
}
