"""Formats that are known and not read, each with the way to a file that is."""

import re

from engine.data.options import NoDataError

_UNPACK = "Unpack it, then load its files."
_FROM_PYTHON = 'Open it in Python, and save the table with to_csv("quotes.csv").'
_FROM_MATLAB = 'In MATLAB, load it, then use save("quotes.mat", "-v7"), or writetable for a table.'
_FROM_OCTAVE = 'In Octave, load it, then use save("-v7", "quotes.mat").'
_EXPORT = "Export the table from it as CSV."
_COPY = "Copy the table into Excel, and save that."

_FORMATS = (
    (rb"\$FL[23]", "an SPSS file", "In SPSS, save it as CSV or as an Excel workbook."),
    (rb"MATLAB 7\.\d", "a MATLAB file of version 7.3", _FROM_MATLAB),
    (rb"# Created by Octave|Octave-1-[LB]", "in Octave's own format", _FROM_OCTAVE),
    (rb"New MicroTSP Workfile|EViews File", "an EViews workfile", _EXPORT),
    (rb"\*\*COMPRESSED\*\*|HEADER RECORD\*{7}LIBV8", "a SAS CPORT or V8 transport file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _FROM_PYTHON),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", _FROM_PYTHON),
    (rb"\x93NUMPY", "a NumPy array", _FROM_PYTHON),
    (rb"ARROW1|FEA1", "a Feather file", _FROM_PYTHON),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb".{8}DUCK[^ -~]", "a DuckDB database", _EXPORT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"%PDF", "a PDF", _COPY),
    (rb"\{\\rtf", "a Word document", _COPY),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
)
_ZIPPED = {
    "word/document.xml": ("a Word document", _COPY),
    "ppt/presentation.xml": ("a PowerPoint file", _COPY),
    "Index/Document.iwa": ("a Numbers file", "In Numbers, export it to Excel or CSV."),
}


def refuse_by_start(name: str, start: bytes) -> None:
    for signature, kind, remedy in _FORMATS:
        if re.match(signature, start, re.DOTALL):
            raise _refusal(name, kind, remedy)


def refuse_by_members(name: str, members: set[str]) -> None:
    for member in members & _ZIPPED.keys():
        raise _refusal(name, *_ZIPPED[member])


def _refusal(name: str, kind: str, remedy: str) -> NoDataError:
    return NoDataError(f"{name} is {kind}, which Smilebench does not read. {remedy}")
