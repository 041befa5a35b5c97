"""Study and results files as text, however an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from qlewis._limits import require_memory
from qlewis.io._atomic import PathLike
from qlewis.io._records import _detect_encoding


def file_text(path: PathLike) -> str:
    """Return a file's text with plain line ends, and none added after a torn last line."""
    require_memory(12 * Path(path).stat().st_size, f"reading {path}", "Split the file.")
    data = Path(path).read_bytes()
    try:
        # This kind of decoder lets the file end in the middle of a character.
        text = codecs.getincrementaldecoder(_detect_encoding(data[:1024]))().decode(data)
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))
