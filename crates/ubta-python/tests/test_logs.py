"""A queue from its log, and the data that its model resamples."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ubta

LOG = Path(__file__).parents[3] / "docs/examples/log.csv"
COLUMNS = {"arrival": "arrived", "start": "answered", "end": "ended"}
HUNG_UP = "outcome == 'hung up'"


def frame():
    log = pd.read_csv(LOG)
    for name in COLUMNS.values():
        log[name] = pd.to_datetime(log["date"] + " " + log[name])
    return log.drop(columns="date")


def figures(fit):
    return fit.arrivals, fit.servers, fit.mean_service, fit.mean_patience, fit.check["logged_wait"]


def test_a_data_frame_in_any_form_gives_the_fit_of_its_file():
    log, expected = frame(), figures(ubta.fit_queue(LOG, **COLUMNS, abandoned=HUNG_UP))
    left = log["answered"].isna()
    zoned = log.assign(**{name: log[name].dt.tz_localize("-05:00") for name in COLUMNS.values()})
    for own, abandoned in [
        (log, HUNG_UP),
        (zoned, left),
        (log.assign(left=left).set_index("arrived"), "left"),
        ({name: log[name].to_numpy() for name in COLUMNS.values()}, left.tolist()),
    ]:
        assert figures(ubta.fit_queue(own, **COLUMNS, abandoned=abandoned)) == expected
    lengths = log.assign(
        wait=log["answered"].fillna(log["ended"]) - log["arrived"],
        talk=(log["ended"] - log["answered"]).dt.total_seconds(),
    )
    fit = ubta.fit_queue(lengths, arrival="arrived", wait="wait", service="talk", abandoned=left)
    assert figures(fit) == expected


def test_a_frames_model_carries_its_data_and_runs_as_the_files_does(tmp_path):
    fit = ubta.fit_queue(frame(), **COLUMNS, abandoned=HUNG_UP, interval="1h")
    of_file = ubta.fit_queue(LOG, **COLUMNS, abandoned=HUNG_UP, interval=3600)
    assert fit.check["agrees"] is True and "replayed" in fit.summary()
    assert fit.servers == [2, 3, 4, 4, 2, 3, 3, 3, 2]
    waits = [
        own.run(data_error=False)["mean_wait"].estimate
        for own in (pickle.loads(pickle.dumps(fit)), of_file)
    ]
    assert waits[0] == waits[1]
    fit.report(tmp_path / "fit.html")
    assert "waits agree" in (tmp_path / "fit.html").read_text()


def test_advice_names_keywords():
    with pytest.raises(ubta.InputError, match="give abandoned a condition"):
        ubta.fit_queue(frame(), **COLUMNS)
    with pytest.raises(ubta.InputError, match="`arrived`, `answered`, `ended` and `outcome`"):
        ubta.fit_queue(frame(), arrival="came", start="answered", end="ended")
    with pytest.raises(TypeError, match="True or False for each row"):
        ubta.fit_queue(frame(), **COLUMNS, abandoned="outcome")
    with pytest.warns(ubta.EstimateWarning, match="too short"):
        assert ubta.fit_queue(frame()[:9], **COLUMNS).check["agrees"] is None


def test_values_may_be_censored_or_come_in_blocks(assert_near):
    times = ubta.data([0, 2, 3, 5, 5, 9], censored=np.array([1, 0, 1, 0, 1, 1]) == 1)
    chain = ubta.Chain(start={"x": 0}, noise={"u": times}, next={"x": "u"})
    assert_near(chain.run({"m": "x"}, data_error=False)["m"], 10.8)
    queue = ubta.Queue(arrivals=ubta.data([1, 9000], block=4), service=ubta.constant(value=2))
    assert_near(queue.run({"m": "wait"}, data_error=False)["m"], 0.5 / 0.875)
    assert ubta.data("a.csv", column=6, header=False, block="auto").text == (
        "data(file='a.csv', column=6, header='false', block='auto')"
    )
