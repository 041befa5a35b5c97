"""Reads CPLEX's LP format, in which a program is written as algebra."""

import math
import re
from collections import deque

from qlewis.io._cells import printable
from qlewis.io.programs._draft import DIGITS, ONLY_LINEAR, Draft, Row, at_line

_LETTER = r"""(?:[^\W²³]|[!"#$%&,.;?@`'|~])"""


def _subscripts(depth: int) -> str:
    nested = f"|{_subscripts(depth - 1)}" if depth else ""
    return rf"[(\[{{](?:{_LETTER}|[-+/:]{nested})*+[)\]}}]"


# Such as x(1,2), make[2031-05-01] and km/h, but not x-y or x/2.
_NAME = rf"(?![\d.,;]){_LETTER}(?:{_LETTER}|/(?=[^\W\d])|{_subscripts(3)})*+"
# Gurobi puts spaces round every operator, and writes names as it was given them.
_GUROBI_NAME = r"(?![-+\d.\[])(?:\[[^\[\]\n*^]*+\]|[^\s:<>=*^²])++"
_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?"
_COMMENT = re.compile(r"\\.*|/\*(?s:.*?)(?:\*/|(?P<unclosed>\Z))|;(?=[ \t]*$)", re.MULTILINE)
_GUROBI = re.compile(r"(?m)^\\ LP format - for model browsing")
# A keyword is a name if a colon, a comparison or "free" follows it, or a sign on the same line.
_HEADING = re.compile(
    r"(?im)^[ \t]*+(?:(?P<rows>subject +to\b:?|such +that\b|s\.t\.)|"
    r"(?P<lazy>lazy +constraints\b(?: +[1-3](?=[ \t]*$))?)|(?:(?P<st>st\.?)|(?P<end>end)|"
    r"(?P<bounds>bounds?)|gen(?:erals?)?|integers?|bin(?:ary|aries)?|semi(?:s|-continuous)?|sos)"
    r"(?=\s)(?!\s*[:<>=]|[ \t]+(?:[-+]|free\b)))"
)
_SIZE = rf"(?>{DIGITS}(?:[eE][-+]?\d+)?)"
_LIMIT = rf"[-+]?\s*+(?:{_SIZE}|(?i:inf(?:inity)?)\b)"
_COMPARE = r"(?>[<>]=?|=[<>=]?)"
_ROW_NAME = r"(?:\[[^\[\]\n]*+\]|[^\s:<>=])++"
_LABEL = re.compile(rf"\s*+(?:({_ROW_NAME})[ \t]*:)?")
_LEFT = re.compile(rf"\s*+({_LIMIT})\s*+({_COMPARE})(?=\s*+(?!{_LIMIT}[ \t]*\n))")
# A limit ends its line: in "x <= 2 y", the y must not open the next row.
_RIGHT = re.compile(rf"\s*+({_COMPARE})\s*+({_LIMIT})(?=[ \t]*\n|[ \t]+[^\s:]+:)")
_LINE_END = re.compile(r"[ \t]*\n")
_BLANK = re.compile(r"\s*")


def read_algebra(text: str, notes: list[str]) -> Draft | None:
    """Read the program, or return None if the text does not open with Minimize or Maximize."""
    by_gurobi = _GUROBI.search(text) is not None
    text = _COMMENT.sub(_blanked, text)
    opening = re.match(rf"(?i)\s*({_SENSE})\s", text)
    if not opening:
        return None
    parser = _AlgebraParser(text, opening.end(), by_gurobi)
    parser.draft.sense = -1.0 if opening[1].lower().startswith("max") else 1.0
    try:
        draft = parser.read()
    except ValueError as error:
        place = min(parser.next_word(), len(text[: parser.stop].rstrip()))
        raise at_line(text, text.count("\n", 0, place) + 1, error) from None
    _check_names(draft, by_gurobi, notes)
    return draft


def _check_names(draft: Draft, by_gurobi: bool, notes: list[str]) -> None:
    """Refuse a name that reads as arithmetic on other variables, as x/y and x(1-y) may.

    Gurobi could have written such a name, or a person have added it, so there it gets a note.
    """
    for name in filter(re.compile(r"[-+/]").search, draft.variables):
        known = [part in draft.variables for part in re.split(r"[-+/()]", name)]
        if by_gurobi and all(known):
            notes.append(f"read {printable(name)} as one name, as Gurobi does; a sign needs spaces")
        if not by_gurobi and any(known) and re.match(r"[^(\[{/]*+(/|\([^-+]*[-+])", name):
            raise ValueError(
                f"{printable(name)} could be a name, or arithmetic on variables. "
                "Rename it, or write it as a sum of terms"
            )


def _blanked(comment: re.Match[str]) -> str:
    return comment[0] if comment.lastgroup == "unclosed" else " " + "\n" * comment[0].count("\n")


