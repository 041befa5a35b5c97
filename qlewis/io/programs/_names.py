"""What counts as one variable's name in an LP file."""

import re

from qlewis.io._cells import printable
from qlewis.io.programs._draft import Draft

_LETTER = r"""(?:[^\W²³]|[!"#$%&,.;?@`'|~])"""


def _subscripts(depth: int) -> str:
    nested = f"|{_subscripts(depth - 1)}" if depth else ""
    return rf"[(\[{{](?:{_LETTER}|[-+/:]{nested})*+[)\]}}]"


# Such as x(1,2), make[2031-05-01] and km/h, but not x-y or x/2.
NAME = rf"(?![\d.,;]){_LETTER}(?:{_LETTER}|/(?=[^\W\d])|{_subscripts(3)})*+"
# Gurobi puts spaces round every operator, and writes names as it was given them.
GUROBI_NAME = r"(?![-+\d.\[])(?:\[[^\[\]\n*^]*+\]|[^\s:<>=*^²])++"


def check_names(draft: Draft, by_gurobi: bool, notes: list[str]) -> None:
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
