"""Times the peers on the four experiments of pulse_works.lua, on one core. It shares no code with qhi.

Usage: pulses.py dynamiqs|differences|fit PROBLEM.json
The file has the work's `name`, its columns `over`, and the parameters' `names` and `values`. The answer is JSON, with
the populations of each row, the last column running fastest.

dynamiqs     one Jacobian in forward mode, after compiling.
differences  one forward run, times one more than the parameters. A constant H takes SciPy's expm of one time step, for
             the whole sweep at once, and then products. A shaped one takes QuTiP.
fit          least_squares on that forward run and a readout error, from the values given, to the file's `counts`.
"""

import functools
import json
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import least_squares

TAU = 2 * np.pi
Values = dict[str, Any]


class System(NamedTuple):
    """H is the sum of each operator times its coefficient, which has an entry for each point of the sweep."""

    steady: list[tuple[Any, Any]]
    shaped: list[tuple[Any, Any, Callable[[Any], Any]]]  # times a function of the time
    jumps: list[tuple[Any, Any]]  # with their rates
    start: int
    times: Any


def lowering(levels: int) -> Any:
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def chevron(p: Values, over: Values, xp: Any) -> System:
    a, f = lowering(2), over["frequency"]
    n = a.T @ a
    steady = [(a + a.T, TAU * p["rabi"] * (1 + p["tilt"] * f) / 2), (n, TAU * (p["resonance"] - f))]
    jumps = [(a, p["relaxation:1"]), (n, 2 * p["dephasing:1"]), (a.T, p["excitation:1"])]
    return System(steady, [], jumps, 0, over["time"] + p["offset"])


def drag(p: Values, over: Values, xp: Any) -> System:
    a, length = lowering(3), 0.04
    n = a.T @ a
    amplitude, weight = (grid.ravel() for grid in np.meshgrid(over["amplitude"], over["weight"], indexing="ij"))
    height = p["gain"] * amplitude * (1 - p["compression"] * amplitude**2) * np.pi / length / 2
    ones = np.ones_like(weight)
    steady = [(n, TAU * p["detuning"] * ones), ((n @ n - n) / 2, TAU * p["anharmonicity"] * ones)]
    shaped = [
        (a + a.T, height, lambda t: 1 - xp.cos(TAU * t / length)),
        (1j * (a.T - a), height * p["skew"] * weight / length / 230, lambda t: xp.sin(TAU * t / length)),
    ]
    return System(steady, shaped, [(a, p["relaxation:1"]), (n, 2 * p["dephasing:1"])], 0, np.array([length]))


def flux(p: Values, over: Values, xp: Any) -> System:
    a, b = np.kron(lowering(3), np.eye(3)), np.kron(np.eye(3), lowering(3))
    n, m, away, ones = a.T @ a, b.T @ b, p["resonance"] - over["amplitude"], np.ones_like(over["amplitude"])
    steady = [
        (n, TAU * (p["slope"] * away + p["curvature"] * away**2 - p["first"])),
        ((n @ n - n) / 2, TAU * p["first"] * ones),
        ((m @ m - m) / 2, TAU * p["second"] * ones),
        (a.T @ b + b.T @ a, TAU * p["coupling"] * ones),
    ]
    jumps = [(a, p["relaxation:1"]), (b, p["relaxation:2"]), (n, 2 * p["dephasing:1"]), (m, 2 * p["dephasing:2"])]
    return System(steady, [], jumps, 4, over["time"] + p["offset"])


def ramp(p: Values, over: Values, xp: Any) -> System:
    atoms, one = 9, np.ones(1)
    states = np.arange(2**atoms)
    bits = [states >> (atoms - 1 - i) & 1 for i in range(atoms)]
    drive = sum(sparse.csr_array((np.ones(len(states)), (states, states ^ 1 << i))) for i in range(atoms))
    pairs = sum(bits[i] * bits[j] / (j - i) ** 6 for j in range(atoms) for i in range(j))
    excited = sparse.diags_array(sum(bits), dtype=float)
    steady = [(drive, TAU * p["rabi"] / 2 * one), (sparse.diags_array(pairs), TAU * p["blockade"] * one)]
    steady += [(sparse.diags_array(bits[i], dtype=float), -TAU * p[f"shift{i + 1}"] * one) for i in range(1, atoms)]
    steady += [(excited, -TAU * p["first"] * one)]
    return System(steady, [(excited, -TAU * (p["last"] - p["first"]) * one, lambda t: t / 3)], [], 0, over["time"])


WORKS = {"chevron": chevron, "drag": drag, "flux": flux, "ramp": ramp}

# The loosest powers of ten at which the populations hold to 1e-5.
DYNAMIQS_TOLERANCES = {"chevron": 1e-7, "drag": 1e-6, "flux": 1e-7, "ramp": 1e-8}
QUTIP_TOLERANCES = {"drag": 1e-7, "ramp": 1e-9}


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The median processor time of a second's worth of calls."""
    seconds: list[float] = []
    while sum(seconds) < 1:
        began = time.process_time()
        result = job()
        seconds.append(time.process_time() - began)
    return statistics.median(seconds), result


