"""Frames as files: npy and TIFF hold the exact values, DNG is for raw converters, PNG is for people."""

import io
import os
import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pixelwire.frames.frame import Frame, is_rgb
from pixelwire.model.errors import UsageError, choices_text
from pixelwire.model.files import is_same_file, whole_file


def _write_npy(frame: Frame, file: BinaryIO) -> None:
    np.save(file, frame.pixels)


def _write_png(frame: Frame, file: BinaryIO) -> None:
    from pixelwire.frames.png import write_png

    write_png(frame, file)


def _write_tiff(frame: Frame, file: BinaryIO) -> None:
    import tifffile

    pixels = frame.pixels.astype(np.promote_types(frame.pixels.dtype, np.uint16), copy=False)
    tifffile.imwrite(
        file,
        pixels,
        photometric="rgb" if is_rgb(frame) else "minisblack",
        planarconfig="contig" if pixels.ndim == 3 else None,
        description=f"{frame.format}, {frame.bits} bits, unscaled",
        software="pixelwire",
        metadata=None,
    )


def _write_dng(frame: Frame, file: BinaryIO) -> None:
    """Adobe DNG 1.4. With no Bayer order the picture is marked as monochrome, not guessed."""
    import tifffile

    shift = max(frame.bits - 16, 0)  # converters read at most 16 bits
    white = (1 << frame.bits - shift) - 1
    # A sensor's offset can be set below zero, or above full scale. DNG can hold neither.
    black = min(round(np.clip(np.nan_to_num(frame.black_level or 0.0), 0, 1 << 32)) >> shift, white - 1)
    # The sensor's colour response is unknown, so its primaries are declared to be sRGB's.
    xyz_to_srgb = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)
    tags: list[Any] = [
        (271, "s", 0, "pixelwire"),  # Make
        (272, "s", 0, frame.format),  # Model
        (274, "H", 1, 1),  # Orientation
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50707, "B", 4, (1, 1, 0, 0)),  # DNGBackwardVersion
        (50708, "s", 0, f"pixelwire {frame.format}"),  # UniqueCameraModel
        (50714, "I", 1, black),  # BlackLevel
        (50717, "I", 1, white),  # WhiteLevel
    ]
    if frame.bayer:
        tags += [
            (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
            (33422, "B", 4, tuple("RGB".index(letter) for letter in frame.bayer)),  # CFAPattern
            (50721, "2i", 9, tuple(part for value in xyz_to_srgb for part in (value, 10000))),  # ColorMatrix1
            (50728, "2I", 3, (1,) * 6),  # AsShotNeutral
            (50778, "H", 1, 21),  # CalibrationIlluminant1: D65
        ]
    image = io.BytesIO()
    tifffile.imwrite(
        image,
        (frame.pixels >> shift).astype(np.uint16),
        photometric="cfa" if frame.bayer else "minisblack",
        subfiletype=0,
        software="pixelwire",
        metadata=None,
        extratags=[(code, kind, count, value, True) for code, kind, count, value in tags],
    )
    if not frame.bayer:  # tifffile will not write LinearRaw with one sample a pixel, which DNG allows
        image.seek(0)
        with tifffile.TiffFile(image) as written:
            written.pages.first.tags["PhotometricInterpretation"].overwrite(34892)
    file.write(image.getvalue())


def _write_jpeg(frame: Frame, file: BinaryIO) -> None:
    file.write(frame.jpeg or b"")


_WRITERS: dict[str, Callable[[Frame, BinaryIO], None]] = {
    "png": _write_png,
    "tiff": _write_tiff,
    "dng": _write_dng,
    "npy": _write_npy,
    "jpg": _write_jpeg,
}
FRAME_FORMATS = ("png", "tiff", "dng", "npy")
_OWN_FILE = re.compile(rf"frame-\d{{4,}}\.({'|'.join(_WRITERS)})")


def save_frame(frame: Frame, path: str | os.PathLike[str] | BinaryIO, format: str | None = None) -> None:
    """Write a frame as .png, .tiff, .dng or .npy, by the path's ending; a JPEG frame also as .jpg.

    `format` takes the place of the ending. An open binary file gets a PNG without it.
    """
    ending = (
        (format or (Path(path).suffix if isinstance(path, str | os.PathLike) else "png")).lower().lstrip(".")
    )
    ending = {"tif": "tiff", "jpeg": "jpg"}.get(ending, ending)
    if ending not in _WRITERS:
        raise UsageError(f"cannot write a frame as {ending!r}; choose from {choices_text(ending, _WRITERS)}")
    if (ending == "dng" and frame.pixels.ndim != 2) or (ending == "jpg" and frame.jpeg is None):
        raise UsageError(f"a {frame.format} frame cannot be written as {ending}; use png, tiff or npy")
    with whole_file(path) if isinstance(path, str | os.PathLike) else nullcontext(path) as file:
        _WRITERS[ending](frame, file)


class FrameFolder:
    """Refuses a folder that holds an earlier run's frames, unless told to remove them."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        formats: Sequence[str],
        overwrite: bool,
        inputs: Sequence[str] = (),
    ) -> None:
        for name in formats or [""]:
            if name not in FRAME_FORMATS:
                raise UsageError(f"no frame format {name!r}; choose from {choices_text(name, FRAME_FORMATS)}")
        self.path, self._formats = Path(path), list(dict.fromkeys(formats))
        if self.path.suffix.lower().lstrip(".") in _WRITERS and not self.path.is_dir():
            raise UsageError(f"-o takes a folder for all the frames, and {path} is the name of one image")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            earlier = [entry for entry in self.path.iterdir() if _OWN_FILE.fullmatch(entry.name)]
            if earlier and not overwrite:
                raise UsageError(
                    f"{path} holds frames from an earlier run; add --overwrite to replace them all"
                )
            for name in inputs:
                if any(is_same_file(entry, name) for entry in earlier):
                    raise UsageError(f"{name} is an input, and would be removed; choose another folder")
            for entry in earlier:
                entry.unlink()
        except OSError as error:
            raise UsageError(f"cannot use the folder {path}: {error.strerror}") from error

    def save(self, frame: Frame) -> list[str]:
        """The files' names. DNG holds only raw pictures, so others go to TIFF in its place."""
        endings = ["tiff" if name == "dng" and frame.pixels.ndim != 2 else name for name in self._formats]
        if frame.jpeg is not None:
            endings = ["jpg" if name == "png" else name for name in endings] + ["jpg"]
        names = [f"frame-{frame.index:04}.{ending}" for ending in dict.fromkeys(endings)]
        for name in names:
            save_frame(frame, self.path / name)
        return names
