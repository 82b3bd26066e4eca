"""Times lmfit on the closed form of a plain scan, started at the truth. It shares no code with qhi.

Usage: scans.py PROBLEM.json
The file has the scan's `name`, its `truth`, and its `circuits` with their counts. The answer is JSON.
"""

import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import lmfit
import numpy as np


class Scan:
    """Each form gives the measured component of the Bloch vector. Every scan reads one qubit."""

    def __init__(self, circuits: list[dict[str, Any]]) -> None:
        self.times = np.array([circuit["time"] for circuit in circuits])
        self.axes = np.array(["XYZ".index(circuit["setting"][-1]) for circuit in circuits])
        self.control = np.array([1 if circuit["probe"][1] == "+" else -1 for circuit in circuits])
        zeros, ones = (np.array([circuit["counts"].get(bit, 0) for circuit in circuits]) for bit in "01")
        shots = zeros + ones
        smoothed = (ones + 0.5) / (shots + 1)
        self.seen, self.weights = ones / shots, np.sqrt(shots / (smoothed * (1 - smoothed)))

    def t1(self, p: dict[str, float]) -> Any:
        return 1 - 2 * np.exp(-p["rate"] * self.times)

    def ramsey(self, p: dict[str, float]) -> Any:
        return np.exp(-p["rate"] * self.times) * np.cos(2 * p["Z"] * self.times - np.pi / 2 * self.axes)

    def cross_resonance(self, p: dict[str, float]) -> Any:
        field = np.array([p["I" + axis] + self.control * p["Z" + axis] for axis in "XYZ"])
        size = np.sqrt((field**2).sum(axis=0))
        (x, y, z), cos, sin = field / size, np.cos(2 * size * self.times), np.sin(2 * size * self.times)
        vector = [y * sin + x * z * (1 - cos), -x * sin + y * z * (1 - cos), cos + z * z * (1 - cos)]
        return np.exp(-p["rate"] * self.times) * np.choose(self.axes, vector)


def main() -> None:
    problem = json.loads(Path(sys.argv[1]).read_text())
    scan = Scan(problem["circuits"])
    form = getattr(scan, problem["name"])
    start = lmfit.create_params(middle=0.485, contrast=0.465, **problem["truth"])

    def residuals(parameters: Any) -> Any:
        p = parameters.valuesdict()
        return scan.weights * (p["middle"] - p["contrast"] * form(p) - scan.seen)

    seconds: list[float] = []
    while sum(seconds) < 1:
        began = time.perf_counter()
        found = lmfit.minimize(residuals, start)
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": statistics.median(seconds), "values": found.params.valuesdict()}))


if __name__ == "__main__":
    main()
