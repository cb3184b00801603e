"""A vector autoregression in plain NumPy, on 1,024 paths at once.

Usage: numpy_vectors.py MATRIX step STEPS, which prints the mean of sum(x^2) and the nanoseconds
for a step of one path. Or numpy_vectors.py MATRIX MEASURE ERROR LEVEL, which runs until the
standard error is that share of the mean, and prints the mean and the milliseconds.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

PATHS, WARM_UP, CHECK_EVERY = 1024, 60, 50


def states(matrix: Array) -> Iterator[Array]:
    """Each state, with a column for each path. No step allocates, and SFC64 is NumPy's fastest."""
    generator = np.random.Generator(np.random.SFC64(1))
    state, moved = np.zeros((2, len(matrix), PATHS))
    while True:
        np.matmul(matrix, state, out=moved)
        generator.standard_normal(out=state)
        state += moved
        yield state


def main() -> None:
    matrix, mode, size = np.loadtxt(sys.argv[1]), sys.argv[2], float(sys.argv[3])
    level = float(sys.argv[-1])
    measures: dict[str, Callable[[Array], Array]] = {
        "tail": lambda x: x.sum(axis=0) > level,
        "size": lambda x: np.abs(x[0]),
    }
    measure = measures.get(mode, lambda x: np.einsum("ij,ij->j", x, x))
    start, sums, count = time.perf_counter(), np.zeros(PATHS), 0
    for count, state in enumerate(states(matrix), start=1 - WARM_UP):
        if count > 0:
            sums += measure(state)
        if mode == "step" and count + WARM_UP == size:
            break
        is_checked = mode != "step" and count > 0 and count % CHECK_EVERY == 0
        if is_checked and sums.std() / math.sqrt(PATHS) <= size * sums.mean():
            break
    took = time.perf_counter() - start
    print(
        sums.mean() / count,
        took * 1e9 / (size * PATHS) if mode == "step" else took * 1e3,
    )


if __name__ == "__main__":
    main()
