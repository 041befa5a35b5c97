"""The test that draws rows by their implicit weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from qlewis._types import Floats, Indices, Mask
from qlewis.access._row_test import RowTest
from qlewis.lewis.implicit._formula import Formula
from qlewis.linalg._matrix import Block, dense
from qlewis.linalg._span import Span


@dataclass(frozen=True, eq=False)
class ListTest:
    """Draws rows as a RowTest does, by weights that are a list of matrices."""

    #: The weights times the rate of the draw.
    formula: Formula
    span: Span
    uniforms: Callable[[Indices], Floats]
    #: A cheaper upper bound on them, which spares the simulator most of its work.
    ceiling: Formula | None

    def __call__(self, indices: Indices, block: Block) -> Mask:
        rows, log_z = dense(block), np.log(self.uniforms(indices))
        passes = log_z < (self.ceiling or self.formula).in_span(self.span, rows)
        if self.ceiling is not None:
            passes[passes] = log_z[passes] < self.formula.in_span(self.span, rows[passes])
        return passes

    def log_chances(self, indices: Indices, rows: Floats) -> Floats:
        """Return the logarithm of the chance that each row has of passing."""
        return np.minimum(self.formula.in_span(self.span, rows), 0)


DrawTest: TypeAlias = RowTest | ListTest


def draw_test(
    formula: Formula, span: Span, uniforms: Callable[[Indices], Floats], log_rate: float
) -> DrawTest:
    """Return the test that gives a row the chance min(1, rate × weight), or 1 outside the span."""
    if not len(span.columns):
        return RowTest(uniforms=uniforms, span=span)
    log_rate += formula.log_factor
    if formula.form is None:
        formula = replace(formula, log_factor=log_rate)
        return ListTest(formula, span, uniforms, formula.ceiling())
    form = formula.form.on_columns(span.columns, len(span.exponents))
    return RowTest(form=form, uniforms=uniforms, log_rate=log_rate, p=formula.p, span=span)
