"""Schedules, and laws that are made of others."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import ubta

DELAYED = [0.227677, 0.350053, 0.544881, 0.690626]
TIMES = {"service": ubta.exponential(mean=4), "patience": ubta.exponential(mean=6)}


def desk(**changes):
    keys = {"interval": 30, "arrivals": [20, 45, 60, 30], "servers": [4, 7, 8, 4], "closes": True}
    return ubta.Schedule(**keys | changes)


def test_a_day_has_an_answer_for_each_interval_in_every_form(assert_near):
    labels = [datetime.time(9 + half // 2, 30 * (half % 2)) for half in range(4)]
    model = ubta.Queue(**TIMES, schedule=desk(arrivals=np.array([20, 45, 60, 30]), labels=labels))
    result = pickle.loads(pickle.dumps(model.run({"delayed": "wait > 0"}, steps=50_000)))
    for row, exact in zip(result.by_interval, DELAYED, strict=True):
        assert_near(row, exact)
    assert [(row.interval, row.label) for row in result.by_interval[:2]] == [
        (1, "09:00"),
        (2, "09:30"),
    ]
    frame = result.to_pandas()
    assert list(frame.columns[:4]) == ["interval", "label", "measure", "estimate"]
    assert frame["interval"].isna().tolist() == [True, False, False, False, False]
    assert frame["estimate"].tolist()[1:] == [row.estimate for row in result.by_interval]
    panels = result.plot().axes
    assert [own.get_title() for own in panels] == [
        "expected arrivals",
        "servers on duty",
        "delayed",
    ]
    assert panels[2].lines[0].get_ydata().tolist() == frame["estimate"].tolist()[1:]
    assert len(panels[2].collections) == 1


def test_a_network_takes_a_forecasts_columns_and_a_sweep(program):
    forecast = pd.DataFrame({"calls": [20, 0, 30], "time": pd.to_timedelta([4, 5, 3], unit="s")})
    schedule = ubta.Schedule(
        interval=datetime.timedelta(seconds=30),
        arrivals=forecast["calls"],
        servers={"desk": pd.Series([4, 1, 5])},
        mean_service={"desk": forecast["time"]},
        busyness=ubta.gamma(mean=1, sd=0.1),
    )
    model = ubta.Network(stations={"desk": TIMES}, schedule=schedule)
    result = model.run({"wait": "wait"}, steps=20_000, vary={"schedule.busyness.sd": [0.1, 0.2]})
    text = """
        [queue]
        service = "exponential(mean=4)"
        patience = "exponential(mean=6)"
        [schedule]
        interval = 30
        arrivals = [20, 0, 30]
        servers = [4, 1, 5]
        mean_service = [4, 5, 3]
        busyness = "gamma(mean=1, sd=0.1)"
        [measure]
        wait = "wait"
    """
    same = program(text, "--steps", "20000", "--vary", "schedule.busyness.sd=0.1,0.2")
    assert result.to_dict()["by_interval"] == same["by_interval"]
    empty = result.by_interval[4]
    assert (empty.estimate, empty.status) == (None, "no-arrivals")
    assert empty.setting == {"schedule.busyness.sd": 0.2}
    assert len(result.plot().axes[2].lines) == 2


def test_bad_schedules_are_named():
    with pytest.raises(ubta.InputError, match="whole number"):
        ubta.Queue(**TIMES, schedule=desk(servers=[4, 7.5, 8, 4])).run()
    with pytest.raises(ubta.InputError, match="has no `arrivals`"):
        ubta.Queue(**TIMES).run()
    with pytest.raises(TypeError, match="closes"):
        desk(closes="no")
    with pytest.raises(TypeError, match="Schedule"):
        ubta.Queue(**TIMES, schedule={"interval": 30})


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (4 + ubta.exponential(mean=8), 12),
        (np.float64(60) * ubta.data([0.1, 0.3]), 12),
        ((ubta.exponential(mean=4) - 1) * -2 + 3, -3),
        (5 - (ubta.exponential(mean=4) / 2 + 1), 2),
        (-ubta.normal(mean=0, sd=1, min=0, max=np.inf), -np.sqrt(2 / np.pi)),
        (ubta.mixture(probs=[0.25, 0.75], laws=[ubta.data([0, 8]), "constant(value=2)"]), 2.5),
    ],
    ids=str,
)
def test_arithmetic_on_a_law_means_what_it_says(law, mean, assert_near):
    chain = ubta.Chain(start={"x": 0}, noise={"u": law}, next={"x": "u"})
    assert_near(chain.run(steps=300_000, controls="off", data_error="off")["mean_x"], mean)
