"""Results, errors and warnings."""

import io
import pickle
import resource
from pathlib import Path

import pandas as pd
import pytest

import ubta


def test_an_answer_has_its_interval_and_the_text_is_the_programs(assert_near, queue, command):
    result = queue.run()
    answer = result["mean_wait"]
    assert answer.low < answer.estimate < answer.high and answer.status == "unbiased"
    assert_near(answer, 1)
    Path("model.toml").write_text(repr(queue))
    assert repr(result) + "\n" == command("run", "model.toml").stdout
    with pytest.raises(KeyError, match="mean_wait, delayed"):
        result["wait"]


def test_a_sweeps_frame_is_its_csv_and_its_plot_has_its_points():
    queue = ubta.Queue(arrivals=ubta.exponential(rate=1), service=[1, 1.5, 2, 0.5, 3, 1.2])
    with pytest.warns(ubta.EstimateWarning) as caught:
        result = queue.run(vary={"servers": [1, 3, 2]}, precision=0.05)
    assert "unstable" in [own.message.code for own in caught]
    assert {own.filename for own in caught} == {__file__}
    frame = result.to_pandas()
    csv = pd.read_csv(io.StringIO(result.to_csv()))
    # The CSV leaves an open end empty.
    pd.testing.assert_frame_equal(
        frame.replace([float("inf"), -float("inf")], float("nan")),
        csv.assign(warnings=csv["warnings"].astype(object).fillna("")),
        check_dtype=False,
    )
    assert list(frame["status"][:2]) == ["unstable"] * 2
    difference = result.differences[0]
    assert (difference.before, difference.after) == ({"servers": 3}, {"servers": 2})
    points = result.plot().axes[0].lines[0].get_xydata()
    assert points[1:].tolist() == [[2, frame["estimate"][4]], [3, frame["estimate"][2]]]
    with pytest.raises(ubta.InputError, match="to_pandas"):
        result["mean_wait"]


def test_a_name_stays_text_in_every_view(queue):
    name = r"<script>$\x$</script>"
    result = queue.run({name: "wait"})
    for page in (result._repr_html_(), result.to_html()):
        assert "&lt;script&gt;" in page and "<script>" not in page
    result.plot().savefig("plot.png")
    assert result.to_pandas()["measure"][0] == name


def test_a_report_never_replaces_another_file(queue):
    result = queue.run()
    result.report("page.html")
    assert "Bias against run length" in Path("page.html").read_text(encoding="utf-8")
    Path("calls.csv").write_text("1\n")
    with pytest.raises(ubta.InputError, match="not a web page"):
        result.report("calls.csv")
    assert Path("calls.csv").read_text() == "1\n"


def test_models_results_and_errors_can_be_pickled():
    model = ubta.Chain(start={"x": 0}, noise={"u": [1, 2, 4]}, step=lambda x, u: x / 2 + u)
    result = model.run()
    copies = pickle.loads(pickle.dumps((model, result)))
    assert copies[0].run().to_dict() == copies[1].to_dict() == result.to_dict()
    assert "mean_x" in copies[1].to_html() and repr(copies[1]) == repr(result)
    for make in (lambda: model.run({"m": "y"}), lambda: model.run({"m": lambda x: float(x)})):
        with pytest.raises(ubta.Error) as refusal:
            make()
        copy = pickle.loads(pickle.dumps(refusal.value))
        assert (type(copy), str(copy), vars(copy)) == (
            refusal.type,
            str(refusal.value),
            vars(refusal.value),
        )


