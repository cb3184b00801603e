"""NumPyro's NUTS on one core, in single precision, as one compiled loop.

Usage: numpyro_nuts.py DATA.json diagonal|dense. It prints the first variable's mean, and the
milliseconds until the worst variable has 10,000 effective draws, with warm-up and no compiling.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import NUTS

WARM_UP, DRAWS, EFFECTIVE = 500, 10_000, 10_000


def logistic(data: dict[str, Any]) -> None:
    b = numpyro.sample("b", dist.Normal(0, 2).expand([data["X"].shape[1]]))
    numpyro.sample("y", dist.Bernoulli(logits=data["X"] @ b), obs=data["y"])


def groups(data: dict[str, Any]) -> None:
    mu = numpyro.sample("mu", dist.Normal(0, 5))
    tau = numpyro.sample("tau", dist.HalfNormal(2))
    sigma = numpyro.sample("sigma", dist.HalfNormal(2))
    index = data["group"].astype(int) - 1
    z = numpyro.sample("z", dist.Normal(0, 1).expand([int(index.max()) + 1]))
    numpyro.sample("y", dist.Normal(mu + tau * z[index], sigma), obs=data["y"])


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    lists = json.loads(Path(sys.argv[1]).read_text())
    data = {name: np.array(own, dtype=np.float32) for name, own in lists.items()}
    model, first = (logistic, "b") if "X" in data else (groups, "mu")
    kernel = NUTS(lambda: model(data), dense_mass=sys.argv[2] == "dense")
    start = kernel.init(
        jax.random.PRNGKey(os.getpid()), WARM_UP, model_args=(), model_kwargs={}
    )

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, state.z

    def timed(state: Any, steps: int) -> tuple[Any, Any, float]:
        loop = (
            jax.jit(lambda own: jax.lax.scan(step, own, length=steps))
            .lower(state)
            .compile()
        )
        began = time.perf_counter()
        end, draws = jax.block_until_ready(loop(state))
        return end, draws, time.perf_counter() - began

    warm, _, warming = timed(start, WARM_UP)
    _, draws, drawing = timed(warm, DRAWS)
    values = kernel.postprocess_fn((), {})
    draws = {name: np.array(own) for name, own in jax.vmap(values)(draws).items()}
    worst = min(effective_sample_size(own[None]).min() for own in draws.values())
    took = warming + drawing * EFFECTIVE / worst
    print(draws[first].reshape(DRAWS, -1)[:, 0].mean(), took * 1e3)


if __name__ == "__main__":
    main()
