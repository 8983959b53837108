"""Which ratings are CCC or below."""

import functools
import re

_ABOVE = re.compile(
    r"aaa|(aa|a|bbb|bb|b)[+-]?|(aa|a|baa|ba|b)[123]?|nr|wr|wd|n\.r\.|not rated|unrated|withdrawn"
)
_CCC = re.compile(r"ccc[+-]?|caa[123]?|cc|ca|c|sd|rd|d")


@functools.lru_cache(maxsize=256)
def is_ccc(rating: str) -> bool | None:
    """None for text that is on neither the letter scale nor Moody's."""
    word = rating.strip().lower().replace("\u2212", "-")
    return True if _CCC.fullmatch(word) else False if _ABOVE.fullmatch(word) else None
