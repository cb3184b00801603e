"""A traced function computes what the same function does on numbers, or says why it cannot."""

import math
import random

import numpy as np
import pytest

import ubta

RNG = np.random.default_rng(1)


def at(point, functions):
    """Each function's value by the engine, in a chain that stands still at the point."""
    chain = ubta.Chain(start=point, step=lambda **variables: variables)
    measures = {str(index): function for index, function in enumerate(functions)}
    result = chain.run(measures, method="lr", length=2, replications=2)
    return [own.estimate for own in result.answers]


UNARY = [
    "exp",
    "expm1",
    "exp2",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "abs",
    "fabs",
    "negative",
    "positive",
    "floor",
    "ceil",
    "trunc",
    "rint",
    "round",
    "square",
    "reciprocal",
    "cbrt",
    "sign",
    "logical_not",
]
POSITIVE = ["log", "log1p", "log2", "log10", "sqrt"]
BINARY = [
    "add",
    "subtract",
    "multiply",
    "divide",
    "floor_divide",
    "mod",
    "maximum",
    "minimum",
    "fmax",
    "fmin",
    "hypot",
    "logaddexp",
    "less",
    "less_equal",
    "greater",
    "greater_equal",
    "equal",
    "not_equal",
    "logical_and",
    "logical_or",
    "logical_xor",
    "heaviside",
]


@pytest.mark.parametrize("x, y", [(2.5, -0.75), (-3.5, 2.0), (3e-5, 0.3)])
def test_numpys_functions_and_pythons_operators_keep_their_meaning(x, y):
    functions = [lambda x, f=getattr(np, name): f(x) for name in UNARY]
    functions += [lambda x, f=getattr(np, name): f(abs(x)) for name in POSITIVE]
    functions += [lambda x, y, f=getattr(np, name): f(x, y) + 2 * f(0.5, y) for name in BINARY]
    functions += [
        lambda x, y: x - (y - x) / (x * y) - -x + 7 // y + x % y + 5 % x,
        lambda x, y: -(x**2) + (-x) ** 2 + 2**-y + (abs(x) ** y) ** 2 + (-2) ** math.floor(y),
        lambda x, y: np.where((x > 0) & (y > 0) | ((x < y) == (y < 1)), x, np.float64(2) * y),
        lambda x, y: np.clip(x, -1, 1) + np.clip(x, None, y) + np.clip(x, 0, np.inf),
        lambda x, y: round(x) + round(y, 1) + math.trunc(x) + math.ceil(x) + np.power(2.0, y),
        lambda x, y: ubta.where(x > y, ubta.exp(y), ubta.maximum(x, y, 1)) + ubta.lgamma(3 + y),
        lambda x, y: np.exp(np.array([[1, 2], [3, 4]]) @ np.array([x, y]) / 9).sum(),
        lambda x, y: sum(np.array([1.0, 2.0]) * x + y),
    ]
    expected = [float(f(x) if f.__code__.co_varnames[1] == "f" else f(x, y)) for f in functions]
    assert at({"x": x, "y": y}, functions) == pytest.approx(expected, rel=1e-11)


def test_random_expressions_keep_their_brackets():
    source = random.Random(1)

    def expression(depth):
        if depth == 0:
            return source.choice(["x", "y", "x", "1.5", "(-2)"])
        a, b = expression(depth - 1), expression(source.randrange(depth))
        forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (1 + {} ** 2))", "(-{} - (x < {}))"]
        return source.choice(forms).format(*source.sample([a, b], 2))

    functions = [eval(f"lambda x, y: {expression(5)}") for _ in range(200)]
    assert at({"x": 0.7, "y": -1.3}, functions) == [f(0.7, -1.3) for f in functions]


def test_a_function_is_called_once_and_a_long_loop_stays_small(assert_near):
    calls = []

    def step(x, u):
        calls.append(1)
        for _ in range(100):
            x = 0.5 * (x + x)
        return 0.5 * x + u

    chain = ubta.Chain(start={"x": 0}, noise={"u": ubta.normal(mean=1, sd=1)}, step=step)
    answer = chain.run(controls=False)["mean_x"]
    assert (len(calls), len(repr(chain)) < 200_000) == (1, True)
    assert_near(answer, 2)


def test_lists_are_indexed_from_zero(assert_near):
    chain = ubta.Chain(
        parameters={"P": np.array([[0.9, 0.1], [0.3, 0.7]]), "rain": [1, 9]},
        start={"state": 0},
        noise={"u": ubta.uniform(min=0, max=1)},
        step=lambda state, u, P: ubta.pick(P[state], u),
    )
    answer = chain.run({"m": lambda rain, state, P: rain[state] + sum(rain) + P[-1, 0]})["m"]
    assert_near(answer, 0.75 * 1 + 0.25 * 9 + 10 + 0.3)


def test_an_array_in_a_log_density_becomes_a_column(assert_near):
    y = np.random.default_rng(1).gamma(2, size=20_000)

    def log_density(rate):
        return np.where(rate > 0, np.sum(2 * np.log(rate) + np.log(y) - rate * y), -np.inf)

    answer = ubta.Posterior(start={"rate": 1}, log_density=log_density).run()["mean_rate"]
    assert_near(answer, (2 * len(y) + 1) / y.sum())


@pytest.mark.parametrize(
    "step, words",
    [
        (lambda x: max(0, x), "`x > 0` is not known yet.*ubta.where"),
        (lambda x: max(x, 0), "ubta.maximum"),
        (lambda x: 0 < x < 1, "ubta.where"),
        (lambda x: np.maximum(np.array([x, x]), 0), "ubta.where"),
        (lambda x: math.exp(x), "ubta.exp"),
        (lambda x: [1, 2][x], "`parameters`"),
        (lambda x: {0: 1}[x], "`parameters`"),
        (lambda x: sum(x), "ubta.sum"),
        (lambda x: x ^ 2, r"\*\*"),
        (lambda x: np.arcsin(x), "`arcsin` cannot become a formula"),
        (lambda x: np.sort(x), "`sort` cannot become a formula"),
        (lambda x: x + "1", "not a str"),
        (lambda x: x + math.nan, "NaN"),
        (lambda x: None, "must return one number"),
        (lambda x: len(x), "the step cannot be traced.*len"),
        (lambda *x: 1, "by name"),
        (lambda x: x + random.random(), "draws a random number"),
        (lambda x: x + np.random.normal(), "draws a random number"),
        (lambda x: x + RNG.normal(), "draws a random number"),
        (lambda x: x + np.random.default_rng().normal(), "draws a random number"),
    ],
)
def test_what_cannot_be_traced_says_why(step, words):
    with pytest.raises(ubta.TraceError, match=words) as refusal:
        ubta.Chain(start={"x": 0}, step=step)
    assert refusal.value.code == "bad-model"


def test_a_misspelt_argument_gets_the_engines_advice(queue):
    with pytest.raises(ubta.InputError, match="did you mean `wait`"):
        queue.run({"late": lambda wiat: wiat > 1})
