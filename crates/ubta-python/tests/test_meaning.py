"""Code means the same on symbols as on NumPy's numbers, or is refused."""

import random
from pathlib import Path

import numpy as np
import pytest

import ubta

RATES = np.array([1.5, -2.0, 8.0, 0.25])
ROWS = np.array([2.0, 0.5, -1.25, 3.0, 7.0])
POINT = {"x": np.float64(0.75), "y": np.float64(-2.5), "n": np.int64(6), "k": np.int64(-3)}

# Each kind of value, and the ways to make one: F is a float, I a whole number, B a condition and C a
# column.
FORMS = {
    "F": (
        ["x", "y", "n", "1.5", "(-0.25)", "r[k]", "r[-1]"],
        "(F + F);(F - F);(F * F);(F / F);(F // F);(F % F);(F // 0.1);(F % 0.1);(F // 2);(F % 3);(-F);"
        "(F ** 2);(F * B);abs(F);np.floor(F);np.ceil(F);np.rint(F);np.trunc(F);np.sign(F);"
        "np.round(F * 100, -1);np.where(B, F, F);np.maximum(F, F);np.minimum(F, I);np.clip(F, -1, 2);"
        "r[I % 8 - 4];np.sum(C);np.sum(F);np.sum(r * F);np.floor(np.log10(10.0 ** (I % 9)));"
        "np.floor(np.log2(2.0 ** (I % 40)));np.floor(np.cbrt(I * 1.0 * 0 + 64));np.heaviside(F, F)",
    ),
    "I": (
        ["n", "k", "1", "2", "5"],
        "(I + I);(I - I);(I * I);(I // 2);(I % 4);(I & I);(I | I);(I & B);(B | I);(B * I);np.sum(B);"
        "np.sum(C > F);np.where(B, I, I);(~I)",
    ),
    "B": (
        ["(x > y)", "(n < k)"],
        "(F < F);(F >= I);(I == I);(B & B);(B | B);(~B);(B != B);np.logical_not(I);np.add(B, B);"
        "np.logical_and(I, B);np.logical_or(F, I);np.logical_xor(I, I);np.maximum(B, B);(B * B)",
    ),
    "C": (["rows"], "(C + F);(F * C);(C * C);np.where(C > F, C, F);np.floor(C);(C // 0.5);(C % F)"),
}


def expression(source, kind, depth):
    leaves, forms = FORMS[kind]
    if depth == 0:
        return source.choice(leaves)
    parts = source.choice(forms.split(";"))
    return "".join(
        expression(source, own, source.randrange(depth)) if own in FORMS else own for own in parts
    )


def by_engine(function):
    """Its value at the point, as a measure of a posterior that has nothing to do with it."""
    point = {name: float(own) for name, own in POINT.items()}
    posterior = ubta.Posterior(
        parameters={"r": RATES},
        start={"z": 0},
        data={"rows": ROWS},
        # The point hides behind a test, so that the engine cannot fold it.
        let={name: f"if(z < 1e300, {own}, z)" for name, own in point.items()},
        log_density="-z^2",
    )
    measures = {"m": function, "other": "z + 9"}
    return posterior.run(measures, steps=1e5, threads=1)["m"].estimate


@pytest.mark.filterwarnings("ignore::ubta.EstimateWarning")
def test_random_expressions_agree_with_numpy_or_are_refused():
    source, agreed, refused = random.Random(1), 0, 0
    while agreed < 300:
        text = expression(source, source.choice("FFIB"), 4)
        function = eval(f"lambda x, y, n, k, r, rows: {text}")
        try:
            with np.errstate(all="raise"):
                expected = float(function(**POINT, r=RATES, rows=ROWS))
        except (ArithmeticError, TypeError):
            continue
        try:
            found = by_engine(function)
        except ubta.TraceError as refusal:
            assert "flip its bits" in str(refusal), text
            refused += 1
            continue
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        agreed += 1
    assert 0 < refused < agreed / 4


def test_a_sum_of_one_number_is_that_number_as_a_prior_needs(assert_near):
    def log_density(mu, y):
        return np.sum(-((y - mu) ** 2) / 2) + np.sum(-(mu**2) / 2)

    given = {"start": {"mu": 0}, "data": {"y": [2] * 9}}
    assert_near(ubta.Posterior(**given, log_density=log_density).run()["mean_mu"], 1.8)
    lets = {"squares": lambda gap: gap**2, "gap": "y - mu", "prior": "mu^2"}
    named = ubta.Posterior(
        **given, let=lets, log_density=lambda squares, prior: -(squares.sum() + prior.sum()) / 2
    )
    assert_near(named.run()["mean_mu"], 1.8)

    formula = "sum(-(y - mu)^2 / 2) + sum(-mu^2 / 2)"
    Path("m.toml").write_text(f"[posterior]\nstart.mu=0\ndata.y={[2] * 9}\nlog_density='{formula}'")
    measures = {"mu": lambda mu: np.sum(mu), "rows": lambda mu, y: np.sum(y * mu)}
    loaded = ubta.load("m.toml").run(measures)
    assert_near(loaded["mu"], 1)
    assert_near(loaded["rows"], 18)


def test_numpys_values_at_whole_numbers():
    chain = ubta.Chain(
        parameters={"r": [10, 20, 30]},
        start={"one": 1, "on": True},
        step=lambda one, on: {"one": one, "on": ~~on},
    )
    cases = {
        3: lambda one: np.floor(np.log10(1000 * one)),
        4: lambda one: np.floor(np.cbrt(64 * one)),
        9: lambda one: one // 0.1,
        30: lambda one, r: r[-one],
        0: lambda one: (6 * one) & 1,
        7: lambda one: (5 * one) | 2,
    }
    result = chain.run({str(own): cases[own] for own in cases}, method="lr", length=2)
    assert [own.estimate for own in result.answers] == list(cases)
    with pytest.raises(ubta.TraceError, match="write `one == 0`"):
        chain.run({"m": lambda one: ~one})
    with pytest.raises(ubta.TraceError, match=r"not 0.5.*\(x > 0.5\) &"):
        chain.run({"m": lambda one: one > 0.5 & one})


def test_a_customers_fate_and_class_are_conditions_and_a_count_is_not():
    Path("m.toml").write_text(
        "[network]\narrivals = 'exponential(rate=0.5)'\nenter = 'desk'\nclasses.vip.share = 0.5\n"
        "stations.desk = { service = 'exponential(mean=1)', waiting_room = 2 }"
    )
    model = ubta.load("m.toml")
    found = model.run({"m": lambda vip, served, desk: ~vip & served | desk.blocked}).to_dict()
    assert found["measures"][0]["formula"] == "not vip and served or desk.blocked"
    with pytest.raises(ubta.TraceError, match="`desk.waiting` is a number"):
        model.run({"m": lambda desk: ~desk.waiting})


def test_the_mean_of_an_sdes_state_says_what_it_is():
    share = ubta.Sde(start={"s": 1}, drift=lambda s: s, diffusion=lambda s: 0.2 * s, horizon=1)
    measures = {
        "asian": lambda s: np.maximum(np.mean(s) - 1, 0),
        "meant": lambda s: np.mean(ubta.time_average(s)),
    }
    assert "In `asian`, the mean is over all paths" in (text := repr(share.run(measures)))
    assert "`time_average(s)`" in text
    with pytest.raises(ubta.InputError, match="`sum` takes"):
        share.run({"m": lambda s: np.sum(s)})
