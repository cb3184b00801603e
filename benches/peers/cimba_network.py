"""Triage, then two doctors who send a fifth of their patients back, in Cimba.

Each server is one lasting process, which spares Cimba a process for each patient.
Compiling is not timed, and it fails if the timed run had to compile.

Usage: cimba_network.py N. Prints the mean wait of a visit and ns per visit.
"""

import sys
import time

import cimba
from cimba import inputs


class Clinic(cimba.Model):
    gap: cimba.Input[float] = inputs.dist.exponential(mean=1)
    sorting: cimba.Input[float] = inputs.dist.exponential(mean=0.5)
    treating: cimba.Input[float] = inputs.dist.exponential(mean=1.2)
    route: cimba.Input[float] = inputs.dist.uniform(low=0, high=1)
    # Each holds the times at which its patients came.
    for_triage: cimba.Store[float]
    for_doctor: cimba.Store[float]
    waited: float = 0.0
    started: float = 0.0
    wait: cimba.Output[float]
    visits: cimba.Output[float]

    @cimba.process
    def door(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.for_triage.put(cimba.now())

    @cimba.process
    def nurse(self) -> None:
        while True:
            came = self.for_triage.get()
            self.waited += cimba.now() - came
            self.started += 1
            cimba.hold(self.sorting.next())
            self.for_doctor.put(cimba.now())

    @cimba.process(copies=2)
    def doctor(self) -> None:
        while True:
            came = self.for_doctor.get()
            self.waited += cimba.now() - came
            self.started += 1
            cimba.hold(self.treating.next())
            if self.route.next() < 0.2:
                self.for_triage.put(cimba.now())

    @cimba.on_end
    def measure(self) -> None:
        self.wait = self.waited / self.started
        self.visits = self.started


def run(duration: int) -> tuple[float, float, bool]:
    clinic = Clinic()
    window = cimba.Window(warmup=0, duration=duration)
    experiment = cimba.Experiment(clinic, replications=1, window=window, seed=1)
    start = time.perf_counter()
    results = experiment.run()
    took = time.perf_counter() - start
    found, compiled = results[clinic], results.meta["compile"]["misses"] > 0
    return found.wait.values.item(), took * 1e9 / found.visits.values.item(), compiled


def main() -> None:
    run(100)
    wait, each, compiled = run(int(sys.argv[1]))
    if compiled:
        sys.exit("Cimba compiled during the timed run")
    print(f"{wait:.6f} {each:.1f}")


if __name__ == "__main__":
    main()
