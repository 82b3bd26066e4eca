"""Runs the manual's Python recipe and checks its answer. Then holds qhi's OpenQASM against Qiskit's reading of it."""

import runpy
import sys
from typing import Any

from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import HamiltonianGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector

TRUTH = {"ZX": 0.4, "IX": 0.15, "ZI": -0.3}
UNEVEN = {"XYZ": 0.5, "ZII": 0.3, "IXY": -0.4, "IIX": 0.2}


def chances(program: str) -> dict[str, float]:
    """Of each key of Qiskit's counts, with the delay in nanoseconds an evolution under UNEVEN."""
    parsed = qasm3.loads(program)
    bare, measured = QuantumCircuit(parsed.num_qubits), {}
    for step in parsed.data:
        qubits = [parsed.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "measure":
            measured[parsed.find_bit(step.clbits[0]).index] = qubits[0]
        elif step.name == "delay" and qubits[0] == 0:
            assert step.operation.unit == "ns"
            matrix = SparsePauliOp.from_list(list(UNEVEN.items())).to_matrix()
            bare.append(HamiltonianGate(matrix, step.operation.duration), bare.qubits)
        elif step.name not in ("delay", "reset"):
            bare.append(step.operation, qubits)
    return dict(Statevector(bare).probabilities_dict([measured[bit] for bit in sorted(measured)]))


def check_order(lua: Any, qhi: Any) -> int:
    table, checked = lua.table_from, 0
    for probes in (qhi.probes.product(3, 6), qhi.probes.natural(8)):
        settings = table(["XYZ", "YZX", "IXY", "ZIX", "YII"])
        plan = qhi.plan(table({"probes": probes, "measure": settings, "times": table([0.7]), "sample": 30}))
        counts = qhi.simulate(table(UNEVEN), plan, table({"exact": True}))
        for circuit in iter(plan.circuits(plan), None):
            expected, shots = counts.get(counts, circuit)
            for outcome, chance in chances(plan.qasm(plan, circuit, table({"unit": "ns"}))).items():
                assert abs((expected[str(outcome)] or 0) / shots - chance) < 1e-9, dict(circuit)
            checked += 1
    return checked


def check_callbacks(lua: Any, qhi: Any) -> None:
    table, fractions = lua.table_from, []
    plan = qhi.plan(table({"probes": table(["X+"]), "measure": table(["X", "Y"]), "times": table([1, 2, 3])}))

    def run(batch: Any) -> Any:
        return qhi.simulate(table({"Z": 0.3}), batch)

    def cancel(fraction: float, stage: str) -> bool:
        fractions.append(fraction)
        return False

    assert qhi.identify(run(plan), table({"terms": "Z", "progress": cancel}))[2] == "cancelled" and fractions
    options = {"run": run, "wanted": 0.003, "fit": table({"terms": "Z"}), "cost": lambda circuit: circuit.time}
    assert abs(qhi.learn(plan, table(options))[0].terms.Z - 0.3) < 0.015
    sweep = qhi.sweep(table({"run": lambda point, seed: table({"y": 7})}))
    assert sweep.run(sweep).rows[1].y == 7


def check_device(lua: Any, qhi: Any) -> None:
    """Compiled as the manual says, every circuit keeps its qubits, their bits, and its time."""
    table, ticks = lua.table_from, 4
    line = [[k, k + 1] for k in range(7)]
    device = GenericBackendV2(8, coupling_map=line + [pair[::-1] for pair in line], dt=ticks * 1e-9, seed=3)
    sets = {"probes": qhi.probes.product(2, 6), "measure": qhi.measure.cube(2)}
    plan = qhi.plan(table({**sets, "times": table([8, 12]), "sample": 20}))
    for circuit in iter(plan.circuits(plan), None):
        for named, layout in (
            ({"physical": table([2, 3])}, {"layout_method": "trivial"}),
            ({}, {"initial_layout": [3, 2]}),
        ):
            program = plan.qasm(plan, circuit, table({"unit": "ns", "clock": ticks, **named}))
            compiled = transpile(qasm3.loads(program), device, **layout)
            read = {
                compiled.find_bit(step.clbits[0]).index: compiled.find_bit(step.qubits[0]).index
                for step in compiled.get_instructions("measure")
            }
            assert read == {1: 2, 0: 3}, program
            delays = [step.operation.duration * ticks for step in compiled.get_instructions("delay")]
            assert delays == [circuit.time] * 2, program


def main() -> None:
    recipe = runpy.run_path(sys.argv[1])
    answer = recipe["answer"]
    assert abs(answer["terms"]["rabi"] - 8e6) < 4 * answer["errors"]["rabi"] < 4e4 and answer["warnings"] == []
    assert len(recipe["terms"]) == 15 and len(recipe["fit"].warnings) == 0
    for name, value in recipe["terms"].items():
        assert abs(value - TRUTH.get(name, 0)) < 4 * recipe["errors"][name] < 0.05, name
    assert not isinstance(recipe["qhi"].load("spec/formats/tables/labels.xlsx"), tuple), "the paths miss the rocks"
    check_callbacks(recipe["lua"], recipe["qhi"])
    check_device(recipe["lua"], recipe["qhi"])
    print(f"works: the recipe, and {check_order(recipe['lua'], recipe['qhi'])} circuits as Qiskit reads them")


if __name__ == "__main__":
    main()
