"""Triage, then two doctors who send a fifth of their patients back, in Ciw.

Usage: ciw_network.py N. Prints the mean wait of a visit and ns per visit.
"""

import sys
import time

import ciw


def main() -> None:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1), None],
        service_distributions=[
            ciw.dists.Exponential(1 / 0.5),
            ciw.dists.Exponential(1 / 1.2),
        ],
        number_of_servers=[1, 2],
        routing=[[0.0, 1.0], [0.2, 0.0]],
    )
    ciw.seed(1)
    start = time.perf_counter()
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(int(sys.argv[1]))
    took = time.perf_counter() - start
    visits = simulation.get_all_records()
    wait = sum(visit.waiting_time for visit in visits) / len(visits)
    print(f"{wait:.6f} {took * 1e9 / len(visits):.1f}")


if __name__ == "__main__":
    main()
