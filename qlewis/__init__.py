"""Lewis weights from approximate leverage scores, classical or quantum.

The names in ``__all__`` are the public interface. Each loads on first use.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.2.0"

_NAMES_BY_MODULE = {
    "_results": ["ConvergenceWarning"],
    "access._box": ["SearchBox"],
    "access._cost": ["Cost"],
    "applications._ellipsoid": ["EllipsoidResult", "john_ellipsoid"],
    "applications._regression": ["RegressionResult", "regress"],
    "applications._sampling": ["RowSample", "sample_rows"],
    "io._read": ["Table", "read_table"],
    "journal._journal": ["Journal"],
    "lewis._certificate": ["Certificate", "certify", "to_two_sided"],
    "lewis._driver": ["lewis_weights"],
    "lewis.implicit._driver": ["implicit_weights"],
    "lewis.implicit._result": ["ImplicitResult", "ImplicitStep"],
    "lewis._result": ["LewisResult", "LewisStatus", "LewisStep"],
    "lewis._search_circuit": ["search_circuit"],
    "lewis.worst._gain": ["WorstCase", "worst_case"],
    "lewis.worst._oracle": ["WorstOracle"],
    "linalg._computed": ["ComputedRows"],
    "lp._linprog": ["linprog"],
    "lp._result": ["Constraints", "LinprogResult", "LinprogStep"],
    "oracles.amplitude._oracle": ["AmplitudeOracle"],
    "oracles._circuits": ["amplitude_circuit", "block_encoding", "sampler_circuit"],
    "oracles._check": ["check_oracle"],
    "oracles._contract": ["Answer", "Oracle", "Request"],
    "oracles._exact": ["ExactOracle"],
    "oracles._grover": ["GroverOracle"],
    "oracles.halving._oracle": ["HalvingOracle"],
    "oracles._noisy": ["NoisyOracle"],
    "oracles.sampler._oracle": ["SamplerOracle"],
    "oracles._scores": ["ScoresResult", "leverage_scores"],
    "oracles._sketch": ["SketchOracle"],
    "oracles.halving._spectral": ["SpectralApproximation", "spectral_approximation"],
    "quantum.devices._record": ["Pending"],
    "quantum.grover._circuit": ["grover_circuit"],
    "resources._counts": ["Resources", "estimate_resources"],
    "resources._machine": ["Machine"],
    "resources._runtime": ["Runtime", "estimate_runtime"],
    "simulators.bench._run": ["bench_simulators"],
    "simulators.counts._score": ["CountsScore", "score_counts"],
    "simulators.export._write": ["ExportedCircuit", "export_circuit"],
    "studies._plot": ["plot_study"],
    "studies._run": ["run_study"],
    "sweeps._frame": ["read_results"],
    "studies._threshold": ["OracleThreshold", "coarsest_oracle"],
}
__all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)

if _typing.TYPE_CHECKING:
    from qlewis._results import ConvergenceWarning
    from qlewis.access._box import SearchBox
    from qlewis.access._cost import Cost
    from qlewis.applications._ellipsoid import EllipsoidResult, john_ellipsoid
    from qlewis.applications._regression import RegressionResult, regress
    from qlewis.applications._sampling import RowSample, sample_rows
    from qlewis.io._read import Table, read_table
    from qlewis.journal._journal import Journal
    from qlewis.lewis._certificate import Certificate, certify, to_two_sided
    from qlewis.lewis._driver import lewis_weights
    from qlewis.lewis._result import LewisResult, LewisStatus, LewisStep
    from qlewis.lewis._search_circuit import search_circuit
    from qlewis.lewis.implicit._driver import implicit_weights
    from qlewis.lewis.implicit._result import ImplicitResult, ImplicitStep
    from qlewis.lewis.worst._gain import WorstCase, worst_case
    from qlewis.lewis.worst._oracle import WorstOracle
    from qlewis.linalg._computed import ComputedRows
    from qlewis.lp._linprog import linprog
    from qlewis.lp._result import Constraints, LinprogResult, LinprogStep
    from qlewis.oracles._check import check_oracle
    from qlewis.oracles._circuits import amplitude_circuit, block_encoding, sampler_circuit
    from qlewis.oracles._contract import Answer, Oracle, Request
    from qlewis.oracles._exact import ExactOracle
    from qlewis.oracles._grover import GroverOracle
    from qlewis.oracles._noisy import NoisyOracle
    from qlewis.oracles._scores import ScoresResult, leverage_scores
    from qlewis.oracles._sketch import SketchOracle
    from qlewis.oracles.amplitude._oracle import AmplitudeOracle
    from qlewis.oracles.halving._oracle import HalvingOracle
    from qlewis.oracles.halving._spectral import SpectralApproximation, spectral_approximation
    from qlewis.oracles.sampler._oracle import SamplerOracle
    from qlewis.quantum.devices._record import Pending
    from qlewis.quantum.grover._circuit import grover_circuit
    from qlewis.resources._counts import Resources, estimate_resources
    from qlewis.resources._machine import Machine
    from qlewis.resources._runtime import Runtime, estimate_runtime
    from qlewis.simulators.bench._run import bench_simulators
    from qlewis.simulators.counts._score import CountsScore, score_counts
    from qlewis.simulators.export._write import ExportedCircuit, export_circuit
    from qlewis.studies._plot import plot_study
    from qlewis.studies._run import run_study
    from qlewis.studies._threshold import OracleThreshold, coarsest_oracle
    from qlewis.sweeps._frame import read_results
else:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(_importlib.import_module(f"qlewis.{module}"), name)
        raise AttributeError(f"module 'qlewis' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
