import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import qlewis
from tests.simulators.reload import description, load, on_cirq, simulated, state, stated

CIRCUITS = Path(__file__).parents[2] / "circuits"
SHIPPED = sorted(CIRCUITS.glob("*.qasm"))
FAMILIES = ["sampler", "amplitude", "grover"]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("suffix", [".qasm", ".qasm3", ".qpy"])
def test_each_format_loads_again_to_the_stated_distribution(tmp_path, family, suffix):
    A = [[1, 1e-7], [0, 0], [-1, 0.5]] if family == "amplitude" else "gaussian:n=7,d=2"
    written = qlewis.export_circuit(A, tmp_path / f"c{suffix}", family=family)
    circuit, facts = load(written.path), description(written.path)
    assert simulated(circuit) == pytest.approx(stated(written.path), abs=1e-10)
    circuit.remove_final_measurements()
    assert facts["gate_counts"] == circuit.count_ops()
    assert facts["width"] == written.width == circuit.num_qubits
    assert facts["depth"] == written.depth == circuit.depth()
    assert facts["two_qubit_gates"] == written.two_qubit_gates == circuit.count_ops()["cx"]


@pytest.mark.parametrize("basis", ["rz,sx,cx", "u,cz", "rz,sx,x,ecr", "rx,ry,rxx", "p,h,cp"])
def test_any_basis_is_standard_openqasm_2(tmp_path, basis):
    path = qlewis.export_circuit([[1.0], [2], [3]], tmp_path / "c.qasm", basis=basis).path
    assert set(description(path)["gate_counts"]) <= set(basis.split(","))
    circuit = load(path).decompose(reps=3)
    assert simulated(circuit) == pytest.approx(stated(path), abs=1e-10)
    assert on_cirq(path) == pytest.approx(stated(path), abs=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("basis", ["ry,rz,cx", "ry,rz,cz", "p,ry,cx"])
def test_rotations_about_y_and_z_are_enough(tmp_path, family, basis):
    written = qlewis.export_circuit(
        "gaussian:n=7,d=2", tmp_path / "c.qpy", family=family, basis=basis
    )
    circuit = load(written.path)
    assert set(circuit.count_ops()) == {*basis.split(","), "measure"}
    assert simulated(circuit) == pytest.approx(stated(written.path), abs=1e-10)


def test_the_stated_output_holds_the_scores_of_a_users_matrix(tmp_path):
    A = np.random.default_rng(0).standard_normal((6, 3)) * [1, 1e150, 1e-9]
    scores = (np.linalg.qr(A / np.abs(A).max(axis=0))[0] ** 2).sum(axis=1)
    with_repeat = np.column_stack([A, A[:, 0]])
    path = qlewis.export_circuit(with_repeat, tmp_path / "c.qasm", eps=1e-3).path
    assert 3 * stated(path)[:6] == pytest.approx(scores, rel=1e-3)
    assert description(path)["scores"] == pytest.approx(scores)
    path = qlewis.export_circuit(A, path, family="amplitude", index=4, iterations=0).path
    assert stated(path)[1] == pytest.approx(scores[4], rel=0.01)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_circuits_give_their_distribution_on_cirq(path):
    assert on_cirq(path) == pytest.approx(stated(path), abs=1e-8)


def numbers(path):
    return np.array(re.findall(r"-?\d[\d.]*(?:e-?\d+)?", path.read_text()), dtype=float)


def test_shipped_circuits_are_not_stale(tmp_path):
    table = runpy.run_path(str(CIRCUITS / "regenerate.py"))["export_all"](tmp_path)
    assert table in (CIRCUITS / "README.md").read_text("utf-8")
    assert [path.name for path in SHIPPED] == sorted(path.name for path in tmp_path.glob("*.qasm"))
    assert sum(path.stat().st_size for path in CIRCUITS.glob("*.*")) < 10**6
    for path in SHIPPED:
        shipped, fresh = load(path), load(tmp_path / path.name)
        assert abs(state(shipped).inner(state(fresh))) == pytest.approx(1, abs=1e-10)
        assert simulated(shipped) == pytest.approx(stated(path), abs=1e-8)
        kept, made = (numbers(folder / f"{path.stem}.qasm3") for folder in (CIRCUITS, tmp_path))
        assert np.allclose(kept, made, rtol=0, atol=1e-10)
        old, new = description(path), description(tmp_path / path.name)
        for key in ("probabilities", "scores"):
            assert old.pop(key) == pytest.approx(new.pop(key), abs=1e-10)
        del old["made_from"]["versions"], new["made_from"]["versions"]
        assert old == new


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_openqasm_3_gives_its_distribution_on_ddsim(path):
    ddsim = pytest.importorskip("mqt.ddsim")
    from mqt.core import load as read

    circuit = read(str(path.with_suffix(".qasm3")))
    counts = ddsim.CircuitSimulator(circuit, seed=0).simulate(20_000)
    score = qlewis.score_counts(counts, path.with_suffix(".json"))
    assert score.fidelity == pytest.approx(score.ideal_fidelity, abs=2e-3)


@pytest.mark.parametrize(("block", "package"), [(0, "mqt.ddsim"), (1, "cirq")])
def test_the_readme_scores_a_circuit_on_other_simulators(block, package, monkeypatch):
    pytest.importorskip(package)
    monkeypatch.chdir(CIRCUITS.parent)
    code = re.findall(r"(?s)```python\n(.*?)```", (CIRCUITS / "README.md").read_text("utf-8"))
    exec(code[block], names := {})
    assert names["score"].fidelity == pytest.approx(names["score"].ideal_fidelity, abs=2e-3)


def test_an_export_never_replaces_a_json_file_of_the_users(tmp_path):
    (tmp_path / "c.json").write_text('{"0": 5}')
    with pytest.raises(ValueError, match="not from an earlier export"):
        qlewis.export_circuit(np.eye(2), tmp_path / "c.qasm")
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"0": 5}']


@pytest.mark.parametrize(
    ("A", "name", "options", "message"),
    [
        (np.eye(2), "c.json", {}, "must end in"),
        (np.eye(2), "c.qasm", {"format": "qpy"}, r"must end in \.qpy"),
        (np.eye(2), "c.qasm", {"family": "grove"}, "Did you mean 'grover'"),
        (np.eye(2), "c.qasm", {"basis": "h,t,cx"}, "needs a rotation"),
        (np.eye(2), "c.qasm", {"basis": "rz,sx"}, "cannot express"),
        (np.eye(2), "c.qasm", {"index": 0}, "index does not apply"),
        (np.eye(2), "c.qasm", {"family": "amplitude", "index": 2}, "index must be below"),
        (np.zeros((2, 2)), "c.qasm", {}, "all zeros"),
        ([[1, 1], [1, 1 + 1e-9]], "c.qasm", {}, "ill-conditioned"),
        ("gaussian:n=65536,d=2", "c.qasm", {"family": "grover"}, "limit is 5e"),
        ("gausian:n=4,d=2", "c.qasm", {}, "Did you mean 'gaussian'"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, A, name, options, message):
    with pytest.raises(ValueError, match=message):
        qlewis.export_circuit(A, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
