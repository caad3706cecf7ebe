"""The speed of the structure's moments, and of the QR kernel."""

import numpy as np
from _measure import best_time, report_alone
from _models import large_leslie

import stochdem as sd
from numeric.simulation.kernels import stretch
from numeric.simulation.years import Weather, YearSampler

YEARS = 20_000


def against_numpy() -> None:
    model = sd.load("three-class").at_values()
    sampler = YearSampler(model)
    entries = sampler.entries(Weather(sampler, np.random.SeedSequence(0)).draw(YEARS))
    matrices = sd.sample(model, YEARS)

    def compiled() -> np.ndarray:
        logs = np.zeros(3)
        stretch(
            np.eye(3), logs, sampler.starts, sampler.columns, np.ones(entries.shape[1]), entries
        )
        return logs

    def loop() -> np.ndarray:
        frame, logs = np.eye(3), np.zeros(3)
        for matrix in matrices:
            frame, triangle = np.linalg.qr(matrix @ frame)
            logs += np.log(np.abs(triangle.diagonal()))
        return logs

    assert np.allclose(compiled(), loop())
    fast, slow = (1e9 * best_time(work) / YEARS for work in (compiled, loop))
    print(f"QR step on 3 classes: {fast:.0f} ns, against {slow:.0f} ns: {slow / fast:.0f} times")


if __name__ == "__main__":
    large = large_leslie(100)
    report_alone("structure of 100 classes", lambda: sd.structure(large, methods="series"))
    against_numpy()
