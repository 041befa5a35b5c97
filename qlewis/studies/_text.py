"""Study and results files as text, however an editor encoded them."""

import codecs
from pathlib import Path

from qlewis.io._atomic import PathLike


def read_text(path: PathLike) -> str:
    data = Path(path).read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    return data.decode("utf-8-sig", errors="replace")
