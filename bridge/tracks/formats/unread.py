"""Files that are not read, each called what it is."""

import re
from typing import NoReturn

from bridge.storage.encodings import wide_encoding
from bridge.tracks.formats.base import Format, TrackFile
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes

_AS_CSV = "save the tracks as CSV"
_UNPACK = "unpack it first"
_TRACK = "it must first go through a tracker, whose output can then be read"
_CONVERT = "convert it to a LAMMPS text dump, GSD or extended XYZ"
_KINDS = {
    rb"\xd0\xcf\x11\xe0": f"a workbook or another Office document: {_AS_CSV}",
    rb"\x80[\x02-\x05]|\([dl]p\d+\n|c\w[\w.]*\n\w+\np\d+\n": (
        f"a pickle, which is never loaded, since it can run code: if you trust it, {_AS_CSV}"
    ),
    rb"(ARROW1|FEA1)\0": f"an Arrow or Feather file: {_AS_CSV} or Parquet",
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": f"R data: {_AS_CSV}, with write.csv",
    rb"CDF\x05": "a NetCDF file with 64-bit data: convert it with nccopy -k nc4",
    rb"\x0e\x03\x13\x01": "an HDF4 file: convert it with h4toh5",
    rb"BZh\d1AY": f"a bzip2 file: {_UNPACK}",
    rb"\xfd7zXZ": f"an xz file: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard file: {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive: {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive: {_UNPACK}",
    rb".{257}ustar(\0|  \0)": f"a tar archive: {_UNPACK}",
    rb"\x89PNG": f"a PNG image: {_TRACK}",
    rb"\xff\xd8\xff": f"a JPEG image: {_TRACK}",
    rb"GIF8[79]a": f"a GIF image: {_TRACK}",
    rb"II[*+]\0|MM\0[*+]": f"a TIFF image: {_TRACK}",
    rb"\0...ftyp": f"an MP4 or QuickTime video: {_TRACK}",
    rb"RIFF....AVI ": f"an AVI video: {_TRACK}",
    rb"\x1a\x45\xdf\xa3": f"a Matroska or WebM video: {_TRACK}",
    rb"%PDF-": "a PDF document",
    rb"\x7fELF": "a program",
    rb"(T\0\0\0|\0\0\0T)CORD": f"a DCD trajectory: {_CONVERT}",
    rb"\0\0\x07[\xc9\xcb]": f"a GROMACS trajectory: {_CONVERT}",
    rb".{8}DUMP(ATOM|CUSTOM)": "a binary LAMMPS dump: convert it with LAMMPS's binary2txt",
    rb"LammpS RestartT": "a LAMMPS restart file: write a text dump instead",
}
_TEXTS = {
    r"\s*<\?xml": f"an XML file, and not TrackMate's: {_AS_CSV}",
    r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:': f"a JSON file: {_AS_CSV}",
    r"version https://git-lfs": "only a Git LFS pointer: fetch the file with git lfs pull",
}


def _kind(file: TrackFile) -> str | None:
    if file.start.startswith(b"PK\x03\x04"):
        if not file.zipped:
            return "a workbook, an .npz or another zip archive that is cut short"
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(file.zipped):
            return f"a workbook: {_AS_CSV}"
        return f"a zip archive: {_UNPACK}"
    for pattern, kind in _KINDS.items():
        if re.match(pattern, file.start, re.DOTALL):
            return kind
    for words, kind in _TEXTS.items():
        # A table may have its settings in a line of JSON above it.
        if re.match(words, file.text) and not (
            "JSON" in kind and re.search(r"\n\d.*\d\n", file.text)
        ):
            return kind
    start = file.text[:4096]
    odd = len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", start))
    unmarked = wide_encoding(file.start) in ("utf-16-le", "utf-16-be")
    if odd > len(start) / 20 or (unmarked and start.count("\n") == 0):
        return "a binary file of a kind that is not known: the manual lists the formats to use"
    return None


def refuse(file: TrackFile, options: ReadOptions, notes: Notes) -> NoReturn:
    raise ValueError(f"it is {_kind(file)}")


FORMAT = Format(lambda file: _kind(file) is not None, refuse)
