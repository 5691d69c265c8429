"""The unit that a cell's number format shows beside its number, as `0 "min"` does."""

import re
from functools import lru_cache

from gpdesign.files.spelling import tidy

PERCENT = "%"
"""Such a cell holds the fraction already, whatever its header says."""
_PIECES = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$€£¥₹₩])|(.)')


@lru_cache(maxsize=1024)
def unit_of_format(number_format: str) -> str:
    words = digits = ""
    for *literals, code in _PIECES.findall(number_format):
        if code == ";":  # The sections after it are for negative numbers and for zero.
            break
        words += "".join(literals) or (code if code == " " else "")
        digits += code.strip()
    unit = tidy(words).strip(" -+(),.'’")
    unit += ")" * (unit.count("(") - unit.count(")"))
    if "%" in digits:
        return PERCENT
    # Each comma after the last digit shows the number a thousand times smaller.
    thousands = len(digits) - len(digits.rstrip(","))
    if thousands and unit.casefold() in ("", "k", "m", "mn", "mio", "bn"):
        return ""
    return "percent" if unit == "%" else unit + "/1000" * thousands
