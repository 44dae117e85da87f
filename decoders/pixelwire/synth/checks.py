"""Checks of the arguments that the models are given."""

from pixelwire.model.errors import UsageError


def require_multiple(what: str, value: int, unit: int) -> None:
    if value % unit:
        raise UsageError(f"{what} must be a multiple of {unit}, and {value} is not")


def require_choice(what: str, value: object, choices: tuple[object, ...] | range) -> None:
    if value not in choices:
        raise UsageError(f"{what} cannot be {value}; choose from {', '.join(map(str, choices))}")


def require_share(what: str, value: float) -> None:
    if not 0 <= value <= 0.95:
        raise UsageError(f"the share of {what} must be from 0 to 0.95, and {value} is not")