def by_expm(system: System) -> Any:
    size = len(system.steady[0][0])
    one = np.eye(size)
    motion = sum(c[:, None, None] * (-1j * (np.kron(h, one) - np.kron(one, h.T))) for h, c in system.steady)
    for jump, rate in system.jumps:
        motion += rate * (np.kron(jump, jump) - (np.kron(jump.T @ jump, one) + np.kron(one, jump.T @ jump)) / 2)
    step = expm(motion * (system.times[1] - system.times[0]))
    states = [expm(motion * system.times[0])[:, :, system.start * (size + 1), None]]
    for _ in system.times[1:]:
        states.append(step @ states[-1])
    return np.stack(states, axis=1)[:, :, :: size + 1, 0].real


def by_qutip(system: System, tolerance: float) -> Any:
    import qutip

    steady = [(qutip.Qobj(h), c) for h, c in system.steady]
    shaped = [(qutip.Qobj(h), c, shape) for h, c, shape in system.shaped]
    jumps = [np.sqrt(rate) * qutip.Qobj(jump) for jump, rate in system.jumps]
    start, rows = qutip.basis(steady[0][0].shape[0], system.start), []
    options = {"atol": tolerance, "rtol": tolerance, "nsteps": 10**6}
    for k in range(len(steady[0][1])):
        constant: Any = sum(c[k] * h for h, c in steady)
        terms = [constant.to("csr")] + [[(c[k] * h).to("csr"), shape] for h, c, shape in shaped]
        states = qutip.mesolve(terms, start, [0, *system.times], jumps, options=options).states[1:]
        rows.append([state.diag().real if jumps else np.abs(state.full().ravel()) ** 2 for state in states])
    return np.array(rows)


def by_dynamiqs(system: System, tolerance: float) -> Any:
    import dynamiqs as dq
    import jax.numpy as jnp

    def operator(h: Any) -> Any:
        if not sparse.issparse(h):
            return dq.asqarray(h, layout=dq.dense)
        return dq.asqarray(h.toarray(), layout=dq.dia, offsets=tuple(h.todia().offsets.tolist()))

    def envelope(c: Any, shape: Callable[[Any], Any], t: Any) -> Any:
        return c * shape(t)

    steady = [jnp.asarray(c)[:, None, None] * operator(h) for h, c in system.steady]
    total = sum(steady[1:], steady[0])
    for h, c, shape in system.shaped:
        total = total + dq.modulated(functools.partial(envelope, c, shape), operator(h))
    start, times = dq.basis(total.shape[-1], system.start), jnp.asarray(system.times)
    method = dq.method.Tsit5(rtol=tolerance, atol=tolerance, max_steps=10**6)
    how = {"method": method, "gradient": dq.gradient.Forward(), "t0": 0.0, "progress_meter": False}
    if not system.jumps:
        return jnp.abs(dq.sesolve(total, start, times, **how).states.to_jax()[..., 0]) ** 2
    jumps = [jnp.sqrt(rate) * operator(jump) for jump, rate in system.jumps]
    return jnp.diagonal(dq.mesolve(total, jumps, start, times, **how).states.to_jax(), axis1=-2, axis2=-1).real


class Problem:
    def __init__(self, path: str) -> None:
        self.given = json.loads(Path(path).read_text())
        self.name, self.values = self.given["name"], np.array(self.given["values"], dtype=float)
        self.over = {column: np.array(values) for column, values in self.given["over"].items()}

    def system(self, x: Any, xp: Any) -> System:
        return WORKS[self.name](dict(zip(self.given["names"], x)), self.over, xp)

    def forward(self, x: Any) -> Any:
        system = self.system(x, np)
        return by_qutip(system, QUTIP_TOLERANCES[self.name]) if system.shaped else by_expm(system)

    def differences(self) -> Values:
        if self.name in QUTIP_TOLERANCES:
            import qutip  # noqa: F401, so that the import is not timed
        seconds, populations = timed(lambda: self.forward(self.values))
        return {"seconds": seconds * (1 + len(self.values)), "populations": populations.ravel().tolist()}

    def dynamiqs(self) -> Values:
        import dynamiqs as dq
        import jax

        dq.set_precision("double")

        def twice(x: Any) -> tuple[Any, Any]:
            populations = by_dynamiqs(self.system(x, jax.numpy), DYNAMIQS_TOLERANCES[self.name]).ravel()
            return populations, populations

        compiled = jax.jit(jax.jacfwd(twice, has_aux=True)).lower(self.values).compile()
        seconds, (slopes, populations) = timed(lambda: jax.block_until_ready(compiled(self.values)))
        sizes = np.linalg.norm(slopes, axis=0) * np.abs(self.values)
        return {"seconds": seconds, "populations": populations.tolist(), "sizes": sizes.tolist()}

    def fit(self) -> Values:
        counts = np.array(self.given["counts"], dtype=float).reshape(-1, 2)
        shots = counts.sum(axis=1)
        seen, smoothed = counts[:, 1] / shots, (counts[:, 1] + 0.5) / (shots + 1)
        weights = np.sqrt(shots / (smoothed * (1 - smoothed)))

        def residuals(x: Any) -> Any:
            ones = self.forward(x[:-2])[..., 1].ravel()
            return weights * (x[-2] + (1 - x[-2] - x[-1]) * ones - seen)

        start = np.append(self.values, self.given["readout"])
        seconds, found = timed(lambda: least_squares(residuals, start, x_scale="jac"))
        return {"seconds": seconds, "steps": found.njev, "values": found.x.tolist()}


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(json.dumps(getattr(Problem(sys.argv[2]), sys.argv[1])()))
