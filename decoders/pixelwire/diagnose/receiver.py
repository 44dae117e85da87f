"""What the receiver should be set to, in the terms of Linux's video-interfaces binding and media bus codes."""

from typing import Any

from pixelwire.link.csi2.packets import EMBEDDED
from pixelwire.pixel_format import FORMATS, raw_words
from pixelwire.report import FrameSummary


def receiver_settings(
    link: dict[str, Any],
    frame: FrameSummary | None,
    embedded_lines: int,
    orders: list[str] | None,
    wiring: tuple[list[int], list[int]] | None,
) -> dict[str, Any]:
    """What the capture does not show is None."""
    settings: dict[str, Any] = {}
    if "lanes" in link:
        lanes = wiring[0] if wiring else list(range(1, link["lanes"] + 1))
        rate, continuous = link["bit_rate"], link.get("continuous_clock")
        settings = {
            "data-lanes": lanes,
            "lane-polarities": wiring[1] if wiring else [0] * (len(lanes) + 1),
            "link-frequencies": round(float(f"{rate / 2:.4g}")) if rate else None,
            "clock-noncontinuous": None if continuous is None else not continuous,
        }
    elif "bus_width" in link:
        settings = {
            "bus-width": link["bus_width"],
            "pclk-sample": {"falling": 0, "rising": 1, "both": 2}.get(link["edge"]),
        }
        if link["link"] == "dvp":
            settings |= {
                "hsync-active": int(link["hsync_valid"] == "high"),
                "vsync-active": _vsync_active(link),
            }
    if frame:
        settings |= {
            "media_bus_codes": _media_bus_codes(frame, link.get("bus_width"), orders),
            "width": frame.width,
            "height": frame.height if frame.complete else None,
            "embedded_lines": embedded_lines if frame.complete and link["link"] == "csi2" else None,
        }
    return settings


def count_embedded(side_packets: Any) -> int:
    return sum(packet.data_type == EMBEDDED for packet in side_packets)


def _vsync_active(link: dict[str, Any]) -> int | None:
    """The level of the pulse if VSYNC is one, and else its level during the frame."""
    if link["vsync_valid"] is None or link["vsync_pulse"] is None:
        return None
    return int((link["vsync_valid"] == "high") != link["vsync_pulse"])


def _media_bus_codes(frame: FrameSummary, bus_width: int | None, orders: list[str] | None) -> list[str]:
    entry = FORMATS.get(frame.format) or raw_words(frame.bits)
    name = entry.media_bus
    if bus_width and bus_width < 16 and entry.colour == "yuv422":
        name = f"{entry.order.upper()}{entry.bits}_2X{entry.bits}"
    elif bus_width and bus_width < 16 and frame.format == "rgb565":
        name = "RGB565_2X8_LE"
    if "{}" not in name:
        return [f"MEDIA_BUS_FMT_{name}"] if name else []
    return [
        f"MEDIA_BUS_FMT_{name.format(order)}"
        for order in ([frame.bayer] if frame.bayer else orders or ["xxxx"])
    ]
