import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, ECRGate
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, PassManager, Target, generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

from qlewis.quantum._runner import Runner
from qlewis.quantum.devices._compiler import placed_steps
from qlewis.quantum.devices._device import Device
from qlewis.quantum.devices._jobs import unmeasured
from tests.quantum.devices.machines import ghz, line, seeded, shots_of


def sent(sampler, circuit, pass_manager=None, scale=1):
    runner = Runner(sampler=sampler, pass_manager=pass_manager)
    return runner.load(circuit, range(circuit.num_qubits), scale).sent


def pairs(circuit):
    steps = placed_steps(circuit)
    return {(name, place) for name, place in steps if len(place) == 2 and name != "barrier"}


def on_aer(gate, rate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), gate)
    return SamplerV2(options={"backend_options": {"noise_model": model}})


@pytest.mark.parametrize("gate", ["cz", "ecr"])
def test_a_circuit_is_compiled_for_the_gates_and_couplings_of_a_device(gate):
    used = pairs(sent(BackendSamplerV2(backend=line(5, gate)), ghz(4)))
    assert {name for name, _ in used} == {gate}
    assert {abs(a - b) for _, (a, b) in used} == {1}
    assert len({qubit for _, place in used for qubit in place}) == 4


def test_a_noise_model_on_plain_aer_is_met_too():
    counts = shots_of(Runner(sampler=on_aer("cz", 1)), ghz(2), [0, 1])(400, seeded())
    assert counts == pytest.approx(100, abs=40)


@pytest.mark.parametrize(
    ("sampler", "manager"),
    [
        (lambda: BackendSamplerV2(backend=line(4, "cz")), PassManager),
        (lambda: SamplerV2.from_backend(line(4)), PassManager),
        (lambda: on_aer("cz", 0.1), PassManager),
        (
            lambda: BackendSamplerV2(backend=line(4)),
            lambda: generate_preset_pass_manager(1, coupling_map=CouplingMap.from_full(4)),
        ),
    ],
)
def test_what_a_pass_manager_leaves_unfit_is_refused(sampler, manager):
    with pytest.raises(ValueError, match="pass_manager"):
        sent(sampler(), ghz(4), manager())


def test_a_device_that_is_too_small_is_refused():
    with pytest.raises(ValueError, match="3 coupled qubits, and the circuit needs 4"):
        sent(BackendSamplerV2(backend=line(3)), ghz(4))


@pytest.mark.parametrize("poor", [1.0, 0.02])
def test_qubits_of_a_device_are_chosen_by_their_errors(poor):
    device = line(7)
    for place, properties in device.target["cx"].items():
        properties.error = 0.01 if min(place) >= 4 else poor
        device.target.update_instruction_properties("cx", place, properties)
    used = pairs(sent(BackendSamplerV2(backend=device), ghz()))
    assert {qubit for _, place in used for qubit in place} == {4, 5, 6}


@pytest.mark.parametrize("fault", ["coupler", "readout"])
def test_qubits_of_a_noise_model_are_chosen_by_their_errors(fault):
    model = NoiseModel()
    for a in range(6):
        error = depolarizing_error(1 if fault == "coupler" and a in (1, 5) else 1e-6, 2)
        model.add_quantum_error(error, "cx", (a, a + 1))
    for qubit in (1, 5) if fault == "readout" else ():
        model.add_readout_error(ReadoutError([[0.7, 0.3], [0.3, 0.7]]), [qubit])
    law = Runner(model).load(ghz(), range(3)).law
    assert law[[0, 7]] == pytest.approx(0.5, abs=1e-5)


def test_a_waiting_qubit_relaxes_and_unused_ones_stay_out():
    device, circuit = line(6), QuantumCircuit(3)
    circuit.x(0)
    for _ in range(200):
        circuit.barrier()
        circuit.cx(1, 2)
    runner = Runner(sampler=BackendSamplerV2(backend=device))
    source = runner.load(circuit, [0])
    ((_, (qubit,)),) = (step for step in placed_steps(source.sent) if step[0] == "x")
    delays = [
        s for s in source.sent.get_instructions("delay") if s.qubits[0] == source.sent.qubits[qubit]
    ]
    wait = sum(step.operation.duration for step in delays) * device.dt
    expected = np.exp(-wait / device.qubit_properties(qubit).t1)
    assert expected < 0.9
    assert runner.counts([(source, 2000)], seeded())[0][1] / 2000 == pytest.approx(
        expected, abs=0.05
    )
    assert len({qubit for _, place in placed_steps(source.sent) for qubit in place}) == 3


def test_folding_triples_the_noise_and_survives_a_compiler():
    once, thrice = (Runner(0.1).load(ghz(2), [0, 1], scale).law[1] for scale in (1, 3))
    assert (once, thrice) == pytest.approx([0.1 / 4, (1 - 0.9**3) / 4])
    device = line(3, "ecr")
    longer = sent(BackendSamplerV2(backend=device), ghz(), scale=3)
    again = generate_preset_pass_manager(3, backend=device).run(longer)
    assert again.count_ops()["ecr"] == 6


def test_a_gate_whose_inverse_would_escape_the_noise_is_not_folded():
    with pytest.raises(ValueError, match="inverse of each two-qubit gate"):
        sent(on_aer("iswap", 0.1), ghz(2), scale=3)


def test_a_runner_that_has_compiled_can_be_sent_to_a_worker():
    runner = Runner(NoiseModel.from_backend(line(3)))
    law = runner.load(ghz(), range(3)).law
    assert pickle.loads(pickle.dumps(runner)).load(ghz(), range(3)).law == pytest.approx(law)


def test_a_circuit_may_span_two_kinds_of_coupler():
    device, whole = line(4), line(4, noise_info=False).target
    device._target = target = Target(num_qubits=4)
    for name in ("rz", "sx", "x", "measure"):
        target.add_instruction(whole.operation_from_name(name), dict(whole[name]))
    target.add_instruction(CXGate(), {(1, 0): None, (3, 2): None})
    target.add_instruction(ECRGate(), {(1, 2): None})
    circuit = ghz(4)
    circuit.ry(0.3, range(4))
    circuit.cx(3, 1)
    bare, ends = unmeasured(
        Device(BackendSamplerV2(backend=device), None).prepare(circuit, range(4))
    )
    assert {"cx", "ecr"} <= bare.count_ops().keys()
    assert Statevector(bare).probabilities(ends) == pytest.approx(
        Statevector(circuit).probabilities()
    )
