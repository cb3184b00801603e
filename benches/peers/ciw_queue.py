"""Eight agents with lognormal service and callers who hang up, in Ciw.

Usage: ciw_queue.py N. Prints the share that abandons and ns per customer.
"""

import math
import sys
import time

import ciw

SIGMA = math.sqrt(math.log1p((150 / 180) ** 2))


def main() -> None:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(120 / 3600)],
        service_distributions=[
            ciw.dists.Lognormal(math.log(180) - SIGMA**2 / 2, SIGMA)
        ],
        number_of_servers=[8],
        reneging_time_distributions=[ciw.dists.Exponential(1 / 300)],
    )
    customers = int(sys.argv[1])
    ciw.seed(1)
    start = time.perf_counter()
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers, method="Arrive")
    took = time.perf_counter() - start
    records = simulation.get_all_records()
    share = sum(record.record_type == "renege" for record in records) / len(records)
    print(f"{share:.6f} {took * 1e9 / customers:.1f}")


if __name__ == "__main__":
    main()
