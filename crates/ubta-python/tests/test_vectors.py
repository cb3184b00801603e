"""NumPy's code on vectors means the same on symbols, and tails and horizons are there too."""

import math

import numpy as np
import pytest

import ubta

X = np.array([0.5, -2.0, 3.0, 1.25])
A = np.sin(np.arange(16.0)).reshape(4, 4)
GRID = np.linspace(-1, 2, 40)
POLICY = np.sqrt(GRID + 1)


def shifted(x):
    y = x.copy()
    tail = y[2:]
    y[1:] = y[:-1]
    y[0] = x[-1] * 2
    y[y > 2] = 7
    return y + tail[0]


def in_place(x):
    y = x * 1
    same, part = y, y[1:3]
    y += 1
    part *= 2
    part[0] = 5
    y[:2] -= x[2:]
    return same + part.sum()


def filled(x):
    y = np.zeros_like(x)
    y[1:3] = x.max()
    return y


@pytest.mark.parametrize(
    "step",
    [
        lambda x: A @ x + x @ A - A[0] * (x @ x),
        lambda x, M: x @ M.T + M[:, 1] + M[2] - M.dot(x) * np.dot(X, x) + (M @ A) @ x,
        lambda x: np.roll(x, 1) - np.roll(x, -2) * X,
        lambda x: np.concatenate([x[1:], [x[0] + 1]]),
        lambda x: np.concatenate(([1.0, x[-1]], (2 * x)[::2])),
        lambda x: np.append(np.diff(x), x.sum()) + np.flip(x) + x[[3, 0, 0, -1]],
        lambda x: np.interp(x, GRID, POLICY) + np.interp(x[2], [0, 1], [5, 6], right=-1),
        lambda x: np.where(x > 0, np.arctan(x), X) - np.maximum(x, [0, 1, 2, 3]),
        lambda x: (x - np.mean(x)) / x.std() * np.linalg.norm(x) / len(x),
        lambda x: np.array([x[1], x[0] * x[2], 1, np.any(x > 2)]),
        lambda x: x[(x > 1) * 2] + x[1:][1:][0] + sum(x),
        shifted,
        in_place,
        filled,
    ],
)
def test_a_step_gives_what_numpy_does(step):
    chain = ubta.Chain(start={"x": X}, parameters={"M": A}, step=step, horizon=1)
    result = chain.run({"y": lambda x: x, "z": lambda x: (A @ x)[-1]})
    expected = step(X, A) if step.__code__.co_argcount == 2 else step(X)
    found = [result[f"y[{row}]"].estimate for row in (1, 2, 3, 4)]
    assert [*found, result["z"].estimate] == pytest.approx([*expected, (A @ expected)[-1]])


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda x: x[x > 0], "mask"),
        (lambda x: x[3:1], "empty"),
        (lambda x: np.median(x) * x, "across a vector"),
        (lambda x: x[0].__setitem__(0, 1), "cannot be assigned"),
    ],
)
def test_what_has_no_formula_is_refused(step, words):
    with pytest.raises(ubta.TraceError, match=words):
        ubta.Chain(start={"x": X}, step=step)


def test_numpys_mean_of_a_loaded_models_vector_is_across_its_entries():
    model = ubta.Model("[chain]\nstart.x = [1, 2, 6]\nnext.x = 'x'\nhorizon = 1")
    assert model.run({"m": lambda x: np.mean(x) + x[1:3].sum()})["m"].estimate == 11


def near(answer, exact):
    return abs(answer.estimate - exact) < 4 * answer.std_error < 0.1 * abs(exact)


def test_an_autoregression_matches_its_lyapunov_equation():
    matrix = np.sin(np.arange(144.0) ** 2).reshape(12, 12) / 4
    sd = np.linspace(1, 2, 12)
    exact = np.linalg.solve(np.eye(144) - np.kron(matrix, matrix), np.diag(sd**2).ravel())
    chain = ubta.Chain(
        start={"x": np.zeros(12)},
        noise={"e": ubta.normal(mean=0, sd=sd)},
        let={"moved": lambda x: matrix @ x},
        step=lambda moved, e: np.concatenate([moved[:-1], moved[-1:]]) + e,
    )
    result = chain.run({"total": lambda x: np.sum(x**2), "each": lambda x: x[:2] ** 2})
    assert near(result["total"], np.trace(exact.reshape(12, 12)))
    assert near(result["each[2]"], exact[13])


def test_tails_take_a_condition_and_a_list_of_probabilities():
    queue = ubta.Queue(arrivals=ubta.exponential(rate=0.5), service=ubta.exponential(mean=1))
    result = queue.run(
        {
            "p": lambda wait: ubta.quantile(wait, [0.5, 0.9], given=wait > 0),
            "worst": lambda sojourn: ubta.expected_shortfall(sojourn, 0.9),
        }
    )
    assert near(result["p[2]"], 2 * math.log(10))
    assert near(result["worst"], 2 + 2 * math.log(10))


def test_a_posterior_takes_a_vector_and_its_groups():
    site, y = np.array([0, 0, 0, 1, 1, 2]), np.array([1, 2, 6, 4, 5, -3])
    posterior = ubta.Posterior(
        start={"z": np.zeros(3)},
        data={"site": site, "y": y},
        log_density=lambda z, site, y: (
            np.sum(ubta.log_pdf(y, ubta.normal(mean=z[site], sd=1)))
            + np.sum(ubta.log_pdf(z, ubta.normal(mean=0, sd=1)))
        ),
    )
    assert near(posterior.run()["mean_z[2]"], 3)


def test_a_fit_has_errors_and_forecasts_from_its_last_variance():
    source, variance, returns = np.random.default_rng(1), 1.0, []
    for shock in source.standard_t(8, 4000) * math.sqrt(6 / 8):
        returns.append(math.sqrt(variance) * shock)
        variance = 0.05 + (0.03 + 0.1 * (shock < 0)) * returns[-1] ** 2 + 0.87 * variance
    fit = ubta.fit_garch(returns, innovations="t", asymmetric=True)
    assert abs(fit.gamma - 0.1) < 4 * fit.std_errors["gamma"] < 0.1
    assert abs(fit.df - 8) < 4 * fit.std_errors["df"] < 6
    assert fit.start == pytest.approx(variance, rel=0.15)
    square = {"square": lambda return_: (return_ - fit.mu) ** 2}
    assert near(fit.run(square, set={"horizon": 1})["square"], fit.start)
    garch = ubta.Garch(omega=0.1, alpha=0.1, gamma=0.2, beta=0.7, mu=1, horizon=5)
    assert near(garch.run({"total": lambda return_: return_})["total"], 5)
