"""Vet an xlsx archive before openpyxl sees it, and note what openpyxl's fast reader leaves out."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from gpdesign.core.errors import InputError
from gpdesign.files.limits import MAX_DEPTH, MAX_SHEETS, MAX_UNZIPPED_BYTES, MAX_VALUES

_LAST_ROW = 2**20
_MAX_PARTS = 5_000
_MAX_ELEMENTS = 3 * MAX_VALUES
_MAX_TAG_BYTES = 2**20


@dataclass
class PartNotes:
    """What one worksheet holds besides values, by cell reference."""

    merged: list[str] = field(default_factory=list)
    unsaved_formulas: list[str] = field(default_factory=list)
    zero_formulas: list[str] = field(default_factory=list)


class Archive:
    """A workbook within the limits. `content` is a copy that holds only its vetted XML."""

    def __init__(self, zipped: bytes) -> None:
        self.content = io.BytesIO()
        self.notes: dict[str, PartNotes] = {}
        self._elements = self._cells = self._sheets = 0
        self._never_calculated = False
        with (
            zipfile.ZipFile(io.BytesIO(zipped)) as source,
            zipfile.ZipFile(self.content, "w") as copy,
        ):
            for name, part in _parts_within_limits(source).items():
                # A bounded read, since a header can understate what its part unpacks to.
                xml = source.open(part).read(part.file_size) if _is_xml(part) else b""
                self._scan(name, xml)
                copy.writestr(name, xml)

    def unsaved_formulas(self, part: str) -> list[str]:
        """Programs that cannot calculate save no value, or else 0 and a request to calculate."""
        notes = self.notes[part]
        return notes.unsaved_formulas + (notes.zero_formulas if self._never_calculated else [])

    def _scan(self, name: str, xml: bytes) -> None:
        self._part = self.notes[name] = PartNotes()
        self._open: list[str] = []
        self._cell: dict[str, str] = {}
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        for start in range(0, len(xml), _MAX_TAG_BYTES):
            if start - parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise InputError("is damaged: it holds a tag of more than a megabyte")
            parser.Parse(xml[start : start + _MAX_TAG_BYTES])

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open.append(tag)
        self._elements += 1
        if tag == "c":
            self._cells += 1
            self._cell = attributes
        elif tag == "f":
            self._cell["formula"] = ""
        elif tag == "row" and float(attributes.get("r", 0)) > _LAST_ROW:
            raise InputError("is damaged: it has cells beyond the last row of a sheet")
        elif tag == "mergeCell":
            self._part.merged.append(attributes["ref"])
        elif tag == "sheet":
            self._sheets += 1
            if self._sheets > MAX_SHEETS:
                raise InputError(f"holds more than the limit, {MAX_SHEETS} sheets")
        elif tag == "calcPr":
            self._never_calculated = attributes.get("fullCalcOnLoad") in ("1", "true")
        if self._cells > MAX_VALUES or self._elements > _MAX_ELEMENTS:
            raise too_many_cells()
        if len(self._open) > MAX_DEPTH:
            raise InputError(f"is nested deeper than the limit, {MAX_DEPTH} levels")

    def _text(self, text: str) -> None:
        if "formula" in self._cell and self._open[-1] == "v":
            self._cell["saved"] = text

    def _end(self, tag: str) -> None:
        if self._open.pop() == "c" and "formula" in self._cell:
            cell, self._cell = self._cell, {}
            if "saved" not in cell and cell.get("t") != "str":
                self._part.unsaved_formulas.append(cell["r"])
            elif cell.get("saved") == "0":
                self._part.zero_formulas.append(cell.get("r", ""))


def too_many_cells() -> InputError:
    return InputError(f"holds more than the limit, {MAX_VALUES:,} cells; remove unused ranges")


def _parts_within_limits(source: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    parts = source.infolist()
    if len(parts) > _MAX_PARTS:
        raise InputError(f"holds more than the limit, {_MAX_PARTS:,} parts")
    if sum(part.file_size for part in parts if _is_xml(part)) > MAX_UNZIPPED_BYTES:
        raise InputError(f"unpacks to more than the limit, {MAX_UNZIPPED_BYTES >> 20} MB")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise InputError("is compressed in a way that no spreadsheet uses; save it again as .xlsx")
    return {part.filename: part for part in parts}


def _is_xml(part: zipfile.ZipInfo) -> bool:
    return part.filename.lower().endswith((".xml", ".rels"))


def _refuse_doctype(*declaration: object) -> NoReturn:
    raise InputError("declares XML entities, which no spreadsheet does; save it again as .xlsx")
