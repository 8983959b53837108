"""Optional features, and what to say when one is not installed."""

from __future__ import annotations

from importlib.util import find_spec

from credit_dsl.base.errors import Location, Source, error


def require(extra: str, module: str, feature: str) -> None:
    if find_spec(module) is None:
        place, hint = (
            Location(Source("<command>", feature), 0, len(feature)),
            f"pip install 'credit-dsl[{extra}]'",
        )
        raise error(
            "missing-extra",
            f"{feature} needs {module}, which is not installed",
            place,
            f"install it with: {hint}",
        )
