"""Write a file whole, or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from credit_dsl.base.errors import Location, Source, error


def write_atomically(path: Path, content: bytes) -> None:
    """A file that is there keeps its permissions, and a link to one stays a link."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(0, "it is not a file that can be replaced")
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as problem:
        message = f"cannot write {path}: {problem.strerror}"
        raise error("file", message, Location(Source(str(path), "")), "check its folder and rights") from None
    finally:
        if draft.parent.is_dir():
            draft.unlink(missing_ok=True)
