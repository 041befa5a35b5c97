"""From the benchmark's arguments to its cases."""

import bisect
import hashlib
import importlib
import itertools
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from qlewis._checks import check_choice, check_count
from qlewis._spec import parse_spec
from qlewis.linalg._input import as_matrix
from qlewis.quantum._noise import check_rate
from qlewis.quantum.devices._device import check_samplers
from qlewis.quantum.reversible._fixed_point import MOST_BITS
from qlewis.simulators.bench._backends import AER_METHODS, Simulator
from qlewis.simulators.bench._case import COLUMNS, Case, Row
from qlewis.simulators.bench._watch import portable
from qlewis.simulators.counts._files import FAMILIES
from qlewis.simulators.export._families import known_circuit, rows_for_width
from qlewis.sweeps._fingerprint import fingerprint
from qlewis.sweeps._matrices import parse_recipe
from qlewis.sweeps._sources import matrix_digest

Value = TypeVar("Value")

NAMED = "named"
_USUAL_SHOTS = 1000
_MOST_SHOTS = 10**9
_MOST_WIDTH = _MOST_REPEATS = 1000
_SEARCH_ROWS = 16
_LEAST_BITS = 3  # With fewer, rounding marks most rows.
_AER_NAMES = {"density_matrix": "density-matrix", "matrix_product_state": "mps"}


#: Cases that differ only in width, narrowest first.
Series: TypeAlias = list[Case]


def simulators(method: Any, sampler: Any, pass_manager: Any) -> list[Simulator]:
    """Return the methods and the user's samplers. With neither named, return Aer's methods."""
    own = dict(sampler) if isinstance(sampler, Mapping) else {}
    unnamed = sampler is not None and not own
    check_samplers([sampler] if unnamed else own.values(), pass_manager)
    found: list[Simulator] = []
    if method is not None or sampler is None:
        found += map(Simulator, axis("method", AER_METHODS if method is None else method, _method))
    found += [_own(str(name), one, pass_manager) for name, one in own.items()]
    if unnamed:
        only = _own(type(sampler).__name__, sampler, pass_manager)
        if portable(only) is None:
            # With no name to go by, a sampler that cannot be seen whole never gets another's rows.
            only = replace(only, digest=secrets.token_hex())
        found += [replace(only, former_digest=_former_digest(sampler, pass_manager))]
    return found


def _own(name: str, sampler: Any, pass_manager: Any) -> Simulator:
    first, second = fingerprint(sampler), fingerprint(pass_manager)
    digest, unseen = first.digest + second.digest, first.unseen + second.unseen
    return Simulator(name, sampler, pass_manager, digest, NAMED, unseen)


def _former_digest(sampler: Any, pass_manager: Any) -> str:
    """Return what qlewis 0.1.0 hashed: a pickle by dill. Without that, the rows are run again."""
    try:
        import dill

        return hashlib.sha256(dill.dumps((sampler, pass_manager), recurse=True)).hexdigest()
    except Exception:
        return secrets.token_hex()


def expand(
    chosen: list[Simulator],
    matrices: list[Any],
    d: int | None,
    widths: Any,
    family: Any,
    form: Any,
    noise: Any,
    shots: Any,
    seed: Any,
    repeats: Any,
) -> list[Series]:
    """Check every axis, and return the series of each combination that can run."""
    widths = sorted(axis("widths", widths, partial(check_count, most=_MOST_WIDTH)))
    families = axis("family", family, partial(check_choice, choices=FAMILIES))
    repeats = check_count("repeats", repeats, most=_MOST_REPEATS)
    shots = None if shots is None else check_count("shots", shots, most=_MOST_SHOTS)
    forms = axis("form", form, partial(check_choice, choices=("native", "flat")))
    rates = axis("noise", noise, check_rate)
    seeds = axis("seed", seed, partial(check_count, least=0, most=2**32 - 1))
    if any(rates) and not any(one.is_aer for one in chosen):
        raise ValueError("noise applies only to Aer's methods: a sampler brings its own")
    if "flat" not in forms and (any(rates) or any(one.sampler is not None for one in chosen)):
        raise ValueError("form must include flat, since noise and samplers need flattened gates")
    series = {}
    for name, matrix in itertools.product(families, matrices):
        sized = {number: sizes(matrix, d, name, widths, number) for number in seeds}
        for simulator, shape, rate, number, repeat in itertools.product(
            chosen, forms, rates, seeds, range(repeats)
        ):
            foreign = simulator.sampler is not None
            if (rate and not simulator.is_aer) or (shape == "native" and (rate or foreign)):
                continue
            wide = name == "sampler" and sized[number][0]["matrix"].startswith("kronecker")
            exact = simulator.is_aer and (not rate or simulator.name == "density-matrix")
            count = shots or (None if exact and not wide else _USUAL_SHOTS)
            cases = [
                Case(name, simulator, shape, rate, count, seed=number, repeat=repeat, **size)
                for size in sized[number]
            ]
            series[cases[0].task()] = cases  # A matrix may be given twice.
    return list(series.values())


