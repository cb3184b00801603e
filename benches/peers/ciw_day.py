"""The day of `centre.toml` in Ciw.

Usage: ciw_day.py DAYS. Prints the mean service time and ns per customer.

Ciw gives every shift a new crew while the old one finishes, so its waits are not ours.
"""

import math
import sys
import time
import tomllib
from pathlib import Path

import ciw

SIGMA = math.sqrt(math.log1p((180 / 220) ** 2))


def main() -> None:
    text = (Path(__file__).parents[1] / "centre.toml").read_text("utf-8")
    day = tomllib.loads(text)["schedule"]
    ends = [day["interval"] * (1 + at) for at in range(len(day["arrivals"]))]
    rates = [calls / day["interval"] for calls in day["arrivals"]]
    horizon = int(sys.argv[1]) * ends[-1]
    ciw.seed(1)
    start = time.perf_counter()
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.PoissonIntervals(rates, ends, horizon)],
        service_distributions=[
            ciw.dists.Lognormal(math.log(220) - SIGMA**2 / 2, SIGMA)
        ],
        number_of_servers=[ciw.Schedule(day["servers"], ends)],
        reneging_time_distributions=[ciw.dists.Exponential(1 / 300)],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    took = time.perf_counter() - start
    records = simulation.get_all_records()
    services = [own.service_time for own in records if own.record_type == "service"]
    print(f"{sum(services) / len(services):.6f} {took * 1e9 / len(records):.1f}")


if __name__ == "__main__":
    main()