class _AlgebraParser:
    def __init__(self, text: str, start: int, by_gurobi: bool) -> None:
        self.text, self.at, self.by_gurobi = text, start, by_gurobi
        self.draft = Draft()
        self.headings = deque(_HEADING.finditer(text, start))  # Those still to come.
        self.last = {heading.lastgroup: heading.start() for heading in self.headings}
        # Gurobi puts a space after a coefficient, so its 2nd is not twice nd.
        name, size = (_GUROBI_NAME, rf"{_SIZE}(?![^\s<>=*])") if by_gurobi else (_NAME, _SIZE)
        self.term = re.compile(
            rf"((?:\s*+[-+])*+)\s*+(?:({size})(?:\s*\*(?=\s*{name}))?)?(?:\s*+({name}))?"
        )
        self.bounded = re.compile(rf"\s*+({name})([ \t]+(?i:free)\b)?")

    @property
    def stop(self) -> int:
        """Where this section ends."""
        return self.headings[0].start() if self.headings else len(self.text)

    def next_word(self) -> int:
        return _BLANK.match(self.text, self.at).end()  # type: ignore[union-attr]

    def read(self) -> Draft:
        section: str | None = "objective"
        self._take(_LABEL)
        self.draft.costs, self.draft.constant = self._sum(may_end=True)
        while self.next_word() < len(self.text):
            if section == "end":
                self.headings.clear()  # So that the message may quote one.
                raise self._unexpected("nothing")
            if self.next_word() >= self.stop:
                heading = self.headings.popleft()
                section, self.at = heading.lastgroup, heading.end()
            elif section in ("rows", "st", "lazy"):
                self._add_row()
            elif section == "bounds":
                self._add_bound()
            elif section is None:
                raise ValueError(f"it has integer or other special variables. {ONLY_LINEAR}")
            else:
                raise self._unexpected("+, - or Subject To")
        if section != "end":
            raise ValueError("the file does not close with End, so it may have been cut short")
        return self.draft

    def _take(self, pattern: re.Pattern[str]) -> tuple[str, ...]:
        found = pattern.match(self.text, self.at, self.stop)
        self.at = found.end() if found else self.at
        return found.groups("") if found else ()

    def _unexpected(self, wanted: str) -> ValueError:
        rest = self.text[self.next_word() : self.stop].partition("\n")[0]
        if re.search(r"\^|²|\[[^\[]*\*", rest):
            return ValueError(f"it has quadratic terms. {ONLY_LINEAR}")
        if rest.startswith("/*"):
            return ValueError("it opens a comment that is never closed")
        place = repr(rest[:20]) if rest else "its end"
        advice = "; the LP format has no brackets, so multiply them out" * ("(" in rest[:1])
        return ValueError(f"{wanted} should come at {place}{advice}")

    def _sum(self, may_end: bool) -> tuple[dict[str, float], float]:
        """Read terms while signs join them. Return the coefficients and the constant."""
        terms: dict[str, float] = {}
        while not terms or self.text.startswith(("+", "-"), self.next_word(), self.stop):
            start = self.at
            signs, size, name = self._take(self.term)
            if not name and self._heading_is_name(may_end):
                self.headings.popleft()
                self.at = start
                signs, size, name = self._take(self.term)
            if signs and not size and not name:
                raise self._unexpected("a number or a variable")
            value = (-1) ** signs.count("-") * float(size or bool(name))
            terms[name] = terms.get(name, 0.0) + value
            listed = "," in name and self.draft.variables.keys() >= set(name.split(","))
            if listed and not self.by_gurobi:
                raise ValueError(f"{name} lists variables: give each a line of its own")
            if name:
                self.draft.variables.setdefault(name, {})
        return terms, terms.pop("", 0.0)

    def _heading_is_name(self, may_end: bool) -> bool:
        """Say whether a term that lacks its variable has it on the next line, spelt as a keyword.

        If the sum may end here, the keyword is a name only where no such heading could stand.
        """
        if len(self.headings) < 2 or self.next_word() < self.stop:
            return False
        kind, following = self.headings[0].lastgroup, self.headings[1].lastgroup
        if kind in ("rows", "lazy") or not may_end:
            return kind not in ("rows", "lazy")
        if kind == "st":
            return following in ("rows", "st")
        earlier = ("rows", "st") if kind == "bounds" else ("rows", "st", "bounds")
        too_soon = any(self.last.get(other, 0) > self.stop for other in earlier)
        in_use = kind != "bounds" and self.headings[0][0].strip() in self.draft.variables
        return too_soon or in_use

    def _add_row(self) -> None:
        label = self._take(_LABEL)[0]
        start, left = self.next_word(), self._take(_LEFT)
        terms, constant = self._sum(may_end=bool(left))
        if left and not label and re.search(r"\w[^\S\n]*+\n\s*+[-+]", self.text[start : self.at]):
            raise ValueError("it could continue the row above or be a new one: name the rows")
        if label.lower() in ("bound", "bounds") and len(terms) == 1:
            self.at = start
            raise ValueError("it could be a bound or a row: write the heading Bounds with no colon")
        limits = {side: limit - constant for side, limit in self._limits(left).items()}
        self.draft.rows.append(Row(label or f"r{len(self.draft.rows) + 1}", terms, **limits))

    def _add_bound(self) -> None:
        left = self._take(_LEFT)
        name, free = self._take(self.bounded) or ("", "")
        if not name or (free and left):
            raise self._unexpected("a bound like 0 <= x <= 4 or x free")
        limits = {"lower": -math.inf, "upper": math.inf} if free else self._limits(left)
        try:
            for side, limit in limits.items():
                self.draft.bound(name, side, limit)
        except ValueError:
            self.at -= 1  # Blame this line, which has been read to its end.
            raise

    def _limits(self, left: tuple[str, ...]) -> dict[str, float]:
        """Read what closes a row or a bound, and join it to the limit that opened it, if any."""
        start, right = self.at, self._take(_RIGHT)
        stated = [(left[1], left[0], "<>")] if left else []
        stated += [(right[0], right[1], "><")] if right else []
        limits = [
            (side, float("".join(limit.split())))
            for compare, limit, marks in stated
            for side, other in (("lower", marks[1]), ("upper", marks[0]))
            if other not in compare
        ]
        closed = right or _LINE_END.match(self.text, start)
        if not limits or not closed or len(dict(limits)) < len(limits):
            self.at = start
            raise self._unexpected("+, -, or a comparison with one number that ends the line,")
        return dict(limits)
