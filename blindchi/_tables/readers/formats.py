"""Telling a file's format by its first bytes, and what to do about one that is not read."""

import re
from enum import Enum, auto

from blindchi._base.errors import UsageError

START_BYTES = 512


class Format(Enum):
    GZIP = auto()
    BZIP2 = auto()
    XZ = auto()
    ZIP = auto()
    """A workbook is one too."""
    PARQUET = auto()
    FEATHER = auto()
    ARROW_STREAM = auto()
    JSON_LINES = auto()
    DELIMITED = auto()


COMPRESSED = (Format.GZIP, Format.BZIP2, Format.XZ, Format.ZIP)

# A CSV file's first column may be called PAR1 too, but there text follows it.
_NO_TEXT = rb"[^\t\n\r -~]"
_WIDE_TEXT = re.compile(rb"\xff\xfe|(\0\0)?\xfe\xff|\0?([\t-~]\0){4}")
"""UTF-16 or UTF-32, in which ASCII has zero bytes between its characters."""
_READ = {
    rb"\x1f\x8b": Format.GZIP,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": Format.BZIP2,
    rb"\xfd7zXZ\0": Format.XZ,
    rb"PK(\x03\x04|\x05\x06)": Format.ZIP,
    rb"PAR1" + _NO_TEXT: Format.PARQUET,
    rb"ARROW1\0\0": Format.FEATHER,
    rb"\xff\xff\xff\xff..\0\0": Format.ARROW_STREAM,
    rb'(\xef\xbb\xbf)?(?:(?:#|//|```)[^\n]*\n)*\s*\{ *"[^\n]*" *:': Format.JSON_LINES,
}

_EXPORT = "Export its table as CSV or Parquet"
_UNPACK = "Unpack it first"
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as xlsx or CSV",
    rb"%PDF": "a PDF. Export its table as CSV",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0\x01]": "a Stata file. In Stata, save it as CSV "
    "with `export delimited`, or read it with pandas.read_stata",
    rb"\$FL[23]|.{40}ASCII SPSS PORT FILE": "an SPSS file. In SPSS, save it as CSV, or read it "
    "with pandas.read_spss",
    rb"\0{12}\xc2\xea\x81[\x60\x63]|HEADER RECORD\*{7}": "a SAS file. In SAS, save it as CSV with "
    "PROC EXPORT, or read it with pandas.read_sas",
    rb"RD[XA][23]\n|X\n\0\0\0": "an R data file. In R, save it with write.csv",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"\x89HDF\r\n": f"an HDF5 file. {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_EXPORT}",
    rb"ORC[\0-\x08\x0a]" + rb".{0,8}" + _NO_TEXT: f"an ORC file. {_EXPORT}",
    rb"Obj\x01": f"an Avro file. {_EXPORT}",
    rb"FEA1" + _NO_TEXT: "in version 1 of Feather. Write it again, with a later library",
    rb"\x93NUMPY": "a NumPy file. Load it, and pass the array to blindchi.run",
    rb"\x80[\x02-\x05]": f"a pickle, which is never opened, as it could run code. {_EXPORT}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd. {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4. {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive. {_UNPACK}",
    rb".{257}ustar(\0|  \0)": f"a tar archive. {_UNPACK}",
    rb'(\xef\xbb\xbf)?\s*(\[\s*\{\s*|\{\s*\n\s*)"': "one JSON document. Write a record on each "
    "line instead, as `jq -c '.[]'` does",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html[\s>]|table[\s>])": "HTML or XML, whatever "
    "its name says. Open it in a spreadsheet, and save it as xlsx or CSV",
}


def format_of(source: str, start: bytes) -> Format:
    if _WIDE_TEXT.match(start):
        start = start.replace(b"\0", b"").lstrip(b"\xff\xfe")
    for pattern, found in _READ.items():
        if re.match(pattern, start, re.DOTALL):
            return found
    for pattern, description in _REFUSED.items():
        if re.match(pattern, start, re.DOTALL):
            raise UsageError(f"{source} is {description}.")
    return Format.DELIMITED
