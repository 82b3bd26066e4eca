"""Times one peer on counts that the benchmark wrote, and saves its Hamiltonians.

Usage: peers.py METHOD QUBITS TIME FOLDER
FOLDER/counts holds 32-bit counts: data sets x probes x settings x outcomes, in qhi's order.
"""

import functools
import itertools
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.complex128]
Counts = NDArray[np.uint32]
Estimator = Callable[[Counts], Array]

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def hamiltonian(process: Array, duration: float) -> Array:
    """Steps 4 to 6, for a process matrix in the order output (x) input."""
    d = round(len(process) ** 0.5)
    _, vectors = np.linalg.eigh(process + process.conj().T)
    left, _, right = np.linalg.svd(vectors[:, -1].reshape(d, d))
    triangle, q = scipy.linalg.schur(left @ right, output="complex")
    phases = -np.angle(np.diag(triangle) / triangle[0, 0])
    return np.asarray((q * (phases - phases.mean())) @ q.conj().T / duration)


def paper_method(qubits: int, duration: float) -> Estimator:
    """The paper as written, on its own probes. The pseudo-inverse and the indices are prepared here, untimed."""
    d = 2**qubits
    effects = [
        functools.reduce(np.kron, [(np.eye(2) + sign * PAULIS[axis]) / 2 for axis, sign in zip(axes, signs)])
        for axes in itertools.product(range(3), repeat=qubits)
        for signs in itertools.product((1, -1), repeat=qubits)
    ]
    inverse = np.linalg.pinv(np.array([effect.conj().ravel() for effect in effects]))
    real_inverse = np.ascontiguousarray(inverse.T).view(np.float64)
    low, high = np.triu_indices(d, 1)
    kets = np.arange(d) * (3 * np.arange(d) - 1) // 2
    plus = kets[high] + 1 + 3 * low

    def estimate(counts: Counts) -> Array:
        frequencies = (counts / counts.sum(axis=2, keepdims=True)).reshape(len(counts), -1)
        states = (frequencies @ real_inverse).view(np.complex128).reshape(-1, d, d)
        blocks = np.empty((d, d, d, d), dtype=complex)
        shared = states[plus] - (1 + 1j) / 2 * (states[kets[low]] + states[kets[high]])
        blocks[low, high] = shared + 1j * states[plus + 1]
        blocks[high, low] = shared + 1j * states[plus + 2]
        blocks[range(d), range(d)] = states[kets]
        return hamiltonian(blocks.transpose(2, 0, 3, 1).reshape(d * d, d * d), duration)

    return estimate


def qiskit_method(name: str, qubits: int, duration: float) -> Estimator:
    """One of Qiskit Experiments' fitters, on four product probes a qubit, called with no experiment around it."""
    from qiskit_experiments.library.tomography import basis, fitters

    d = 2**qubits
    circuits = list(itertools.product(*[itertools.product(each, repeat=qubits) for each in (range(4), (1, 2, 0))]))
    preparations = np.array([probe[::-1] for probe, _ in circuits])
    settings = np.array([setting[::-1] for _, setting in circuits])
    bases = {"measurement_basis": basis.PauliMeasurementBasis(), "preparation_basis": basis.PauliPreparationBasis()}

    def estimate(counts: Counts) -> Array:
        outcomes = counts.reshape(1, -1, d).astype(int)
        choi, _ = getattr(fitters, name)(outcomes, outcomes[0].sum(axis=1), settings, preparations, **bases)
        return hamiltonian(np.reshape(choi, (d, d, d, d)).transpose(1, 0, 3, 2).reshape(d * d, d * d), duration)

    return estimate


def main() -> None:
    method, qubits, duration, folder = sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), Path(sys.argv[4])
    d = 2**qubits
    estimate = paper_method(qubits, duration) if method == "numpy" else qiskit_method(method, qubits, duration)
    probes = (3 * d * d - d) // 2 if method == "numpy" else d * d
    data = np.fromfile(folder / "counts", dtype=np.uint32).reshape(-1, probes, 3**qubits, d)
    estimate(data[0])
    seconds: list[float] = []
    while len(seconds) < max(len(data), 5) or sum(seconds) < 1:
        index, start = len(seconds), time.perf_counter()
        found = estimate(data[index % len(data)])
        seconds.append(time.perf_counter() - start)
        if index < len(data):
            np.save(folder / f"{index + 1}.npy", found)
    peak = next(line.split()[1] for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    print(statistics.median(seconds), int(peak) / 1024)


if __name__ == "__main__":
    main()
