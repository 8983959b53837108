"""Keep the files that a deal reads inside one folder, for scripts that check other people's deals."""

from __future__ import annotations

import os
from pathlib import Path

from credit_dsl.base.errors import Location, Source, error


def resolved_root(root: str | os.PathLike[str] | None) -> Path | None:
    if root is None:
        return None
    if not os.path.isdir(root):
        raise error(
            "file", f"the root {root} is not a folder", Location(Source(str(root), "")), "name a folder"
        )
    return Path(os.path.realpath(root))


def confine(path: Path, root: Path | None, asked_at: Location) -> None:
    """Links are followed first. The message does not say whether such a file exists."""
    if root is None:
        return
    if "\0" in str(path) or not Path(os.path.realpath(path)).is_relative_to(root):
        message = "this file is outside the folder that the deal may read from"
        raise error("outside-root", message, asked_at, "copy it in beside the deal: a link will not do")
    if os.path.exists(path) and not os.path.isfile(path):
        raise error("file", f"{path} is not a plain file", asked_at, "name a file, not a folder or a pipe")


def confine_deal(path: Path, root: Path | None) -> None:
    """The caller may name a deal anywhere, but one that seems to be inside the root must really be."""
    seems = [Path(os.path.realpath(folder)) for folder in Path(os.path.abspath(path)).parents]
    if root in seems:
        confine(path, root, Location(Source(str(path), "")))