def listed_matrices(matrix: Any) -> list[Any]:
    """Return a list of generator strings and arrays, given such a list or one of them."""
    several = isinstance(matrix, list | tuple) and len(matrix) > 0
    several = several and all(isinstance(one, str) or np.ndim(one) == 2 for one in matrix)
    given = matrix if several else [matrix]
    return [one if isinstance(one, str) else as_matrix(one, "matrix").to_dense() for one in given]


def has_rows(matrix: Any) -> bool:
    """Say whether the number of rows is given, and does not follow from the width."""
    return not isinstance(matrix, str) or bool({"n", "qubits"} & {*parse_spec("matrix", matrix)[1]})


def sizes(matrix: Any, d: int | None, family: str, widths: list[int], seed: int) -> list[Row]:
    """Return the fields that a matrix gives to each case of a series, narrowest first."""
    if isinstance(matrix, str):
        name, options = parse_spec("matrix", matrix)
        columns = check_count("d", options.pop("d", COLUMNS if d is None else d))
        label = _joined(name, options)
    else:
        label, columns = f"sha256:{matrix_digest(matrix)}", matrix.shape[1]
    if d not in (None, columns):
        raise ValueError(f"d is {d}, but a matrix has {columns} columns of its own: leave d out")

    def sized(rows: int) -> Row:
        A = matrix
        if isinstance(matrix, str):
            usual = {"d": columns, "seed": seed} | ({} if has_rows(matrix) else {"n": rows})
            parse_recipe(A := _joined(name, usual | options), any_size=True)
        return {"matrix": label, "d": columns, "A": A}

    if family != "search" and not has_rows(matrix):
        work = (name, family) == ("kronecker", "sampler")
        return [sized(rows_for_width(family, w, columns, work)) | {"width": w} for w in widths]
    same = sized(_SEARCH_ROWS)
    if family != "search":
        return [same | {"width": known_circuit(same["A"], family).width}]
    # A search takes the most bits that fit in each width.
    width = cache(lambda b: known_circuit(same["A"], family, bits=b, iterations=0).width)
    if widths[0] < width(_LEAST_BITS):
        raise ValueError(
            f"widths must be at least {width(_LEAST_BITS)} for search, not {widths[0]}"
        )
    most = {bisect.bisect(range(MOST_BITS + 1), w, _LEAST_BITS, key=width) - 1 for w in widths}
    return [same | {"width": width(bits), "bits": bits} for bits in sorted(most)]


def _joined(name: str, options: dict[str, object]) -> str:
    return f"{name}:{','.join(f'{k}={v}' for k, v in sorted(options.items()))}".rstrip(":")


def axis(name: str, given: Any, check: Callable[[str, Any], Value]) -> list[Value]:
    """Return the distinct values of an argument that is one value or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(dict.fromkeys(check(name, value) for value in (given if several else [given])))
    if not values:
        raise ValueError(f"{name} must have at least one value")
    return values


def _method(name: str, value: Any) -> str:
    method = check_choice(name, value, [*AER_METHODS, "ddsim", *_AER_NAMES])
    if method == "ddsim":
        try:
            importlib.import_module("mqt.ddsim")
        except ImportError:
            raise ValueError("method ddsim needs MQT DDSIM: pip install 'qlewis[ddsim]'") from None
    return _AER_NAMES.get(method, method)
