"""Find deal files in a folder, and write files atomically."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from credit_dsl.base.errors import error, file_location


def deal_files_under(folder: Path) -> Iterator[Path]:
    """The .credit files in a folder and its subfolders, except hidden ones."""
    for path in folder.rglob("*.credit"):
        if not any(part.startswith(".") for part in path.relative_to(folder).parts):
            yield path


def write_atomically(path: Path, content: bytes) -> None:
    """Write the whole file or nothing. An existing file keeps its permissions, and a link stays a link."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(0, "it is not a file that can be replaced")
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as problem:
        message = f"cannot write {path}: {problem.strerror}"
        raise error("file", message, file_location(path), "check its folder and rights") from None
    finally:
        if temporary.parent.is_dir():
            temporary.unlink(missing_ok=True)
