"""Numbers, times and ids from a table's cells, however they were spelt."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import FloatArray

GAPS = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—", "?")

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_SPACES = "[ '\u2019\u00a0\u202f\u2009]"
_PLAIN = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full width
_EXCEL_ERROR = r"#(?:div/0!|value!|num!|ref!|name\?|null!)"


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    plain = re.sub(r"(?<=\d)[,.](?=\d)", "", cell.strip().translate(_PLAIN).lower())
    return re.fullmatch(_NUMBER, plain) is not None


def numbers(columns: Mapping[str, "pd.Series[Any]"], decimal: str | None) -> list[FloatArray]:
    """Each column, with NaN for its gaps. The keys name the columns in messages."""
    texts = {name: _tidy(cells) for name, cells in columns.items() if cells.dtype.kind not in "fiu"}
    mark = decimal or _decimal_mark(texts)
    return [
        _parse(name, texts[name], mark) if name in texts else cells.to_numpy(float, na_value=np.nan)
        for name, cells in columns.items()
    ]


def _tidy(cells: "pd.Series[Any]") -> "pd.Series[str]":
    text = cells.astype("string").fillna("").str.strip().str.translate(_PLAIN).str.lower()
    return text.mask(text.isin(GAPS) | text.str.fullmatch(_EXCEL_ERROR), "")


def _decimal_mark(texts: Mapping[str, "pd.Series[str]"]) -> str:
    """The mark that some cell proves, as 0,5 or 1,234.5 do and 1,234 does not."""
    commas = {name: text[text.str.contains(",", regex=False)] for name, text in texts.items()}
    example = next(((name, text.iloc[0]) for name, text in commas.items() if len(text)), None)
    if example is None:
        return "."
    proven = {
        mark
        for mark in ".,"
        for text in texts.values()
        if not text[text.str.contains(rf"\{mark}\d*(?:e[+-]?\d+)?$")]
        .str.fullmatch(_GROUPED.format(re.escape(mark)))
        .all()
    }
    if len(proven) == 1:
        return proven.pop()
    cause = "other cells have a decimal point" if proven else "the comma may mark thousands"
    raise ValueError(
        f"{example[1]!r} in column {example[0]} is ambiguous, as {cause}: "
        "give --decimal , or --decimal ."
    )


def _parse(name: str, text: "pd.Series[str]", mark: str) -> FloatArray:
    thousands = rf"(?:\{',' if mark == '.' else '.'}|{_SPACES})"
    grouped = text.str.fullmatch(_GROUPED.format(thousands) + rf"(?:\{mark}\d*)?")
    plain = text.copy()
    plain[grouped] = text[grouped].str.replace(thousands, "", regex=True)
    good = plain.str.fullmatch(_NUMBER.replace(r"\.", re.escape(mark))) | (plain == "")
    if not good.all():
        row = int(np.argmin(good.to_numpy(bool)))
        raise ValueError(
            f"{text.iloc[row][:40]!r} in column {name}, data row {row + 1:,}, is not a number with "
            f"the decimal mark {mark!r}: mend or empty the cell, or see --columns and --decimal"
        )
    return plain.mask(plain == "", "nan").str.replace(",", ".").to_numpy(object).astype(float)


def clock_seconds(cells: "pd.Series[Any]") -> FloatArray | None:
    """Seconds from the earliest, if the cells are ISO dates or times like 00:01:02.5."""
    if cells.dtype.kind in "fiu":
        return None
    text = _tidy(cells).str.upper().str.replace(",", ".")
    text = text.mask(text == "")
    try:
        if text.dropna().str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
            spans = pd.to_timedelta(text)
        elif text.dropna().str.match(r"\d{4}-\d\d-\d\d").all():
            dates = pd.to_datetime(text, format="ISO8601", utc=True)
            spans = dates - dates.min()
        else:
            return None
    except ValueError:
        return None
    return np.asarray((spans - spans.min()).dt.total_seconds(), np.float64)


def identities(cells: "pd.Series[Any]") -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Integers if all ids are whole numbers, and otherwise text; and which cells have an id."""
    codes, distinct = pd.factorize(cells)
    labels = [
        unicodedata.normalize("NFC", str(label).translate(_PLAIN)).strip() for label in distinct
    ]
    if any(re.fullmatch(r"\d{1,3}", label) for label in labels):  # 1,000 is then what follows 999
        grouped = re.compile(_GROUPED.format(f"(?:[.,]|{_SPACES})"))
        labels = [re.sub(r"[^\d-]", "", s) if grouped.fullmatch(s) else s for s in labels]
    present = [label.lower() not in GAPS for label in labels]
    whole = [_whole(label) if kept else 0 for label, kept in zip(labels, present, strict=True)]
    pairs = {(a, b) for a, b, kept in zip(labels, whole, present, strict=True) if kept}
    # 1.10 and 1.1, or 01 and 1, are different individuals.
    numeric = None not in whole and len({number for _, number in pairs}) == len(pairs)
    ids = np.array([*whole, 0]) if numeric else np.array([*labels, ""], object)
    return ids[codes], np.array([*present, False])[codes]


def _whole(label: str) -> int | None:
    if re.fullmatch(r"[+-]?\d{1,18}", label):
        return int(label)
    plain = label.lower().replace(",", ".")
    if not re.fullmatch(r"[+-]?\d+\.\d*(e[+-]?\d+)?", plain):
        return None
    number = float(plain)
    return int(number) if number.is_integer() and abs(number) < 2**53 else None
