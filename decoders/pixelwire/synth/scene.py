"""A computed landscape: balloons over a mountain lake. It is smooth, as a lens's picture is."""

import numpy as np

from pixelwire.synth.wire import Array

_SHORE = 0.64  # like every length here, a share of the picture's height
_SKY = {0.0: (0.10, 0.27, 0.66), 0.22: (0.30, 0.56, 0.88), 0.42: (0.92, 0.72, 0.66), 0.56: (1.0, 0.70, 0.34)}
_RIDGES = (  # the mean height, the roughness and the colour of each, from far to near
    (0.47, 0.075, (0.50, 0.43, 0.68)),
    (0.54, 0.050, (0.27, 0.31, 0.55)),
    (0.605, 0.022, (0.08, 0.27, 0.28)),
)
_STRIPES = np.array(
    [(0.92, 0.13, 0.15), (1.0, 0.55, 0.08), (1.0, 0.88, 0.16), (0.16, 0.72, 0.30), (0.12, 0.40, 0.92)],
    np.float32,
)


def scene(width: int, height: int, index: int = 0) -> Array:
    """(height, width, 3) R, G, B from 0 to 1. The balloons drift from frame to frame."""
    aspect = min(max(width / height, 1.0), 2.0)
    x = ((np.arange(width, dtype=np.float32) + 0.5) / width * aspect)[None, :]
    y = ((np.arange(height, dtype=np.float32) + 0.5) / height)[:, None]
    soft = 1.5 / height
    shore = max(round(_SHORE * height), 1)
    planes = np.empty((3, height, width), np.float32)

    land, above = planes[:, :shore], y[:shore]
    for plane, levels in zip(land, zip(*_SKY.values(), strict=True), strict=True):
        plane[:] = np.interp(above, list(_SKY), levels)
    clouds = np.sin(31 * above + 1.6 * np.sin(4 * x) + 0.5 * np.sin(11 * x)) * np.sin(2.6 * x + 9 * above)
    _paint(land, (1.0, 0.90, 0.88), np.clip(clouds - 0.3, 0, 1) ** 2 * np.minimum(above * 4, 1))
    from_sun = np.hypot(x - 0.70 * aspect, above - 0.385)
    _paint(land, (1.0, 0.86, 0.52), np.exp(-7 * from_sun))
    _paint(land, (1.0, 0.98, 0.86), (0.05 - from_sun) / (soft + 0.008))
    for number, (level, roughness, colour) in enumerate(_RIDGES):
        outline = sum(np.sin(4.3 * 2.1**k * x + 2.4 * number + 1.7 * k * k) / 2.1**k for k in range(5))
        depth = above - level - roughness * 0.7 * outline
        _paint(land, colour, depth / soft)
        _paint(land, (0.85, 0.66, 0.62), np.clip(depth, 0, 0.2) * 2)

    lake, below = planes[:, shore:], y[shore:] - _SHORE
    ripple = np.sin(26 * np.log(np.abs(below) + 0.03) + 1.5 * np.sin(7 * x + 30 * below) + index)
    mirrored = np.clip((_SHORE - below * (1.35 + 0.07 * ripple)) * height, 0, shore - 1).astype(np.intp)
    lake[:] = land[:, mirrored, np.arange(width)]
    _paint(lake, (0.03, 0.25, 0.42), 0.25 + below + 0.03 * ripple)
    bank = y[shore:] - 0.86 - 0.16 * (x / aspect) ** 2 * 2 - 0.012 * np.sin(9 * x)
    _paint(lake, (0.24, 0.55, 0.16), bank / soft)
    _paint(lake, (0.04, 0.20, 0.08), bank * 6)

    drift = 0.15 * np.sin(index / 10)
    _balloon(planes, x, y, (0.27 * aspect + drift, 0.24), 0.135)
    _balloon(planes, x, y, (0.86 * aspect + drift / 2, 0.16), 0.05)
    return np.moveaxis(planes, 0, -1)


def _paint(planes: Array, colour: tuple[float, ...] | Array, cover: Array) -> None:
    cover = np.clip(cover, 0, 1).astype(np.float32, copy=False)
    for plane, level in zip(planes, colour, strict=True):
        plane += (level - plane) * cover


def _balloon(planes: Array, x: Array, y: Array, centre: tuple[float, float], radius: float) -> None:
    columns = slice(*np.searchsorted(x[0], [centre[0] - 1.2 * radius, centre[0] + 1.2 * radius]))
    rows = slice(*np.searchsorted(y[:, 0], [centre[1] - 1.2 * radius, centre[1] + 2 * radius]))
    across, down = (x[:, columns] - centre[0]) / radius, (y[rows] - centre[1]) / radius
    patch, sharp = planes[:, rows, columns], radius * len(y) / 1.5
    # A sphere on top, and a cone that touches it below.
    half_width = np.where(down < 0.55, np.sqrt(np.clip(1 - down**2, 1e-4, 1)), 0.835 - 0.78 * (down - 0.55))
    inside = np.where(
        down < 0.55, 1 - np.hypot(across, down), np.minimum(half_width - abs(across), 1.4 - down)
    )
    longitude = np.arcsin(np.clip(across / np.maximum(half_width, 0.01), -1, 1))
    gores = _STRIPES[((longitude / np.pi + 0.5) * 6.999).astype(np.intp) % len(_STRIPES)]
    light = 0.78 + 0.22 * np.cos(1.3 * (longitude - 0.5)) - 0.06 * down
    _paint(patch, np.moveaxis(gores, -1, 0) * light, inside * sharp)
    ropes = np.minimum(0.03 - abs(abs(across) - 0.11), 0.1 - abs(down - 1.48))
    basket = np.minimum(0.13 - abs(across), 0.1 - abs(down - 1.65))
    _paint(patch, (0.28, 0.16, 0.09), np.maximum(ropes, basket) * sharp + 0.3)
