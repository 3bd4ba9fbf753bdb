"""A table in a text file: where its header is, what separates its cells, and what stands above."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bridge.tracks.cell_values import is_number
from bridge.tracks.names import KNOWN_UNIT, header_score, parse_name
from bridge.tracks.options import ReadOptions
from bridge.tracks.poses import Point, named_points

_HEAD = 200  # lines in which the header is looked for, besides comments
_SEPARATORS = "\t;,| "  # the last stands for any run of white space
COMMENT = r"[ \t]*(?:\"# |#(?!N/A|[A-Z/0]+[!?])|%|//)"
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')


class _Header(NamedTuple):
    line: int
    separator: str
    headings: list[str]
    commented: bool = False


@dataclass(frozen=True, kw_only=True)
class TableHead:
    preamble: str
    headings: list[str]
    points: dict[int, Point]
    """Whose point a column is, where lines above the header say so."""
    commented: bool
    """Whether the header is itself a comment."""
    repeatable: str
    """The header's line, which files that were joined have again."""
    separator: str
    first_line: int
    width: int


def find_head(pieces: Iterator[bytes], options: ReadOptions) -> tuple[TableHead, bytes]:
    """The head, and the rows that were taken from ``pieces`` with it."""
    head, rest = _first_lines(pieces)
    declared = re.match(r'"?sep=(.)"?\W*$', head[0], re.IGNORECASE)
    separators = declared[1] if declared else _SEPARATORS
    header = None
    if not options.header:  # the names given may be those that the lines above the header make
        header = _named_header(head, separators, options.named_columns)
        header = header or _named_header(head, separators, {})
    header = header or _given_header(head, separators, options)
    separator, start = header.separator, header.line + 1
    headings, points = _with_names_from_above(header, head)
    if header.commented:  # it need not be separated as the rows are
        separator = (_first_row(head[start:], _SEPARATORS[1:]) or header).separator
    while start < len(head) and not _is_data(head[start], separator):
        if re.match(r"#\d", head[start]):  # a row, commented out or not, whose loss must be told
            break
        if not re.match(COMMENT, head[start]):
            headings = _with_units(headings, _split(head[start], separator))
        start += 1
    rows = [_split(line, separator) for line in head[start:] if not re.match(COMMENT, line)]
    found = TableHead(
        preamble="\n".join(head[:start]),
        headings=headings,
        points=points,
        commented=header.commented,
        repeatable="" if _is_data(head[header.line], separator) else head[header.line],
        separator=separator,
        first_line=start,
        width=max([len(headings), *map(len, rows)]),
    )
    return found, "".join(f"{line}\n" for line in head[start:]).encode() + rest


def _first_lines(pieces: Iterator[bytes]) -> tuple[list[str], bytes]:
    head, filled = [], 0
    for piece in pieces:
        stream = io.BytesIO(piece)
        for raw in stream:
            head.append(line := raw.decode().removesuffix("\n"))
            filled += bool(line.strip()) and not re.match(COMMENT, line)
            if filled == _HEAD:
                return head, stream.read()
    return head or [""], b""


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _is_data(line: str, separator: str) -> bool:
    cells = [] if re.match(COMMENT, line) else _split(line, separator)
    return any(is_number(cell) or cell.strip().lower() in ("nan", "na") for cell in cells)


def _named_header(head: list[str], separators: str, named: dict[str, str | None]) -> _Header | None:
    """The line that names the most roles: the first such, or among comments the last."""
    found = []
    for number, line in enumerate(head):
        comment = re.match(COMMENT + "+", line)
        if comment and _HEAD <= number < len(head) - 2 * _HEAD:
            continue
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
            if clean and not re.match(COMMENT, line) and sum(map(is_number, cells)) >= 2:
                return _Header(number, separator, cells)
    return None


def _given_header(head: list[str], separators: str, options: ReadOptions) -> _Header:
    """The user's names, for the lines from the first row of numbers on."""
    row = _first_row(head, separators)
    if row is None:
        raise ValueError("it has no table of numbers" if any(head) else "it is empty")
    if given := options.stand_in_header(len(row.headings)):
        return _Header(row.line - 1, row.separator, given)
    above = [line for line in head[: row.line] if line.strip()]
    if above and len(names := _split(above[-1], row.separator)) == len(row.headings):
        raise ValueError(
            f"no x and y were found among its columns ({', '.join(names)[:200]}): "
            "name them, as in --columns x=NAME,y=NAME,id=NAME,frame=NAME"
        )
    raise ValueError(
        f"it has no header that names x and y: name its {len(row.headings)} columns in order, "
        "with other for one to skip, as in --columns id,frame,other,x,y, or for boxes --columns "
        "frame,id,left,top,width,height; or number some, as in --columns frame=1,id=2,x=3,y=4"
    )


def _with_names_from_above(header: _Header, head: list[str]) -> tuple[list[str], dict[int, Point]]:
    """Where x and y repeat, as DeepLabCut writes them, the lines above say whose they are."""
    words = [parse_name(heading).words for heading in header.headings]
    if words.count("x") < 2 - ("coords" in words) or header.line <= 0:
        return header.headings, {}
    above = [_split(line, header.separator) for line in head[: header.line]]
    above = [row for row in above if "".join(row).strip()] or [[]]
    labels = {"individuals", "bodyparts"}
    labelled = [row for row in above if labels & {cell.strip().lower() for cell in row}]
    levels: list[list[str]] = []
    for row in labelled or above[-2:]:
        cells = [cell.strip() for cell in row] + [""] * len(words)
        for column in range(1, len(words)):  # a merged cell is filled only at its left
            cells[column] = cells[column] or cells[column - 1]
        levels.append(cells)
    if not labelled:  # The parts' names tell the points apart, unless there are several animals.
        parts = [levels[-1][column] for column, word in enumerate(words) if word == "x"]
        if len(set(parts)) == len(parts):
            levels = levels[-1:]
        elif not words[0] and not {"frame", "time"} & set(words):
            words[0] = "frame"
    return named_points(["frame" if word == "coords" else word for word in words], levels)


def _with_units(headings: list[str], row: list[str]) -> list[str]:
    """Move the units in a row under the header into the headings."""
    merged = list(headings)
    for column, cell in enumerate(row[: len(headings)]):
        found = re.fullmatch(rf"[(\[](.*)[)\]]|({KNOWN_UNIT})", cell.strip())
        unit = (found[1] or found[2] or "").strip() if found else ""
        if unit and not parse_name(headings[column]).unit:
            merged[column] = f"{headings[column]} ({unit})"
    return merged
