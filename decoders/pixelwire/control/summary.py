"""A sensor's mode as it is reported: the JSON object, and one line for people."""

from typing import Any

from pixelwire.control.state import State
from pixelwire.model.text import quantity

_MODE = (
    *("width", "height", "bits", "interface", "fps", "name", "lanes", "format"),
    *("lane_rate", "pixel_clock", "line_time"),
)
_SETTINGS = (
    "bayer",
    "exposure",
    "exposure_lines",
    "gain_db",
    "black_level",
    "standby",
    "clock",
    "test_pattern",
)
_INTERFACE_NAMES = {"csi2": "CSI-2", "lvds": "LVDS", "parallel": "the parallel port"}


def describe_state(state: State) -> dict[str, Any]:
    results = {key: state.mode(key) for key in (*_MODE, *_SETTINGS)}
    kept = {key: result for key, result in results.items() if result.value is not None}
    values: dict[str, Any] = dict.fromkeys(results) | {key: _tidy(kept[key].value) for key in kept}
    if values["standby"] is not None:
        values["standby"] = bool(values["standby"])
    if values["format"] == "raw":
        values["format"] = values["bits"] and f"raw{values['bits']}"
    link_frequency = values["lane_rate"] and values["lane_rate"] / 2
    return {
        "mode": {key: values[key] for key in _MODE} | {"link_frequency": link_frequency},
        **{key: values[key] for key in _SETTINGS},
        "assumed": sorted({name for result in kept.values() for name in result.assumed}),
        "inferred": sorted(key for key, result in kept.items() if result.inferred),
    }


def summary_line(title: str, described: dict[str, Any]) -> str:
    mode = described["mode"]
    parts = (
        mode["name"],
        (mode["width"] or mode["height"]) and f"{mode['width'] or '?'}x{mode['height'] or '?'}",
        mode["format"] if (mode["format"] or "raw")[:3] != "raw" else mode["bits"] and f"{mode['bits']} bits",
        mode["interface"] and f"on {_INTERFACE_NAMES[mode['interface']]}",
        mode["fps"] and f"{mode['fps']:.4g} frames/s",
        described["bayer"],
        described["exposure"] and f"exposure {quantity(described['exposure'], 's')}",
        described["gain_db"] is not None and f"gain {described['gain_db']:.1f} dB",
        mode["lane_rate"] and f"{mode['lanes'] or '?'} x {quantity(mode['lane_rate'], 'b/s')}",
        mode["line_time"] and f"line {quantity(mode['line_time'], 's')}",
        described["test_pattern"] and f"test pattern: {described['test_pattern']}",
    )
    inferred = f" (inferred: {', '.join(described['inferred'])})" if described["inferred"] else ""
    return f"{title}: {', '.join(part for part in parts if part) or 'mode not known'}{inferred}"


def _tidy(value: object) -> object:
    """Without the noise of binary fractions: 0.9 dB, not 0.8999999999999999."""
    return float(f"{value:.12g}") if isinstance(value, float) else value
