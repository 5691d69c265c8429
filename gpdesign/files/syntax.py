"""TOML and JSON as plain data, or else a message with the line and the fix."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from gpdesign.core.errors import Fault, InputError
from gpdesign.files.limits import MAX_DEPTH, MAX_FAULTS, MAX_FILE_BYTES, MAX_VALUES
from gpdesign.files.text import read_text

_TOO_MANY = "holds more values than the limit, {:,}"
_TOO_DEEP = f"is nested deeper than the limit, {MAX_DEPTH} levels"
# tomllib takes time and memory quadratic in the parts of a dotted key.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}"""
)
_MOST_REPARSED = 2_000_000
"""Characters that may be parsed again in the search for a TOML file's further errors."""

# Each is a pattern in the faulty line, or in the parser's message after it, and the fix.
_FIXES = (
    (r"^\s*```", "remove the line with the code fence"),
    (r"[“”„‘’]", "use straight quotes, not curly ones"),
    (r"[\u00a0\u200b\u202f\u3000]", "the line has a no-break or invisible space; retype it"),
    (r"[=:]\s*(True|TRUE|False|FALSE)\b", "write true and false in lower case"),
    (r"\n.*(Unescaped|escape|hex value)", "write a path with / in place of \\"),
    (r"[=:]\s*-?\d+([,' ]\d|\.\d+[.,]\d)", "write a number with a decimal point only, as 1200.5"),
    (r"[=:]\s*-?(\.\d|\d+\.(?!\d))", "put a digit on each side of the decimal point"),
    (
        r"[=:]\s*-?[\d.]+ *(?![eE][-+\d])[A-Za-z%€$]",
        'put a number with its unit in quotes: "300 t"',
    ),
)
_TOML_FIXES = (
    (r"\n.*(overwrite|twice|Duplicate|redefine|immutable)", "this is given twice; keep one"),
    (r"=\s*(#.*)?\n", "give the key a value, or remove the line"),
    *_FIXES,
    (r"=\s*(?!true|false)[^\W\d].*\nInvalid value", "put text in double quotes"),
    (r"^[^=\n]*\w( +\w|[^\x00-\x7f]).*[=\]]", "quote a name that has spaces or accents"),
    (r"\n.*(Unclosed|Unterminated|Illegal char)", "close each quote and bracket"),
    (r"", "write each line as key = value or [table]"),
)
_JSON_FIXES = (
    (r"^\s*(//|/\*|#)", "JSON has no comments; remove it"),
    (r"(^|,)\s*[}\]].*\nExpecting (prop|value)|trailing", "remove the comma after the last item"),
    *_FIXES,
    (r"\n.*delimiter", "look for a missing comma, colon or bracket just before"),
    (r"", "put names and text in double quotes, and close each bracket"),
)


def read_document(path: Path, scale: int = 1) -> tuple[dict[str, Any], list[Fault]]:
    """The data in a TOML or JSON file, and a fault for each key that it gives twice."""
    text, suffix = read_text(path, scale), path.suffix.lower()
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        most = MAX_VALUES * (scale if is_json else 1)
        _require_few_marks(text, most)
        data = _from_json(text) if is_json else _from_toml(text)
        if not isinstance(data, dict):
            raise InputError("must hold one object, between { and }")
        _require_within_limits(data, most)
    except InputError as error:
        raise InputError(error.faults, str(path)) from None
    except RecursionError:
        raise InputError(_TOO_DEEP, str(path)) from None
    except ValueError:
        raise InputError("holds a number with thousands of digits", str(path)) from None
    return data, _repeated_keys(data, "")[:MAX_FAULTS] if is_json else []


def _from_toml(text: str) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_faults(text.split("\n"), str(error))) from None


def _toml_faults(lines: list[str], message: str) -> list[Fault]:
    """The parser's fault, and those that it finds once each faulty `key = value` is set aside."""
    faults = []
    for _ in range(1 + min(MAX_FAULTS, _MOST_REPARSED // (len(lines) + sum(map(len, lines))))):
        cause, _, where = message.rpartition(" (at ")
        found = re.match(r"line (\d+)", where)
        number = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
        line = lines[number - 1]
        faults.append(_syntax_fault(number, line, cause, _TOML_FIXES))
        if "=" not in line or line.count("[") != line.count("]") or not found:
            break
        lines[number - 1] = ""
        try:
            tomllib.loads("\n".join(lines))
            break
        except tomllib.TOMLDecodeError as error:
            message = str(error)
    return faults


class _Repeating(dict[str, Any]):
    """A JSON object that gives a key twice, which the parser would let pass."""

    repeated: list[str]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        table = _Repeating(table)
        table.repeated = [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]
    return table


def _from_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        # A minified file is one line, so only the part around the fault tells of it.
        line = text.split("\n")[error.lineno - 1][max(0, error.colno - 60) : error.colno + 20]
        cause = error.msg.removesuffix(" at")
        raise InputError([_syntax_fault(error.lineno, line, cause, _JSON_FIXES)]) from None


def _syntax_fault(number: int, line: str, cause: str, fixes: tuple[tuple[str, str], ...]) -> Fault:
    fix = next(fix for sign, fix in fixes if re.search(sign, f"{line[:200]}\n{cause[:200]}"))
    quoted = f" in {line.strip()[:80]!r}" if line.strip() else ""
    return Fault(f"line {number}", f"{cause[0].lower()}{cause[1:200]}{quoted}; {fix}")


def _repeated_keys(node: Any, prefix: str) -> list[Fault]:
    repeated = node.repeated if isinstance(node, _Repeating) else ()
    faults = [Fault(prefix + key, "is given twice; keep one") for key in repeated]
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(child, dict | list):
            faults += _repeated_keys(child, f"{prefix}{key}.")
    return faults


def require_readable(text: str, data: dict[str, Any]) -> None:
    """Refuse the text of a problem that `read_document` would refuse for its size."""
    if len(text.encode()) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit, {MAX_FILE_BYTES >> 20} MB")
    _require_few_marks(text, MAX_VALUES)
    _require_within_limits(data, MAX_VALUES)


def _require_few_marks(text: str, most: int) -> None:
    # Parsers are slow to get through a flood of values; a count of their marks is not.
    if max(map(text.count, "=,[{")) > most or text.count(".") > 2 * most:
        raise InputError(_TOO_MANY.format(most))


def _require_within_limits(data: dict[str, Any], most: int) -> None:
    level: list[Any] = [data]
    count = 0
    for _ in range(MAX_DEPTH):
        count += sum(map(len, level))
        if count > most:
            raise InputError(_TOO_MANY.format(most))
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
