"""From a path to text, in whatever encoding the file was saved."""

import codecs
import logging
import re
from itertools import islice
from pathlib import Path

from gpdesign.core.errors import InputError
from gpdesign.files.limits import MAX_FILE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SIGNS = "°µ²³€£¥№×·±–—‘’“”„«»…\u00a0"
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_FOREIGN_LINE = re.compile(rb"^[\0-\t\v-\x7f]*+[\x80-\xff].*", re.MULTILINE)
# Code pages carry no mark, so each is known by the words, each before a space, that it would give.
_CODE_PAGES = {
    "cp1252": r"(?!.*[À-ÿ]{4})(?=.*[A-Za-z]|(. )*$)[A-Za-zÀ-ÿŠšŽžŒœ’·ºª–\u00a0 ]*",
    "cp1250": r"(?!.*[À-ž]{5})(?=.*[A-Za-z])[A-Za-zÀ-ž ]+",
    "cp1251": r"(([Ѐ-ЯҐ]+|[Ѐ-ЯҐ]?[а-џґ]+) )+",
    "euc_kr": r"[A-Za-z가-힣 ]+",
    "cp932": r"[A-Za-z\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e ]+",
    "gbk": r"[A-Za-z\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e ]+",
}
_RESAVE = 'save the file as UTF-8 (in Excel, "CSV UTF-8")'


def read_bytes(path: Path, scale: int = 1) -> bytes:
    most = scale * MAX_FILE_BYTES
    try:
        with path.open("rb") as stream:
            # A pipe has no size, so it is read until it shows itself too long.
            size = path.stat().st_size
            content = b"" if size > most else stream.read((size or most) + 1)
    except FileNotFoundError:
        raise InputError("no such file; check the name and the folder", str(path)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", str(path)) from None
    if max(size, len(content)) > most:
        raise InputError(f"is larger than the limit, {most >> 20} MB", str(path))
    if not content:
        raise InputError("is empty", str(path))
    return content


def read_text(path: Path, scale: int = 1) -> str:
    """The file's text, with every kind of line end as a line feed."""
    return decoded(read_bytes(path, scale), path)


def decoded(content: bytes, path: Path) -> str:
    """As `read_text`, for the content of the file at `path`."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a spreadsheet or an archive, not text; save it as .xlsx", str(path))
    marked = _marked_encoding(content)
    text: str | None
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        text = None if marked else _from_code_page(content, path)
        if text is None:
            line = content.count(b"\n", 0, error.start) + 1
            cause = f"line {line}: is not valid {error.encoding.upper()} text; retype it, or"
            raise InputError(f"{cause} {_RESAVE}", str(path)) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = content[:200]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    return None


def _from_code_page(content: bytes, path: Path) -> str | None:
    """The text in its likeliest Windows code page. It is a guess, so the user is told."""
    sample = b"\n".join(line[0] for line in islice(_FOREIGN_LINE.finditer(content), 200))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(_try_decoding(run, "utf-8") is not None for run in runs) >= len(runs):
        return None  # UTF-8 with stray bytes, which no one encoding reads rightly
    likely = (page for page in _CODE_PAGES if _looks_right(sample, page))
    page = next(likely, "cp1252")
    text = _try_decoding(content, page)
    if text is not None:
        logging.getLogger("gpdesign").warning(
            "warning: %s is not UTF-8 and was read as %s, giving %r; if that is wrong, %s",
            *(path, page, _foreign_words(text)[0][:40], _RESAVE),
        )
    return text


def _looks_right(sample: bytes, page: str) -> bool:
    text = _try_decoding(sample, page)
    if text is None:
        return False
    words = (word.strip(_SIGNS)[:80] for word in _foreign_words(text)[:500])
    return bool(re.fullmatch(_CODE_PAGES[page], "".join(f"{word} " for word in words if word)))


def _foreign_words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not word.isascii()]


def _try_decoding(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None
