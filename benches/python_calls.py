"""What the Python package adds to a run. Install it first, and run this with nothing else running."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import ubta

ROUNDS = 7
STEPS = 300_000_000
DAM = """
[chain]
start = { level = 0 }
noise = { rain = "exponential(mean=0.9)" }
next = { level = "clip(level + rain - 1, 0, 20)" }

[measure]
empty = "level == 0"
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def dam() -> ubta.Chain:
    return ubta.Chain(
        start={"level": 0},
        noise={"rain": ubta.exponential(mean=0.9)},
        step=lambda level, rain: {"level": ubta.clip(level + rain - 1, 0, 20)},
    )


def work_after_ctrl_c(moment: float) -> float:
    """The processor time that a sweep of a large network still takes once it has raised."""
    stations = {
        f"s{own}": {"service": ubta.exponential(mean=0.5), "next": {f"s{(own + 1) % 256}": 0.9}}
        for own in range(256)
    }
    network = ubta.Network(arrivals=ubta.exponential(rate=1), enter="s0", stations=stations)
    rates = [0.5 + own / 1000 for own in range(500)]
    threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        network.run({"stay": "sojourn"}, vary={"arrivals.rate": rates}, progress=False)
    except KeyboardInterrupt:
        before = time.process_time()
        time.sleep(4)
        return time.process_time() - before
    raise RuntimeError("the sweep ended before the signal")


def main() -> None:
    most = max(work_after_ctrl_c(moment) for moment in (0.3, 1, 3, 8))
    print(f"Work after Ctrl-C in a sweep of a large network: at most {most:.2f} s")

    measures = {"empty": lambda level: level == 0}
    calls = [
        seconds(lambda: dam().run(measures, method="lr", length=2, replications=2))
        for _ in range(500)
    ]
    print(f"To trace a chain and run it for four steps: {1e3 * statistics.median(calls):.2f} ms")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dam.toml")
        path.write_text(DAM)
        line = [sys.executable, "-m", "ubta", "run", str(path), f"--steps={STEPS}", "--threads=1"]
        rounds = [
            (
                seconds(lambda: dam().run(measures, steps=STEPS, threads=1, progress=False)),
                seconds(lambda: ubta.load(path).run(steps=STEPS, threads=1, progress=False)),
                seconds(lambda: subprocess.run(line, check=True, capture_output=True)),
            )
            for _ in range(ROUNDS)
        ]
    for index, name in ((1, "the same [chain]"), (2, "the command")):
        best = min(own[0] for own in rounds) / min(own[index] for own in rounds)
        median = statistics.median(own[0] / own[index] for own in rounds)
        print(f"A traced chain over {name}: best {best:.2f}, median {median:.2f}")


if __name__ == "__main__":
    main()
