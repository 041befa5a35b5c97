"""Scoring counts from any simulator or device against a circuit's known answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from qlewis.io._atomic import PathLike
from qlewis.simulators.counts._files import read_counts, read_reference


@dataclass(frozen=True)
class CountsScore:
    """What :func:`score_counts` returns.

    Attributes:
        shots: The number of shots.
        fidelity: The Hellinger fidelity (Σ√(pq))² of the frequencies with the ideal output.
        rescaled_fidelity: The same on a scale where the uniform distribution gets 0 and the ideal
            output 1. NaN if the ideal output is uniform.
        score_error: The worst relative error of the leverage scores that the counts give. For
            an amplitude circuit of k iterations, that of the amplified score sin²((2k + 1)θ). NaN
            for a Grover circuit, which gives none.
        ideal_fidelity: The mean ``fidelity`` of a perfect simulator with this many shots.
        ideal_score_error: Its mean ``score_error``.
        dead_fidelity: The mean ``fidelity`` of a dead device with this many shots. Its outcomes
            are uniform, but for an amplitude circuit, where they are the best that scrambled
            qubits can give.
        dead_score_error: Its mean ``score_error``.
    """

    shots: int
    fidelity: float
    rescaled_fidelity: float
    score_error: float
    ideal_fidelity: float
    ideal_score_error: float = math.nan
    dead_fidelity: float = math.nan
    dead_score_error: float = math.nan


def score_counts(
    counts: Mapping[str, int] | Mapping[int, int] | PathLike,
    reference: PathLike,
    *,
    reverse_bits: bool = False,
) -> CountsScore:
    """Compare the counts of an exported circuit with its ideal output.

    Args:
        counts: Shots by bitstring, as a mapping or a JSON file. Bit 0 is rightmost, as in Qiskit.
            A mapping's keys may also be the integers that the bitstrings spell.
        reference: The NAME.json that ``export_circuit`` wrote beside the circuit.
        reverse_bits: Whether bit 0 is leftmost instead.

    Returns:
        The measures, beside those of a perfect and a dead device.

    Raises:
        ValueError: ``counts`` is not counts or has the wrong width, or ``reference`` is damaged.

    Examples:
        >>> import qlewis
        >>> written = qlewis.export_circuit([[3.0], [4.0]], "two-rows.qasm")
        >>> score = qlewis.score_counts({"00": 450, "01": 550}, written.reference)
        >>> round(score.score_error, 2), score.ideal_score_error < 0.1 < score.dead_score_error
        (0.25, True)
    """
    known = read_reference(reference)
    bits = len(known.probabilities).bit_length() - 1
    tally = read_counts(counts, bits, reverse_bits=reverse_bits)
    shots = int(tally.sum())
    measures = known.measure(tally / shots)
    return CountsScore(shots=shots, **measures, **known.baselines(shots))
