"""The V4L2 pixel format that a media bus code usually becomes in memory, from Linux's videodev2.h."""

import re

_BAYER = {
    8: {"BGGR": "BA81", "GBRG": "GBRG", "GRBG": "GRBG", "RGGB": "RGGB"},
    10: {"BGGR": "BG10", "GBRG": "GB10", "GRBG": "BA10", "RGGB": "RG10"},
    12: {"BGGR": "BG12", "GBRG": "GB12", "GRBG": "BA12", "RGGB": "RG12"},
    14: {"BGGR": "BG14", "GBRG": "GB14", "GRBG": "GR14", "RGGB": "RG14"},
    16: {"BGGR": "BYR2", "GBRG": "GB16", "GRBG": "GR16", "RGGB": "RG16"},
}
_OTHERS = {
    "Y8_1X8": "GREY",
    **{f"Y{bits}_1X{bits}": f"Y{bits} " for bits in (10, 12, 14, 16)},
    **{f"{order}8_{bus}": order for order in ("UYVY", "VYUY", "YUYV", "YVYU") for bus in ("1X16", "2X8")},
    "RGB565_1X16": "RGBP",
    "RGB565_2X8_LE": "RGBP",
    "RGB565_2X8_BE": "RGBR",
    "RGB888_1X24": "BGR3",
    "JPEG_1X8": "JPEG",
}


def v4l2_format(code: str) -> str | None:
    """Raw formats are given unpacked. Some receivers offer only the packed ones."""
    if bayer := re.fullmatch(r"S([RGB]{4})(\d+)_1X\d+", code):
        return _BAYER.get(int(bayer[2]), {}).get(bayer[1])
    return _OTHERS.get(code)
