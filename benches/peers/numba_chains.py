"""The three chains in numba, one thread.

Usage: numba_chains.py garch|mh2|pareto K N. Prints the mean and ns per step.
"""

import sys
import time

import numba
import numpy as np

MODELS = ("garch", "mh2", "pareto")


@numba.njit(fastmath=True, cache=True)
def average(model: int, rng: np.random.Generator, k: int, n: int) -> float:
    total = 0.0
    for _ in range(n):
        x = 2e-5 if model == 0 else 0.0
        for i in range(k):
            if i >= k // 10:
                total += (x > 4e-5) if model == 0 else x if model == 1 else (x > 1.0)
            if model == 0:
                u = rng.standard_normal()
                x = 1.2e-6 + x * (0.05 * u * u + 0.92)
            elif model == 1:
                mean = 1 / 1.775 if rng.random() < 0.8875 else 1 / 0.225
                service = mean * rng.standard_exponential()
                x = max(0.0, x + service - rng.standard_exponential() / 0.75)
            else:
                x = max(0.0, x + rng.pareto(7.0) - 1.25 * rng.pareto(7.0))
    return total / n / (k - k // 10)


def main() -> None:
    model, k, n = MODELS.index(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    rng = np.random.Generator(np.random.SFC64(1))
    average(model, rng, k, 1)  # Compiling is not timed.
    if not getattr(average, "nopython_signatures", None):
        sys.exit("numba did not compile the chains")
    start = time.perf_counter()
    mean = average(model, rng, k, n)
    print(f"{mean:.6f} {(time.perf_counter() - start) * 1e9 / (k * n):.3f}")


if __name__ == "__main__":
    main()
