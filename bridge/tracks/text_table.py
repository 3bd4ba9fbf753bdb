"""A table in a text file: where its header is, what separates its cells, and what stands above."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from bridge.tracks.cell_values import GAPS, is_number
from bridge.tracks.names import KNOWN_UNIT, header_score, parse_name
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes

_HEAD = 200  # lines in which the header is looked for
_SEPARATORS = "\t;,| "  # the last stands for any run of white space
_COMMENT = r"[ \t]*(?:\"# |#(?!N/A|[A-Z/0]+[!?])|%|//)"
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')
_GAP_SPELLINGS = {spelt for gap in GAPS for spelt in (gap, gap.upper(), gap.title())} | {"NaN"}


class _Header(NamedTuple):
    line: int
    separator: str
    headings: list[str]
    commented: bool = False


@dataclass(frozen=True, kw_only=True)
class TextTable:
    preamble: str
    headings: list[str]
    commented: bool
    """Whether the header is itself a comment."""
    separator: str
    body: bytes
    first_line: int
    width: int

    def cells(self, numeric: Collection[int], ids: Collection[int], as_text: bool) -> pd.DataFrame:
        """All columns, by number. ``numeric`` ones are text if any of them is not plain numbers."""
        last, spaced = len(self.headings) - 1, self.separator == " "
        kinds = dict.fromkeys([*ids, *(numeric if as_text else ())], "object")
        gaps: dict[Any, list[str]] = {
            column: [""] if spaced and column == last else list(_GAP_SPELLINGS)
            for column in {*numeric, *range(last, self.width + 1)} - set(ids)
        }
        try:
            cells = pd.read_csv(
                io.BytesIO(self.body),
                sep=r"\s+" if spaced else self.separator,
                names=range(self.width + 1),
                index_col=False,
                dtype=kinds,
                keep_default_na=False,
                na_values=gaps,
                skipinitialspace=True,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if found := re.search(r"in line (\d+), saw", str(error)):
                line = int(found[1]) + self.first_line
                raise ValueError(f"line {line:,} has more cells than the header") from None
            raise ValueError("a quotation mark in it is never closed") from None
        if not as_text and any(cells[column].dtype.kind not in "fiu" for column in numeric):
            return self.cells(numeric, ids, as_text=True)  # 1.234 may then be a thousand and more
        extra = cells.iloc[:, last + 1 :].notna().any(axis=1).to_numpy()
        if extra.any() and not (self.commented and spaced and extra.all()):
            raise ValueError(
                f"data row {extra.argmax() + 1:,} has more cells than the {last + 1} names: "
                "mend it, or name every column in order, as in --columns id,frame,x,y,other"
            )
        if spaced and (short := (cells[last].isna() | (cells[last] == "")).to_numpy()).any():
            raise ValueError(
                f"data row {short.argmax() + 1:,} has too few cells, and spaces do not show which "
                "is missing: write NaN for it, or remove the row"
            )
        return cells


def find_table(text: str, options: ReadOptions, notes: Notes) -> TextTable:
    if "\0" in text:
        raise ValueError("it is not a table, a NumPy array, a LAMMPS text dump or a GSD file")
    lines = text.split("\n", _HEAD)
    head = lines[:_HEAD]
    declared = re.match(r'"?sep=(.)"?\W*$', head[0], re.IGNORECASE)
    separators = declared[1] if declared else _SEPARATORS
    header = _named_header(head, separators, options) or _given_header(head, separators, options)
    separator, start = header.separator, header.line + 1
    headings = _with_names_from_above(header, head)
    if header.commented:  # it need not be separated as the rows are
        separator = (_first_row(head[start:], _SEPARATORS[1:]) or header).separator
    while start < len(head) and not _is_data(head[start], separator):
        if re.match(r"#\d", head[start]):  # a row, commented out or not, whose loss must be told
            break
        if not re.match(_COMMENT, head[start]):
            headings = _with_units(headings, _split(head[start], separator))
        start += 1
    rows = [_split(line, separator) for line in head[start:] if not re.match(_COMMENT, line)]
    body = _without_asides("\n".join(lines[start:]), head[header.line], separator, notes)
    if not body.strip():
        raise ValueError("it has a header but no rows")
    return TextTable(
        preamble="\n".join(head[:start]),
        headings=headings,
        commented=header.commented,
        separator=separator,
        body=body.encode(),
        first_line=start,
        width=max([len(headings), *map(len, rows)]),
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _is_data(line: str, separator: str) -> bool:
    cells = [] if re.match(_COMMENT, line) else _split(line, separator)
    return any(is_number(cell) or cell.strip().lower() in ("nan", "na") for cell in cells)


def _named_header(head: list[str], separators: str, options: ReadOptions) -> _Header | None:
    """The line that names the most roles: the first such, or among comments the last."""
    if options.header:
        return None
    named = options.named_columns
    found = []
    for number, line in enumerate(head):
        comment = re.match(_COMMENT + "+", line)
        text = line[comment.end() :].lstrip(" ") if comment else line
        for separator in (mark for mark in separators if mark in text):
            if comment and separator == "\t" and " " in separators:
                separator = " "
            headings = _split(text, separator)
            if 2 * sum(map(is_number, headings[:20])) >= len(headings[:20]):
                break
            while headings and not headings[-1].strip():
                headings.pop()
            if score := header_score(headings, named):
                rank = (score, not comment, number if comment else -number, separator != " ")
                found.append((rank, _Header(number, separator, headings, bool(comment))))
    return max(found, key=lambda entry: entry[0])[1] if found else None


def _first_row(head: list[str], separators: str) -> _Header | None:
    for number, line in enumerate(head):
        # A comma comes last here, since it may be a decimal mark.
        for separator in sorted(separators, key=lambda mark: mark == ","):
            cells = _split(line, separator)
            clean = separator != " " or not any(c.count(",") > 1 or c[-1:] == "," for c in cells)
            if clean and not re.match(_COMMENT, line) and sum(map(is_number, cells)) >= 2:
                return _Header(number, separator, cells)
    return None


def _given_header(head: list[str], separators: str, options: ReadOptions) -> _Header:
    """The user's names, for the lines from the first row of numbers on."""
    row = _first_row(head, separators)
    if row is None:
        raise ValueError("it has no table of numbers" if any(head) else "it is empty")
    if options.header:
        return _Header(row.line - 1, row.separator, options.header)
    above = [line for line in head[: row.line] if line.strip()]
    if above and len(names := _split(above[-1], row.separator)) == len(row.headings):
        raise ValueError(
            f"no x and y were found among its columns ({', '.join(names)[:200]}): "
            "name them, as in --columns x=NAME,y=NAME,id=NAME,frame=NAME"
        )
    raise ValueError(
        f"it has no header that names x and y: name its {len(row.headings)} columns in order, "
        "as in --columns id,frame,x,y,z"
    )


