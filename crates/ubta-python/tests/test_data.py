"""Lists, arrays, columns and files are the same data."""

import datetime
import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ubta

SECONDS = [30, 90, 45, 120, 15, 60, 75, 20]


def numbers(service):
    answer = ubta.Queue(arrivals=ubta.exponential(mean=150), service=service).run()["mean_wait"]
    return answer.estimate, answer.std_error, answer.with_data_error


def test_every_form_gives_the_files_bits():
    pd.DataFrame({"it's": SECONDS}).to_csv("calls.csv")
    expected = numbers(ubta.data("calls.csv", column="it's"))
    durations = pd.Series(pd.to_timedelta(SECONDS, unit="s"), index=range(5, 13))
    for values in [
        SECONDS,
        map(Decimal, SECONDS),
        np.array(SECONDS, dtype=">i2"),
        np.repeat(np.array(SECONDS, dtype="float32"), 2)[::2],
        pd.Series(SECONDS, dtype="Int64"),
        durations,
        durations.to_numpy().astype("timedelta64[ms]"),
        list(durations),
        list(durations.to_numpy()),
        [datetime.timedelta(seconds=own) for own in SECONDS],
    ]:
        assert numbers(ubta.data(values)) == expected, values
    assert numbers(SECONDS) == numbers(ubta.data(60 * durations, unit="minutes")) == expected


def test_data_may_be_far_longer_than_a_formula(assert_near):
    service = np.random.default_rng(1).exponential(size=200_000)
    queue = ubta.Queue(arrivals=ubta.exponential(rate=0.5), service=service)
    answer = queue.run(data_error=False)["mean_wait"]
    exact = 0.5 * np.mean(service**2) / (2 * (1 - 0.5 * service.mean()))
    assert_near(answer, exact)


@pytest.mark.parametrize(
    "values, kind, words",
    [
        ([1, float("nan"), None], ValueError, "position 1 of the data is missing or NaN.*1 more"),
        (pd.Series([1, None], dtype="Int64"), ValueError, "position 1 .* missing"),
        (pd.to_timedelta([1, None], unit="s"), ValueError, "position 1 .* missing"),
        (np.ma.array([1, 2], mask=[False, True]), ValueError, "position 1 .* missing"),
        ([1, 10**400], ValueError, "position 1 .* infinite"),
        ([], ValueError, "no values"),
        (pd.DataFrame({"a": [1], "b": [2]}), ValueError, "one column"),
        ([1, datetime.timedelta(1)], ValueError, "mix timedeltas"),
        (pd.Series(["1", "2"]), TypeError, "position 0 .* not the str '1'"),
        (pd.Series(pd.date_range("2024", periods=3)), TypeError, "differences"),
        (pd.Series(pd.date_range("2024", periods=3, tz="UTC")), TypeError, "differences"),
        ([1j], TypeError, "complex"),
        ({"a": 1}, TypeError, "not the dict"),
        (5, TypeError, "not the int 5"),
    ],
)
def test_bad_data_name_their_fault(values, kind, words):
    with pytest.raises(kind, match=words) as refusal:
        ubta.data(values)
    assert isinstance(refusal.value, ubta.InputError)


def test_a_fit_is_the_programs_whatever_holds_the_prices(assert_near, command):
    source, variance, returns = np.random.default_rng(1), 1e-4, []
    for _ in range(1500):
        returns.append(variance**0.5 * source.normal())
        variance = 1e-5 + 0.1 * returns[-1] ** 2 + 0.8 * variance
    dates = pd.date_range("2020", periods=len(returns), name="date")
    prices = pd.Series(100 * np.exp(np.cumsum(returns)), dates, name="close")
    prices.to_csv("prices.csv")
    expected = json.loads(command("fit", "garch", "prices.csv", "--prices", "--json").stdout)
    assert ubta.fit_garch(Path("prices.csv"), prices=True, column="close").to_dict() == expected
    for data, newest_first in [(prices[::-1], False), (list(prices)[::-1], True)]:
        fit = ubta.fit_garch(data, prices=True, newest_first=newest_first)
        assert (fit.omega, fit.alpha, fit.beta) == tuple(
            expected[key] for key in ("omega", "alpha", "beta")
        )
    answer = fit.run({"variance": "variance"})["variance"]
    assert_near(answer, fit.omega / (1 - fit.alpha - fit.beta))


def test_neither_numpy_nor_pandas_is_needed():
    script = """
import sys
sys.modules.update(numpy=None, pandas=None, matplotlib=None, typing_extensions=None)
import ubta
chain = ubta.Chain(start={"x": 0}, noise={"u": [1, 2, 3]}, step=lambda x, u: ubta.sqrt(x) + u)
print(chain.run({"high": lambda x: x > 4})._repr_html_())
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b"high" in output.stdout


def test_an_index_of_dates_in_any_form_puts_a_series_in_order():
    source, variance, returns = np.random.default_rng(1), 1e-4, []
    for _ in range(600):
        returns.append(variance**0.5 * source.normal())
        variance = 1e-5 + 0.1 * returns[-1] ** 2 + 0.8 * variance
    dates, expected = pd.date_range("2020", periods=len(returns)), ubta.fit_garch(returns).to_dict()
    for index in [
        dates.date,
        dates.strftime("%Y-%m-%d"),
        dates.strftime("%d/%m/%Y"),
        dates.strftime("%b %d, %Y"),
        dates.strftime("%Y%m%d").astype(int),
        dates.astype("timestamp[ns][pyarrow]"),
        dates.tz_localize("Europe/Paris").astype("timestamp[us, Europe/Paris][pyarrow]"),
        pd.Index(dates.date, dtype="date32[pyarrow]"),
        pd.CategoricalIndex(dates),
        pd.MultiIndex.from_product([["ABC"], dates]),
    ]:
        series = pd.Series(returns, index)
        for own in (series[::-1], series.sample(frac=1, random_state=1)):
            assert ubta.fit_garch(own).to_dict() == expected, index
    for index in [range(9, 9 + len(returns))[::-1], [f"row {own}, x" for own in returns]]:
        assert ubta.fit_garch(pd.Series(returns, list(index))).to_dict() == expected
    with pytest.warns(ubta.EstimateWarning, match="the date of another"):
        ubta.fit_garch(pd.Series(returns, [*dates.date[:-1], dates.date[-2]]))


@pytest.mark.parametrize("name", ['it\'s "a" ”', "'\"”’`", "a', decimal=',\"”"])
def test_a_columns_name_may_hold_every_kind_of_quote(name):
    pd.DataFrame({"id": SECONDS[::-1], name: SECONDS}).to_csv("calls.csv", index=False)
    assert numbers(ubta.data("calls.csv", column=name)) == numbers(SECONDS)
