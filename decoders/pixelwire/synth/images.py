"""The user's own image as a picture to send, and the pictures that were sent as files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pixelwire.model.errors import UsageError
from pixelwire.model.files import whole_file
from pixelwire.synth.packing import jpeg_file
from pixelwire.synth.patterns import find_format, from_rgb, full_scale, to_rgb, with_shared_chroma
from pixelwire.synth.wire import Array

MOST_PIXELS = 1 << 25


def load_picture(
    path: str | Path,
    format: str = "raw10",
    width: int | None = None,
    height: int | None = None,
    bayer: str | None = "RGGB",
) -> Array:
    """An image in the form that `picture` gives, scaled to the format's depth and to any size given.

    If only one side is given, the image keeps its shape. A .npy file holds the samples themselves.
    """
    from PIL import Image

    try:
        if Path(path).suffix.lower() == ".npy":
            return _samples(np.load(path), format, width, height)
        with Image.open(path) as image:
            is_deep = image.mode.startswith("I")
            if image.mode == "F":
                raise ValueError("it holds floats, which have no full scale")
            planes = [image.convert("F")] * 3 if is_deep else image.convert("RGB").split()
            scale = width / image.width if width else height / image.height if height else 1
            size = (
                width or max(round(image.width * scale), 1),
                height or max(round(image.height * scale), 1),
            )
            if size[0] * size[1] > MOST_PIXELS:
                raise ValueError(f"{size[0]}x{size[1]} is over {MOST_PIXELS} pixels")
            rgb = np.dstack([np.asarray(plane.resize(size), np.float32) for plane in planes])
    except (OSError, ValueError, EOFError, Image.DecompressionBombError) as error:
        raise UsageError(
            f"cannot use {path} as an image: {getattr(error, 'strerror', None) or error}"
        ) from error
    return from_rgb(rgb / (0xFFFF if is_deep else 0xFF), format, bayer)


def save_pictures(frames: Iterable[Array], folder: str | Path, format: str = "raw10") -> list[Path]:
    """frame-0000.npy with the samples and frame-0000.png to look at, or frame-0000.jpg, for each frame."""
    from PIL import Image

    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot make the folder {folder}: {error.strerror}") from error
    paths = []
    for index, pixels in enumerate(frames):
        for ending in ("jpg",) if format == "jpeg" else ("npy", "png"):
            paths.append(Path(folder, f"frame-{index:04}.{ending}"))
            with whole_file(paths[-1]) as file:
                if ending == "jpg":
                    file.write(jpeg_file(pixels).tobytes())
                elif ending == "npy":
                    np.save(file, pixels)
                else:
                    Image.fromarray(np.rint(to_rgb(pixels, format) * 0xFF).astype(np.uint8)).save(file, "PNG")
    return paths


def _samples(pixels: Array, format: str, width: int | None, height: int | None) -> Array:
    is_raw, tops = find_format(format).colour == "raw", full_scale(format)
    if not isinstance(pixels, np.ndarray) or pixels.dtype.kind not in "iu":
        raise ValueError("it is not an array of integers")
    if pixels.ndim < 2 or pixels.shape[2:] != (() if is_raw else (3,)) or not pixels.size:
        raise ValueError(
            f"its shape is {pixels.shape}, and {format} needs (height, width{'' if is_raw else ', 3'})"
        )
    if (height or len(pixels), width or pixels.shape[1]) != pixels.shape[:2]:
        raise ValueError(f"it is {pixels.shape[1]}x{len(pixels)}, and samples are never resized")
    if (pixels < 0).any() or (pixels > tops).any():
        raise ValueError(f"its values run from {pixels.min()} to {pixels.max()}, which {format} cannot hold")
    return with_shared_chroma(pixels.astype(np.min_scalar_type(int(tops.max()))), format)
