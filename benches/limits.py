"""Whether a run keeps to its time and its memory, stops when it is told to, and survives kills.

Give it the program, and any of the parts: time, memory, stops, kills. It needs Linux.
"""

import json
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

STARTERS = ["call-centre", "clinic", "emergency-room", "garch", "gaussian-tail", "inventory"]
STARTERS += ["option", "regression"]
FILES = Path(__file__).parents[1] / "crates/ubta-modelfile/tests/files"
EIGHT_PRIORS = "--vary prior_sd=1..8"
KILLED_AFTER = 3.0


@dataclass
class Ended:
    status: int
    seconds: float
    megabytes: float
    output: str

    def verdict(self) -> str:
        found = json.loads(self.output)
        if "error" in found:
            return str(found["error"]["code"])
        second = any(own["with_data_error"] for own in found["measures"])
        codes = sorted({own["code"] for own in found["warnings"]})
        return " ".join([f"{found['steps']:.1e} steps", *["two intervals"] * second, *codes])


def run(line: str, stop: tuple[float, int] | None = None) -> Ended:
    """`stop` is a signal and when to send it. The seconds are then counted from that moment."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        words = [PROGRAM, "run", "--json", *line.split()]
        child = subprocess.Popen(words, stdout=output, stderr=subprocess.DEVNULL)
        while True:
            ended, status, usage = os.wait4(child.pid, os.WNOHANG)
            if ended:
                break
            if stop and time.perf_counter() - start > stop[0]:
                os.kill(child.pid, stop[1])
                start, stop = time.perf_counter(), None
            time.sleep(0.002)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Ended(child.returncode, seconds, usage.ru_maxrss / 1024, output.read())


def write_models() -> None:
    for name in STARTERS:
        Path(name).write_bytes(subprocess.check_output([PROGRAM, "example", name]))
    names = [f"x{index}" for index in range(100)]
    Path("normals").write_text(
        f"[posterior]\nstart = {{ {', '.join(f'{own} = 0' for own in names)} }}\n"
        f"log_density = '-({' + '.join(f'{own}^2' for own in names)}) / 2'\n"
    )
    source = random.Random(1)
    with open("rows.csv", "w", encoding="utf-8") as rows:
        rows.write("x,y,seconds\n")
        for x in (source.gauss(0, 1) for _ in range(200_000)):
            y = int(source.random() * (1 + math.exp(-x)) < 1)
            rows.write(f"{x:.4f},{y},{source.expovariate(1):.4f}\n")
    Path("many-rows").write_text(
        "[posterior]\nstart = { a = 0, b = 1 }\n"
        "data.x = \"data(file='rows.csv', column='x')\"\n"
        "data.y = \"data(file='rows.csv', column='y')\"\n"
        "log_density = 'sum(y * (a + b * x) - log(1 + exp(a + b * x)))'\n"
        "[measure]\nslope = 'b'\nhigh = 'quantile(b, 0.9)'\nsteep = 'b > 1'\n"
    )
    queue = "[queue]\narrivals = 'exponential(rate={})'\nservice = \"{}\"\n"
    Path("long-log").write_text(queue.format(0.8, "data(file='rows.csv', column='seconds')"))
    measures = "[measure]\nmean = 'wait'\np90 = 'quantile(wait, 0.9)'\n"
    Path("crowded").write_text(queue.format(0.999, "exponential(rate=1)") + measures)
    Path("crowded-network").write_text(
        "[network]\narrivals = 'exponential(rate=0.993)'\nenter = 'a'\n"
        "stations.a = { service = 'exponential(rate=1)', next = { b = 1 } }\n"
        "stations.b = { service = 'exponential(rate=2)' }\n" + measures
    )


def departments(count: int) -> str:
    means = ",".join(f"{9 + step / 10}" for step in range(count // 10))
    return f"emergency-room --vary stations.doctor.servers=4..13 --vary arrivals.mean={means}"


def times() -> None:
    lines = [*STARTERS, "normals", "many-rows", "long-log", "crowded", "crowded-network"]
    lines += [f"regression {EIGHT_PRIORS}", "clinic --vary servers=3..10", departments(100)]
    lines += ["call-centre --vary servers=1..200", "option --vary horizon=1..8", departments(1000)]
    for line in lines:
        for seconds in (1, 3):
            ended = run(f"{line} --time {seconds}s")
            print(f"{line[:45]:45} {seconds} s: {ended.seconds / seconds:.2f}  {ended.verdict()}")


def memory() -> None:
    for flags in ("--steps 3e5", "--method lr --length 200 --replications 64"):
        for count in (100, 1000):
            ended = run(f"{departments(count)} {flags} --threads 2")
            print(f"{count} settings, {flags}: {ended.megabytes:.0f} MB, {ended.seconds:.0f} s")
    for name in ("stray-cell.xls", "repeated-text.ods"):
        service = f"service=data(file='{FILES / name}',column='seconds')"
        ended = run(f"long-log --set arrivals.rate=0.001 --data-error off --set {service}")
        print(f"{name}: {ended.megabytes:.0f} MB, {ended.seconds:.1f} s, {ended.verdict()}")


def stops() -> None:
    lines = [departments(300), f"many-rows {EIGHT_PRIORS.replace('prior_sd', 'start.a')}"]
    for line in [*lines, "normals --time 60s", "long-log --vary servers=1..20"]:
        ends = [run(line, (moment, signal.SIGTERM)) for moment in (0.05, 0.3, 1, 2, 4, 7, 11)]
        statuses, longest = {own.status for own in ends}, max(own.seconds for own in ends)
        print(f"{line[:45]:45} statuses {sorted(statuses)}, after at most {longest:.2f} s")


def kills() -> None:
    queue = "crowded --set arrivals.rate=0.998 --precision 20%"
    for line in ["many-rows --precision 20%", queue, "crowded-network"]:
        saved, lives, idle, longest, before = Path("saved"), 0, 0, 0, b""
        saved.unlink(missing_ok=True)
        while idle < 3:
            ended = run(f"{line} --checkpoint saved", (KILLED_AFTER, signal.SIGKILL))
            lives, now = lives + 1, saved.read_bytes()
            if ended.status != -signal.SIGKILL or b'"Main"' in now:
                break
            idle, before = (idle + 1 if now == before else 0), now
            longest = max(longest, idle)
        outcome = "stuck" if idle else "past its pilots"
        print(f"{line[:45]:45} {outcome} after {lives} lives, {longest} in a row with no progress")


if __name__ == "__main__":
    PROGRAM = os.path.abspath(sys.argv[1])
    PARTS = {"time": times, "memory": memory, "stops": stops, "kills": kills}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_models()
        for part in sys.argv[2:] or PARTS:
            print(f"== {part}", flush=True)
            PARTS[part]()
