"""What users store opens in every later release, so each stored form has a version."""

from collections.abc import Mapping
from typing import Any

from pixelwire.model.errors import UsageError


def require_version(stored: Mapping[str, Any], key: str, newest: int) -> None:
    """A file that does not say is version 1."""
    version = stored.get(key, 1)
    if type(version) is not int or version < 1:
        raise UsageError(f"{key} must be an integer of 1 or more, not {version!r}")
    if version > newest:
        raise UsageError(
            f"it has {key} {version}, and this release reads up to {key} {newest}; upgrade pixelwire"
        )
