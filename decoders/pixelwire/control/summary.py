"""A sensor's mode as it is reported: the JSON object, and one line for people."""

from typing import Any

from pixelwire.control.state import State
from pixelwire.model.text import quantity

_MODE = ("width", "height", "bits", "interface", "fps", "name", "lanes")
_SETTINGS = ("bayer", "exposure", "exposure_lines", "gain_db", "black_level", "standby", "clock")
_INTERFACE_NAMES = {"csi2": "CSI-2", "lvds": "LVDS", "parallel": "the parallel port"}


def describe_state(state: State) -> dict[str, Any]:
    """With no register seen at all, defaults say nothing about this sensor, and are left out."""
    results = {key: state[key] for key in (*_MODE, *_SETTINGS)}
    kept = {
        key: result
        for key, result in results.items()
        if result.value is not None and (state.contents or not result.assumed)
    }
    values: dict[str, Any] = dict.fromkeys(results) | {key: _tidy(kept[key].value) for key in kept}
    if values["standby"] is not None:
        values["standby"] = bool(values["standby"])
    return {
        "mode": {key: values[key] for key in _MODE},
        **{key: values[key] for key in _SETTINGS},
        "assumed": sorted({name for result in kept.values() for name in result.assumed}),
    }


def summary_line(title: str, described: dict[str, Any]) -> str:
    mode = described["mode"]
    parts = (
        mode["name"],
        (mode["width"] or mode["height"]) and f"{mode['width'] or '?'}x{mode['height'] or '?'}",
        mode["bits"] and f"{mode['bits']} bits",
        mode["interface"] and f"on {_INTERFACE_NAMES[mode['interface']]}",
        mode["fps"] and f"{mode['fps']:.4g} frames/s",
        described["bayer"],
        described["exposure"] and f"exposure {quantity(described['exposure'], 's')}",
        described["gain_db"] is not None and f"gain {described['gain_db']:.1f} dB",
    )
    return f"{title}: {', '.join(part for part in parts if part) or 'mode not known'}"


def _tidy(value: object) -> object:
    """Without the noise of binary fractions: 0.9 dB, not 0.8999999999999999."""
    return float(f"{value:.12g}") if isinstance(value, float) else value