def _with_names_from_above(header: _Header, head: list[str]) -> list[str]:
    """Where x and y repeat, as DeepLabCut writes them, the lines above say whose they are."""
    words = [parse_name(heading).words for heading in header.headings]
    if words.count("x") < 2 - (words[0] == "coords") or not header.line:
        return header.headings
    above = [_split(line, header.separator) for line in head[: header.line]]
    labelled = [row for row in above if row[:1] in (["individuals"], ["bodyparts"])]
    headings = ["frame" if word == "coords" else word for word in words]
    for row in reversed(labelled or above[-1:]):
        owner = ""
        for column, cell in enumerate(row[: len(words)]):
            owner = cell.strip() or owner
            if owner and words[column] in ("x", "y", "z"):
                headings[column] = f"{owner}_{headings[column]}"
    return headings


def _with_units(headings: list[str], row: list[str]) -> list[str]:
    """Move the units in a row under the header into the headings."""
    merged = list(headings)
    for column, cell in enumerate(row[: len(headings)]):
        found = re.fullmatch(rf"[(\[](.*)[)\]]|({KNOWN_UNIT})", cell.strip())
        unit = (found[1] or found[2] or "").strip() if found else ""
        if unit and not parse_name(headings[column]).unit:
            merged[column] = f"{headings[column]} ({unit})"
    return merged


def _without_asides(body: str, header: str, separator: str, notes: Notes) -> str:
    """Blank the comments, the rules and the repeats of the header; lines keep their numbers."""
    body = "\n" + body
    if any(mark in body for mark in "#%/"):
        body, comments = re.subn(rf"\n{_COMMENT}.*", "\n", body)
        notes.drop("comment lines among the rows", comments)
        body = re.sub(rf" +# [^\n\"{re.escape(separator.strip())}]*(?=\n|$)", "", body)
    if header.strip() and not _is_data(header, separator):
        body = body.replace(f"\n{header}\n", "\n\n")
    return re.sub(r'\n[-=_*`",;| \t]+(?=\n|$)', "\n", body)[1:]