@pytest.mark.parametrize(
    "arguments, kind, code, words",
    [
        ({"set": {"arrivals.rate": 2}}, ubta.InputError, "unstable", "load"),
        ({"set": {"servers": 1.5}}, ubta.InputError, "bad-model", "servers"),
        ({"set": {"servers": object()}}, TypeError, "usage", "`servers` must be"),
        ({"measures": "wait"}, TypeError, "usage", "must be a dict"),
        ({"measures": {"m": None}}, TypeError, "usage", "the measure `m` must be"),
        ({"measures": {1: "wait"}}, TypeError, "usage", "a name must be a string"),
        ({"measures": {"\ud800": "wait"}}, ValueError, "usage", "not valid Unicode"),
        ({"measures": {"m": "log(wait)"}}, ubta.NoEstimateError, "non-finite", "m: "),
        ({"vary": {"servers": 3}}, TypeError, "usage", "a list or a range"),
        ({"vary": {"servers": []}}, ValueError, "usage", "no value"),
        ({"precision": "tight"}, ValueError, "usage", "'tight' for 'precision'"),
        ({"seed": -1}, ValueError, "usage", "whole number"),
        ({"steps": [1]}, TypeError, "usage", "`steps` must be"),
        ({"steps": 10}, ubta.NoEstimateError, "budget-too-small", r"try steps=\d"),
        ({"burn_in": 5}, ValueError, "usage", "^burn_in does not go with"),
    ],
)
def test_an_error_has_its_code_and_names_its_cause(queue, arguments, kind, code, words):
    with pytest.raises(kind, match=words) as refusal:
        queue.run(**arguments)
    assert refusal.value.code == code


def test_a_fault_in_a_file_has_its_place():
    Path("model.toml").write_text("[queue]\narrivals = 'exponential(rate=-1)'\nservice = 1")
    with pytest.raises(ubta.InputError, match=r"model.toml:2") as refusal:
        ubta.load("model.toml").run()
    assert refusal.value.place == {"file": "model.toml", "line": 2, "column": 25}
    with pytest.raises(ubta.InputError, match="cannot read absent.toml"):
        ubta.load("absent.toml")


def test_advice_names_keywords_and_leaves_the_users_own_text(queue):
    with pytest.raises(ubta.NoEstimateError, match="^--steps 5: "):
        queue.run({"--steps 5": "log(wait)"})
    with pytest.raises(ubta.InputError, match="^invalid value '--seed 1' for 'pilot_limit'"):
        queue.run(pilot_limit="--seed 1")
    with pytest.raises(ubta.InputError, match="^the argument 'steps' cannot be used with 'time'"):
        queue.run(steps=1e6, time=1)
    Path("prices.csv").write_text("--prices\n" + "1\n" * 9 + "-1\n")
    with pytest.raises(ubta.InputError, match="column `--prices`") as refusal:
        ubta.fit_garch("prices.csv", prices=True)
    assert refusal.value.help.endswith("a condition in where")


def test_a_setting_with_a_columns_name_is_kept_beside_it():
    chain = ubta.Chain(parameters={"high": 1, "k": 1}, start={"x": 0}, next={"x": "high * k"})
    result = chain.run(vary={"high": [2, 3], "k": [10]})
    for frame in (result.to_pandas(), pd.read_csv(io.StringIO(result.to_csv()))):
        assert frame[["high_setting", "k", "high"]].values.tolist() == [[2, 10, 20], [3, 10, 30]]


def test_a_warning_has_attributes_and_no_view_turns_text_round(queue):
    name = "a\u202eb --steps 5"
    with pytest.warns(ubta.EstimateWarning) as caught:
        result = queue.run({name: "wait > 500"}, steps=1e5)
    warning = pickle.loads(pickle.dumps(result.warnings[0]))
    assert (warning.code, warning["code"], warning.measure) == ("never-seen", "never-seen", name)
    assert warning == result.to_dict()["warnings"][0] and not hasattr(warning, "other")
    with pytest.raises(ubta.TraceError) as refusal:
        queue.run({name: lambda wait: None})
    law = ubta.data("calls.csv", column=name)
    model = ubta.Queue(arrivals=law, service=law)
    views = [result, result._repr_html_(), result.to_html(), caught[0].message, refusal.value]
    for view in map(str, [*views, law, model, result.plot().axes[0].get_title()]):
        assert "\u202e" not in view and "202e" in view and "b --steps 5" in view, view


def test_a_report_that_cannot_be_written_leaves_the_earlier_one(queue):
    result, limits = queue.run(), resource.getrlimit(resource.RLIMIT_FSIZE)
    Path("page.html").write_text("<p>earlier")
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            result.report("page.html")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [own.read_text() for own in Path().iterdir()] == ["<p>earlier"]
