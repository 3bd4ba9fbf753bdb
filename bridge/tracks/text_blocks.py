"""The rows of a text table, a few megabytes at a time, so that its text is never held whole."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.cell_values import EXCEL_ERRORS, GAPS, decimal_mark
from bridge.tracks.source import Notes
from bridge.tracks.table_rows import Block, Wanted, column_label
from bridge.tracks.text_table import COMMENT, TableHead

_GAP_SPELLINGS = [
    "NaN",
    *{spelt for gap in GAPS + EXCEL_ERRORS for spelt in (gap, gap.upper(), gap.title())},
]
_BYTES_PER_COLUMN = 2**15  # each column of a block has a fixed cost
_LONGEST_BLOCK, _CACHED = 2**25, 2**16  # bytes
_PLAIN, _GAPPY, _WORDED = range(3)  # what columns of numbers hold; each is slower to parse


class _OpenQuoteError(Exception):
    """The block ends inside a quoted cell."""


def text_blocks(
    head: TableHead, pieces: Iterator[bytes], wanted: Wanted, mark: str | None, notes: Notes
) -> Iterator[Block]:
    parser = _Parser(head, wanted, mark)
    size = min(head.width * _BYTES_PER_COLUMN, _LONGEST_BLOCK // 2)
    text = b""
    for piece in chain(pieces, [None]):
        text += _without_asides(piece or b"", head, notes)
        if text and (piece is None or len(text) >= size):
            try:
                with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                    block, text = parser.block(text), b""
            except _OpenQuoteError:
                if piece is None or len(text) > _LONGEST_BLOCK:
                    raise ValueError("a quotation mark in it is never closed") from None
                continue
            if len(block.cells):
                yield block
    if not parser.rows:
        raise ValueError("it has a header but no rows")


class _Parser:
    """Tries each block as plain numbers first, and remembers what the earlier ones showed."""

    def __init__(self, head: TableHead, wanted: Wanted, mark: str | None) -> None:
        self.head, self.wanted, self.mark = head, wanted, mark
        self.lines, self.rows = head.first_line, 0
        self.texts: set[int] = set()
        self.clocks: set[int] = set()
        self.had_points = False
        self.width = head.width
        self.content = _GAPPY if head.width > len(head.headings) else _PLAIN

    def block(self, text: bytes) -> Block:
        if self.wanted.labels - self.texts and _has_padded_numbers(text, self.head.separator):
            self.texts |= self.wanted.labels
        cells = self._parsed(text)
        self.clocks |= {c for c in self._worded(cells) if _is_clock(cells[c])}
        while self.content < _WORDED and self._worded(cells, self.wanted.scores):
            self.content += 1
            cells = self._parsed(text)
        if self._worded(cells) or _has_empty_rows(cells, self.wanted.numbers):
            ruled = re.sub(rb'\n[-=_*`",;| \t]+(?=\n|$)', b"\n", b"\n" + text)[1:]
            text, cells = ruled, cells if len(ruled) == len(text) else self._parsed(ruled)
        if self.mark is None and any(_has_comma(cells[c]) for c in self._worded(cells)):
            self.mark = self._proven_mark(text)
            cells = self._parsed(text)
        if named := {c for c in self.wanted.labels - self.texts if cells[c].dtype.kind != "i"}:
            self.texts |= named
            cells = self._parsed(text)
        self._check_widths(cells)
        self.lines += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        self.rows += len(cells)
        self.had_points = self.had_points or b"." in text
        return Block(cells, self.mark or ".")

    def _worded(self, cells: pd.DataFrame, others: Collection[int] = ()) -> list[int]:
        kinds = [dtype.kind for dtype in cells.dtypes]
        return [c for c in (*self.wanted.numbers - self.clocks, *others) if kinds[c] not in "fiu"]

    def _proven_mark(self, text: bytes) -> str | None:
        cells = self._parsed(text, as_text=True)
        columns = {column_label(self.head.headings, c): cells[c] for c in self.wanted.numbers}
        mark = None
        with suppress(ValueError):  # the first rows nearly always settle it
            mark = decimal_mark({name: column[:1000] for name, column in columns.items()})
        mark = mark or decimal_mark(columns)
        if mark == "," and self.had_points:
            raise ValueError(
                f"its numbers have commas only after data row {self.rows:,}: "
                "give --decimal , or --decimal ."
            )
        return mark

    def _parsed(self, text: bytes, as_text: bool = False) -> pd.DataFrame:
        head, wanted = self.head, self.wanted
        last, spaced = len(head.headings) - 1, head.separator == " "
        gaps: dict[Any, list[str]] = {
            column: [""] if spaced and column == last else _GAP_SPELLINGS
            for column in {*wanted.numbers, *wanted.scores, *range(last, self.width)}
            - wanted.labels
        }
        texts = [*self.texts, *self.clocks, *wanted.texts, *(wanted.numbers if as_text else ())]
        try:
            cells = pd.read_csv(
                # pandas would take a first row that is too long for one with an index.
                io.BytesIO(b"0" + (head.separator.encode() + b"0") * last + b"\n" + text),
                sep=r"\s+" if spaced else head.separator,
                decimal=self.mark or ".",
                names=range(self.width),
                index_col=False,
                dtype=dict.fromkeys(texts, str) or None,
                keep_default_na=False,
                na_filter=self.content > _PLAIN,
                na_values=gaps if self.content > _PLAIN else None,
                skipinitialspace=b" " in text,
                low_memory=self.content < _WORDED,
            ).iloc[1:]
        except pd.errors.ParserError as error:
            if found := re.search(r"in line (\d+), saw", str(error)):
                if self.width == head.width:  # it may only end in a separator
                    self.width, self.content = self.width + 1, max(self.content, _GAPPY)
                    return self._parsed(text, as_text)
                line = int(found[1]) - 1 + self.lines
                raise ValueError(f"line {line:,} has more cells than the header") from None
            if "out of memory" in str(error):
                raise MemoryError from None
            if "EOF inside string" in str(error):
                raise _OpenQuoteError from None
            raise ValueError(f"its rows cannot be split into cells: {error}") from None
        cells.index = pd.RangeIndex(self.rows, self.rows + len(cells))
        return cells

    def _check_widths(self, cells: pd.DataFrame) -> None:
        count, spaced = len(self.head.headings), self.head.separator == " "
        beyond = cells.iloc[:, count:]
        extra = beyond.notna().to_numpy(bool).any(axis=1)
        if extra.any() and not (self.head.commented and spaced and extra.all()):
            raise ValueError(
                f"data row {self.rows + extra.argmax() + 1:,} has more cells than the {count} "
                "names: mend it, or name every column in order, as in --columns id,frame,x,y,other"
            )
        last = cells[count - 1]
        if spaced and (short := (last.isna() | (last == "")).to_numpy()).any():
            raise ValueError(
                f"data row {self.rows + short.argmax() + 1:,} has too few cells, and spaces do not "
                "show which is missing: write NaN for it, or remove the row"
            )


def _is_clock(cells: "pd.Series[Any]") -> bool:
    return len(cells) > 0 and re.search(r"\d:\d", str(cells.iloc[0])) is not None


def _has_comma(cells: "pd.Series[Any]") -> bool:
    return "," in "".join(map(str, cells.tolist()))


def _has_empty_rows(cells: pd.DataFrame, columns: set[int]) -> bool:
    unfilled = cells[min(columns)].isna() if columns else pd.Series([True])
    return bool(unfilled.any())


def _has_padded_numbers(text: bytes, separator: str) -> bool:
    """Whether some cell is like 007, which as an id need not be 7."""
    codes = np.frombuffer(text, np.uint8)
    zeros = [np.flatnonzero(codes[:1] == ord("0"))]
    for start in range(0, len(codes), _CACHED):
        some = codes[start : start + _CACHED + 1]
        leading = some[:-1] <= ord("," if separator == "," else "+")
        if separator > ",":
            leading |= some[:-1] == ord(separator)
        leading &= some[1:] == ord("0")
        zeros.append(start + 1 + np.flatnonzero(leading))
    second, third = (codes.take(np.concatenate(zeros) + step, mode="clip") for step in (1, 2))
    return bool(((second - ord("0") < 10) & (third != ord(":"))).any())  # 09:30 is no id


def _without_asides(text: bytes, head: TableHead, notes: Notes) -> bytes:
    """Blank the comments and the repeats of the header; lines keep their numbers."""
    if b"#" in text or b"%" in text or (b"/" in text and b"//" in text):
        text, comments = re.subn(rf"\n{COMMENT}.*".encode(), b"\n", b"\n" + text)
        notes.drop("comment lines among the rows", comments)
        text = text[1:]
        if b" # " in text:
            trailing = rf" +# [^\n\"{re.escape(head.separator.strip())}]*(?=\n|$)"
            text = re.sub(trailing.encode(), b"", text)
    header = head.repeatable.encode()
    if header.strip() and max(header) in text:  # one letter is found much sooner than a line
        for start in (b"\n", "\n\ufeff".encode()):
            text = (b"\n" + text).replace(start + header + b"\n", b"\n\n")[1:]
    return text
