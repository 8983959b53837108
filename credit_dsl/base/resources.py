"""Where the grammar and the library are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

GRAMMAR = _ROOT / "grammar" / "credit.lark"
LIBRARY = _ROOT / "library"
