"""`Model.optimize`."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import ubta

DESK = ubta.Queue(arrivals=ubta.exponential(rate=8), service=ubta.exponential(mean=1))
GOAL = '[optimize]\nchoose = { servers = "1..30" }\nsubject_to = ["mean_wait <= 0.1"]\n'


@pytest.mark.parametrize("values", [range(1, 31), np.arange(1, 31), "1..30"])
def test_a_search_gives_what_the_command_does(values, program, assert_near):
    best = DESK.optimize(choose={"servers": values}, subject_to=["mean_wait <= 0.1"])
    assert (best.chosen, best.cost, best.is_exhaustive) == ({"servers": 11}, 11, True)
    assert [(own.formula, own.verdict) for own in best.targets] == [("mean_wait <= 0.1", "met")]
    assert best.surely_met_at is None
    assert_near(best["mean_wait"], 0.081653)
    assert best.to_dict() == program(f"{DESK}\n{GOAL}", verb="optimize")


def test_arguments_take_the_place_of_a_files_own_one_by_one():
    model = ubta.Model(f"{DESK}\n{GOAL}")
    assert model.optimize().chosen == {"servers": 11}
    best = model.optimize({"late": lambda wait: wait > 0}, subject_to="late <= 0.2")
    assert best.chosen == {"servers": 12}


def test_a_rota_can_be_set_again_shown_and_pickled():
    hours = ubta.Schedule(interval=30, arrivals=[20, 45, 60, 30], closes=True)
    day = ubta.Queue(
        service=ubta.exponential(mean=4), patience=ubta.exponential(mean=6), schedule=hours
    )
    best = day.optimize(
        choose={"schedule.servers": range(31)}, in_every_interval=["delayed <= 0.12"]
    )
    assert best.chosen == {"schedule.servers": [5, 10, 12, 8]}
    assert day.run(set=best.chosen, steps=best.to_dict()["budget"]).by_interval == best.by_interval
    assert "<b>Choose schedule.servers = [5, 10, 12, 8].</b>" in best._repr_html_()
    best.report("rota.html", title="Monday")
    assert "<h1>Monday</h1>" in Path("rota.html").read_text("utf-8")
    copy = pickle.loads(pickle.dumps(best))
    assert (copy.chosen, repr(copy)) == (best.chosen, repr(best))
    assert "Choose this rota" in copy.to_html()


def test_a_report_leaves_out_the_folder_of_a_models_data(tmp_path):
    (tmp_path / "log.csv").write_text("t\n1\n0.5\n2\n")
    text = (
        "[queue]\narrivals = 'exponential(mean=4)'\nservice = \"data(file='log.csv', column='t')\""
    )
    page = ubta.Model(text, folder=str(tmp_path)).run(steps=1e6).to_html()
    assert "from log.csv" in page
    assert tmp_path.name not in page


def test_bad_input_and_no_answer_are_told_apart():
    with pytest.raises(ubta.NoEstimateError, match="is missed by") as error:
        DESK.optimize(choose={"servers": [9, 10]}, subject_to=["mean_wait <= 0.1"])
    assert error.value.code == "infeasible"
    with pytest.raises(ubta.InputError, match="is empty"):
        DESK.optimize(choose={"servers": range(9, 3)})
    with pytest.raises(ubta.InputError, match="subject_to"):
        DESK.optimize(choose={"servers": [9, 10]}, subject_to=[lambda mean_wait: mean_wait < 1])
    with pytest.raises(TypeError, match="no option 'method'"):
        DESK.optimize(choose={"servers": [9, 10]}, method="lr")
