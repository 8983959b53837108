"""Where each built-in kind and its members are declared, so that a book imports only those that it uses.

`index.json` is written by `make docs`, from `products.py`. A test fails when it is out of date.
"""

from __future__ import annotations

import functools
import importlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import TypedDict

FILE = Path(__file__).with_name("index.json")


class KindEntry(TypedDict):
    module: str
    # The keys of its class and of that class's bases.
    classes: list[str]
    # The kind that it must stand inside, if any.
    inside: str | None


class Index(TypedDict):
    kinds: dict[str, KindEntry]
    # For each owner's key, the modules that declare members on it.
    members: dict[str, list[str]]


@functools.cache
def index() -> Index:
    read: Index = json.loads(FILE.read_bytes())
    return read


def key_of(owner: type | str) -> str:
    return owner if isinstance(owner, str) else f"{owner.__module__}.{owner.__qualname__}"


def load(modules: Iterable[str]) -> None:
    for module in modules:
        importlib.import_module(module)
