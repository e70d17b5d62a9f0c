"""One sheet of an xlsx workbook, as cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice
from typing import Any

from lindley_jax.data.reader.cells import is_numeric
from lindley_jax.data.reader.grid import Grid, Row, Stored, trimmed
from lindley_jax.data.reader.limits import SAMPLE, check_size
from lindley_jax.data.reader.messages import ReadError, listing, option, quote
from lindley_jax.data.reader.names import fold
from lindley_jax.data.reader.source import SAVE_AGAIN


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_sheet(content: bytes, wanted: str | int | None, notes: list[str]) -> Grid:
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions
            has_formulas = _inspect(content)
            book = stack.enter_context(_open(content, results=True))
            title = _choose(book, wanted, notes)
            formulas = stack.enter_context(_open(content, results=False)) if has_formulas else None
            rows = list(_rows(book[title], formulas[title] if formulas else None))
    except ReadError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zipfile, expat or openpyxl
        raise ReadError(
            f"the workbook is damaged ({type(error).__name__})",
            "Open it in a spreadsheet program and save it again, as xlsx or CSV",
        ) from None
    return Grid(rows, list(range(1, len(rows) + 1)))


def _inspect(content: bytes) -> bool:
    """Refuse what is not a workbook, or would unpack without end. Returns: has it formulas?"""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts), "bytes", "the unpacked workbook")
        if not any(re.fullmatch(r"xl/workbook\w*\.xml", part.filename) for part in parts):
            raise ReadError("this is a zip archive or a document, not an xlsx workbook", SAVE_AGAIN)
        has_formulas = False
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as file:
                    xml = file.read(part.file_size)
                if b"<!ENTITY" in xml.replace(b"\0", b""):
                    raise ReadError("the workbook defines XML entities, as none should", SAVE_AGAIN)
                has_formulas |= b"</f>" in xml or b":f>" in xml
    return has_formulas


def _open(content: bytes, results: bool) -> closing[Any]:
    from openpyxl import load_workbook

    file = io.BytesIO(content)
    return closing(load_workbook(file, read_only=True, data_only=results, keep_links=False))


def _choose(book: Any, wanted: str | int | None, notes: list[str]) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        by_position = {str(place): title for place, title in enumerate(titles, 1)}
        known = by_position | {fold(title): title for title in titles}
        if fold(str(wanted)) not in known:
            raise ReadError(
                f"there is no sheet {quote(wanted)}; the sheets are {listing(map(quote, titles))}",
                f"Name one, as in {option('sheet', titles[0])}",
            )
        return known[fold(str(wanted))]
    if len(titles) == 1:
        return titles[0]
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet.title for sheet in visible if _has_numbers(sheet)]
    if len(filled) > 1:
        raise ReadError(
            f"several sheets hold numbers: {listing(map(quote, filled))}",
            f"Choose one, as in {option('sheet', filled[0])}",
        )
    title = (filled or titles)[0]
    others = listing(quote(other) for other in titles if other != title)
    notes.append(f"took sheet {quote(title)}; hidden or without numbers: {others}")
    return str(title)


def _has_numbers(sheet: Any) -> bool:
    return any(any(map(is_numeric, row)) for row in islice(filter(None, _rows(sheet)), SAMPLE))


def _rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too small a range, which would hide rows
    if formulas is not None:
        formulas.reset_dimensions()
        formulas = formulas.iter_rows()
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        check_size(line, "lines", "the sheet")
        check_size(cells := cells + len(row), "cells", "the sheet")
        sources = row if formulas is None else next(formulas)
        yield trimmed(tuple(map(_text, row, sources)))


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        uncomputed = source.data_type == "f" and cell.data_type == "n"
        return str(getattr(source.value, "text", source.value)) if uncomputed else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return str(value).strip()
