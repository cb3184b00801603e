"""Posteriors with matrices, groups, bounds and draws."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ubta


def near(answer, exact):
    return abs(answer.estimate - exact) < 4 * answer.std_error < 0.1


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, np.ndarray.tolist, None])
def test_a_design_matrix_is_an_array_a_frame_a_list_or_captured(form):
    source = np.random.default_rng(1)
    design, seen = source.normal(size=(40, 6)), source.normal(size=40)
    exact = np.linalg.solve(design.T @ design + np.eye(6), design.T @ seen)

    def log_density(b, X=design, y=seen):
        return np.sum(ubta.log_pdf(y, ubta.normal(mean=X @ b, sd=1))) - b @ b / 2

    data = form and {"X": form(design), "y": seen}
    result = ubta.Posterior(start={"b": np.zeros(6)}, data=data, log_density=log_density).run()
    assert all(near(result[f"mean_b[{at + 1}]"], own) for at, own in enumerate(exact))
    assert result.to_dict()["plan"]["samplers"] == ["hamiltonian"]


def test_labels_bounds_and_draws(tmp_path):
    frame = pd.DataFrame({"site": list("cabcca"), "count": [3, 0, 7, 4, 2, 1]})
    frame.to_csv(tmp_path / "counts.csv", index=False)
    from_file = {
        name: ubta.data(tmp_path / "counts.csv", column=name, categories=name == "site")
        for name in frame
    }
    for data in (from_file, frame):
        posterior = ubta.Posterior(
            start={"rate": np.ones(3), "shift": 0},
            bounds={"rate": (0, None), "shift": (-np.inf, 4)},
            data=data,
            log_density=lambda rate, shift, site, count: (
                np.sum(ubta.log_pdf(count, ubta.poisson(mean=rate[site])))
                - np.sum(rate)
                + ubta.log_pdf(shift, rate[0] * 0 + 4 - ubta.exponential(mean=1))
            ),
        )
        measures = {"rate": "rate", "spread": lambda shift: ubta.sd(shift)}
        result = posterior.run(measures, sampler="hamiltonian")
        exact = {"rate[1]": 2 / 3, "rate[2]": 8 / 2, "rate[3]": 10 / 4, "spread": 1}
        assert all(near(result[name], own) for name, own in exact.items())
    assert posterior.categories == {"site": ["a", "b", "c"]}
    with pytest.raises(ubta.InputError, match="pickled"):
        pickle.loads(pickle.dumps(result)).draws  # noqa: B018
    draws = pickle.loads(pickle.dumps((result.draws, result)[1])).draws
    assert (draws["rate"].shape, draws["shift"].shape) == ((4, 1000, 3), (4, 1000))
    batches = draws["rate"][:, :, 1].reshape(40, -1).mean(axis=1)
    assert abs(batches.mean() - 4) < 4 * batches.std() / np.sqrt(40)
    assert "not unbiased" in repr(draws)
