"""MPS and LP text, parsed by HiGHS, with guards where it would quietly read another problem."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qlewis._limits import require_memory
from qlewis.io._cells import printable
from qlewis.io._records import text_blocks
from qlewis.io._source import first_bytes

_MEMORY_PER_BYTE = 10
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": " ", "≤": "<=", "≥": ">="})
_SECTION = re.compile(
    r"(NAME|OBJSENSE|ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA|QUADOBJ|QC?MATRIX|QSECTION|SOS)\b",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.IGNORECASE)
# HiGHS only warns of these, and goes on without part of the problem.
_LOSSES = re.compile(r"not defined|duplicate nonzero|same name|constant on the left")
_ONLY_LINEAR = "qlewis solves linear programs in continuous variables only"
_UNKNOWN = "it is not an MPS file, an LP file or an .npz archive"
_MOST_NOTES = 5


def read_model(file: Path, notes: list[str]) -> Any:
    """Return the ``HighsLp`` in an uncompressed file, whose contents tell its format."""
    require_memory(_MEMORY_PER_BYTE * file.stat().st_size, "reading it", "Save it as .npz.")
    if b"\0\0\0\0" in first_bytes(file) or first_bytes(file).startswith(b"\x93NUMPY"):
        raise ValueError(_UNKNOWN)
    text = "".join(text_blocks(file, None, notes)).translate(_TYPOGRAPHY)
    is_mps = re.search(r"(?im)^[ \t]*(ROWS|COLUMNS)[ \t]*$", text) is not None
    if not is_mps and not re.search(r"(?im)^[ \t]*(min|max)", text):
        raise ValueError(f"{_UNKNOWN}: it has no ROWS section, and no Minimize or Maximize")
    if is_mps:
        text = "\n".join(_checked_mps(_with_sense(text, notes).split("\n")))
    model = _parse(text, "MPS" if is_mps else "LP", notes)
    _require_linear(model)
    _note_idle_variables(model.lp_, notes)
    return model.lp_


def _with_sense(text: str, notes: list[str]) -> str:
    """Honour the comment by which PuLP marks a maximisation."""
    if re.match(r"(?i)\*SENSE: ?Max", text) and not re.search(r"(?im)^OBJSENSE", text):
        notes.append("the objective is maximised, as the *SENSE comment asks")
        return re.sub(r"(?im)^(?=[ \t]*ROWS[ \t]*$)", "OBJSENSE\n    MAX\n", text, count=1)
    return text


def _checked_mps(lines: Iterable[str]) -> Iterator[str]:
    """Refuse an entry that has lost its number, and spell the sense as HiGHS needs it."""
    section = ""
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or line.startswith("*"):
            pass
        elif (heading := _SECTION.fullmatch(words[0])) and (
            len(words) == 1 or (len(words) == 2 and words[0].upper() == "OBJSENSE")
        ):
            section, line = heading[1].upper(), "\n    ".join(words)
        elif section in ("COLUMNS", "RHS", "RANGES") and not _is_complete(words):
            raise ValueError(f"line {number} should end in a number: {printable(line.strip(), 70)}")
        yield line
    if section != "ENDATA":
        raise ValueError("it does not end with ENDATA, so it may have been cut short")


def _is_complete(words: list[str]) -> bool:
    is_heading = words[0].upper() in ("QCMATRIX", "QSECTION")
    return is_heading or "'MARKER'" in words or bool(_NUMBER.fullmatch(words[-1]))


def _parse(text: str, kind: str, notes: list[str]) -> Any:
    import highspy

    highs = highspy.Highs()
    with tempfile.TemporaryDirectory(prefix="qlewis-", ignore_cleanup_errors=True) as folder:
        copy, log = Path(folder, f"model.{kind.lower()}"), Path(folder, "log")
        copy.write_bytes(text.encode())
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)  # The least that it allows.
        highs.setOptionValue("large_matrix_value", 1e100)
        failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        highs.setOptionValue("log_file", "")
        remarks = re.findall(r"(?m)^(?:WARNING|ERROR): +(.*)", log.read_text(errors="replace"))
    remarks = [printable(remark, 200) for remark in remarks if folder not in remark]
    losses = [remark for remark in remarks if _LOSSES.search(remark)]
    if any("not supported" in remark for remark in remarks):
        raise ValueError(f"it has quadratic, SOS or other special constraints. {_ONLY_LINEAR}")
    if failed or losses:
        reason = "; ".join(losses[:1] or remarks[:3]) or "no reason given"
        raise ValueError(f"it is not a valid {kind} file. The HiGHS reader says: {reason}")
    notes.extend(f"the HiGHS reader says: {remark}" for remark in remarks[:_MOST_NOTES])
    return highs.getModel()


def _require_linear(model: Any) -> None:
    lp = model.lp_
    if not lp.num_col_:
        raise ValueError("it has no variables")
    if any(model.hessian_.value_):
        raise ValueError(f"its objective has quadratic terms. {_ONLY_LINEAR}")
    kinds = zip(lp.col_names_, lp.integrality_, strict=False)
    discrete = [name for name, kind in kinds if kind.name != "kContinuous"]
    if discrete:
        raise ValueError(
            f"it has integer or semi-continuous variables, such as {printable(discrete[0])}. "
            f"{_ONLY_LINEAR}"
        )


def _note_idle_variables(lp: Any, notes: list[str]) -> None:
    """A misspelt name in the bounds makes a new variable, and leaves the real one unbounded."""
    idle = np.flatnonzero((np.diff(lp.a_matrix_.start_) == 0) & (np.asarray(lp.col_cost_) == 0))
    if idle.size:
        name = printable(lp.col_names_[idle[0]])
        notes.append(f"variable {name} is in neither the objective nor any constraint")
