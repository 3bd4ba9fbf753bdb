"""Numbers, times and ids from a table's cells, however they were spelt."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.source import Notes

GAPS = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—", "?")
EXCEL_ERRORS = ("#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!")

ISO_DATE = r"\s*\d{4}[-/]\d\d[-/]\d\d"

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_SPACES = "[ '\u2019\u00a0\u202f\u2009]"
_PLAIN = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full width
_BRACKETS = str.maketrans("()[]{},;", " " * 8)


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    plain = re.sub(r"(?<=\d)[,.](?=\d)", "", cell.strip().translate(_PLAIN).lower())
    return re.fullmatch(_NUMBER, plain) is not None


def is_numeric(cells: "pd.Series[Any]") -> bool:
    return cells.dtype.kind in "fiu"


def numbers(
    name: str, cells: "pd.Series[Any]", mark: str, notes: Notes | None = None
) -> FloatArray:
    """With NaN for the gaps. ``name`` and the index say in a message where a bad cell is.

    With ``notes``, a bad cell is counted there, and is a gap.
    """
    if is_numeric(cells):
        return cells.to_numpy(float, na_value=np.nan)
    if mark == "." and cells.notna().all():
        with suppress(ValueError, TypeError):  # numbers and NaN, which are the usual reason
            if "_" not in "".join(texts := cells.to_numpy(object)):
                return np.asarray(texts.astype(float))
    return _parse(name, _tidy(cells), mark, notes)


def _tidy(cells: "pd.Series[Any]") -> "pd.Series[str]":
    text = cells.astype("string[python]").fillna("").str.strip().str.translate(_PLAIN).str.lower()
    return text.mask(text.isin(GAPS + EXCEL_ERRORS), "")


def decimal_mark(columns: Mapping[str, "pd.Series[Any]"]) -> str | None:
    """The mark that some cell proves, as 0,5 or 1,234.5 do and 1,234 does not.

    None if no cell has a comma. The keys name the columns in messages.
    """
    texts = {name: _tidy(cells) for name, cells in columns.items() if not is_numeric(cells)}
    texts = {name: text[~text.str.contains(":", regex=False)] for name, text in texts.items()}
    commas = {name: text[text.str.contains(",", regex=False)] for name, text in texts.items()}
    example = next(((name, text.iloc[0]) for name, text in commas.items() if len(text)), None)
    if example is None:
        return None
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


def _parse(name: str, text: "pd.Series[str]", mark: str, notes: Notes | None) -> FloatArray:
    thousands = rf"(?:\{',' if mark == '.' else '.'}|{_SPACES})"
    grouped = text.str.fullmatch(_GROUPED.format(thousands) + rf"(?:\{mark}\d*)?")
    plain = text.copy()
    plain[grouped] = text[grouped].str.replace(thousands, "", regex=True)
    good = plain.str.fullmatch(_NUMBER.replace(r"\.", re.escape(mark))) | (plain == "")
    if notes:
        notes.count(
            f"Cells of column {name} that are not numbers, and were not used", (~good).sum()
        )
    elif not good.all():
        row = int(np.argmin(good.to_numpy(bool)))
        raise ValueError(
            f"{text.iloc[row][:40]!r} in column {name}, data row {text.index[row] + 1:,}, is not a "
            f"number with the decimal mark {mark!r}: mend or empty the cell, or choose another "
            "column with --columns"
        )
    return (
        plain.mask((plain == "") | ~good, "nan")
        .str.replace(",", ".")
        .to_numpy(object)
        .astype(float)
    )


def vectors(name: str, cells: "pd.Series[Any]") -> FloatArray:
    """Three columns from cells like (1.5, 2) or [1.5 2 0], with NaN for what is not there."""
    filled = cells.fillna("").tolist()
    if set(map(type, filled)) != {str}:
        filled = [c if isinstance(c, str) else " ".join(map(str, np.ravel(c))) for c in filled]
    text = "\n0 ".join(["", *filled]).translate(_BRACKETS)  # the 0 keeps a gap's line
    if "a" in text:  # as in np.float64(1.5) and array([1.5, 2])
        text = re.sub(r"(?:np|numpy)\.[a-z]+\d*|array", "", text)
    try:
        parts = pd.read_csv(io.StringIO("0 0 0 0 0" + text), sep=r"\s+", header=None, dtype=float)
        found = parts.to_numpy()[1:, 1:]
    except ValueError:
        found = np.zeros((1, 4))
    lone = np.isfinite(found[:, 0]).any() and np.isnan(found[:, 1]).all()
    if len(found) != len(cells) or lone or not np.isnan(found[:, 3]).all():
        raise ValueError(
            f"not every cell of column {name} holds two or three numbers, as (1.5, 2) does: "
            "mend it, or give --columns x=NAME,y=NAME"
        )
    return found[:, :3]


def clock_times(cells: "pd.Series[Any]", name: str) -> "pd.TimedeltaIndex | None":
    """The time since midnight or 1970, if the cells are ISO dates or times like 00:01:02.5."""
    if is_numeric(cells):
        return None
    codes, distinct = pd.factorize(cells)
    times: Any = pd.Series(distinct)
    if cells.dtype.kind not in "mM":
        text = _tidy(times).str.upper().str.replace(",", ".").str.removesuffix(" UTC")
        filled, text = text != "", text.mask(text == "")
        if text.str.match(ISO_DATE).any():
            text = text.str.replace("/", "-")
            times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        elif text.str.contains(r":|\d[/.-]\d+[/.-]\d{4}").any():
            clock = text.str.fullmatch(r"(?:\d+ DAYS? )?\d+:\d\d:\d\d(?:\.\d+)?").fillna(False)
            times = pd.to_timedelta(text.where(clock).str.lower(), errors="coerce")
        else:
            return None
        if (bad := filled & times.isna()).any():
            raise ValueError(
                f"{str(distinct[bad.argmax()])[:40]!r} in column {name} is not a time like "
                "2030-12-31 23:59:58.5 or 23:59:58.5: write it so, or as a number"
            )
    if times.dtype.kind == "M":
        times = pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")
    return pd.TimedeltaIndex(times.array.take(codes, allow_fill=True))


def identities(distinct: Iterable[object]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Integers if all ids are whole numbers, and otherwise text; and which are not gaps.

    Each has a last entry more, which is a gap, for the code -1.
    """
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
    return ids, np.array([*present, False])


def _whole(label: str) -> int | None:
    if re.fullmatch(r"[+-]?\d{1,18}", label):
        return int(label)
    plain = label.lower().replace(",", ".")
    if not re.fullmatch(r"[+-]?\d+\.\d*(e[+-]?\d+)?", plain):
        return None
    number = float(plain)
    return int(number) if number.is_integer() and abs(number) < 2**53 else None
