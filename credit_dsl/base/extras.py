"""The error for an optional dependency that is not installed."""

from __future__ import annotations

from importlib.util import find_spec

from credit_dsl.base.errors import error, given


def require(extra: str, module: str, feature: str) -> None:
    if find_spec(module) is None:
        message = f"{feature} needs {module}, which is not installed"
        hint = f"install it with: pip install 'credit-dsl[{extra}]'"
        raise error("missing-extra", message, given("<command>", feature), hint)
