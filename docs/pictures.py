"""Draws the manual's two pictures, beside this file. It needs the Python package and Matplotlib."""

import random
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

import ubta

BLUE, ORANGE, GREY = "#2a7fc9", "#d9730d", "#59636e"


def save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ubta"}):
        figure.savefig(Path(__file__).with_name(name), metadata={"Date": None, "Creator": None})


def warm_up() -> None:
    """Twenty intervals of each kind for the mean wait in M/M/1 at load 0.9, which is 9."""
    queue = ubta.Queue(arrivals=ubta.exponential(rate=0.9), service=ubta.exponential(rate=1))
    seeds, wait = range(1, 21), {"wait": "wait"}
    runs = {
        "1,000 plain runs, with a 10% warm-up": [
            queue.run(wait, method="lr", length=1000, replications=1000, seed=seed)
            for seed in seeds
        ],
        "ubta, on the same million steps": [
            queue.run(wait, steps=1e6, seed=seed) for seed in seeds
        ],
    }
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, results) in zip(panels, runs.items(), strict=True):
        axes.axhline(9, color=GREY, linewidth=1, linestyle="--")
        for seed, result in zip(seeds, results, strict=True):
            answer = result["wait"]
            half = (answer.high or answer.estimate) - answer.estimate
            colour = BLUE if abs(answer.estimate - 9) <= half else ORANGE
            axes.errorbar(seed, answer.estimate, half, color=colour, marker="o", markersize=3)
        axes.set(title=title, xlabel="seed", xticks=[1, 5, 10, 15, 20])
    panels[0].set_ylabel("mean wait, 95% interval")
    save(figure, "warm-up.svg")


def two_copies() -> None:
    """A leader with a head start, and a follower that starts empty on the same customers."""
    # The seed is one whose leader is still busy when the follower starts.
    source, lag = random.Random(124), 60
    leader, follower = [0.0], [0.0]
    for step in range(150):
        change = source.expovariate(1) - source.expovariate(0.9)
        leader.append(max(leader[-1] + change, 0))
        if step >= lag:
            follower.append(max(follower[-1] + change, 0))
    later = range(lag, len(leader))
    meeting = next(step for step in later if leader[step] == follower[step - lag])
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(leader, color=BLUE, linewidth=2.5, label="leader")
    axes.plot(later, follower, color=ORANGE, linewidth=1.2, label="follower, on the same noise")
    axes.fill_between(later, follower, leader[lag:], color=GREY, alpha=0.2, label="difference")
    arrow = {"arrowstyle": "->", "color": GREY}
    axes.annotate("they meet", (meeting, 0), (meeting, 0.6 * max(leader)), arrowprops=arrow)
    axes.set(xlabel="customer", ylabel="wait", ylim=(-0.3, 1.25 * max(leader)))
    axes.legend(frameon=False, loc="upper left")
    save(figure, "two-copies.svg")


if __name__ == "__main__":
    warm_up()
    two_copies()
