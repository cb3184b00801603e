"""Threads, signals and child processes."""

import _thread
import multiprocessing
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import ubta

ENDLESS = 10**15


def mean_wait(model):
    return model.run(seed=5)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_child_process_gives_the_same_bits_after_a_run_in_its_parent(method):
    queue = ubta.Queue(arrivals=ubta.exponential(rate=0.3), service=[1, 2, 0.5])
    expected = mean_wait(queue).to_dict()
    with multiprocessing.get_context(method).Pool(2) as pool:
        results = pool.map_async(mean_wait, [queue] * 2).get(timeout=120)
    assert [own.to_dict() for own in results] == [expected] * 2


def interrupt_when(is_ready):
    """The thread that does this can run only while the GIL is free."""

    def wait():
        while not is_ready():
            time.sleep(0.02)
        _thread.interrupt_main()

    threading.Thread(target=wait, daemon=True).start()


class Terminal:
    text = ""

    def isatty(self):
        return True

    def write(self, text):
        self.text += text

    def flush(self):
        pass


def test_an_endless_run_shows_progress_and_stops_at_ctrl_c(queue, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    interrupt_when(lambda: "run   [" in terminal.text)
    with pytest.raises(KeyboardInterrupt):
        queue.run(steps=ENDLESS)
    assert terminal.text.endswith(" \r")
    assert queue.run()["mean_wait"].status == "unbiased"


def test_an_interrupted_search_has_shown_and_gives_its_best_so_far(queue, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    interrupt_when(lambda: "best so far: servers = " in terminal.text)
    # One server has a mean wait of exactly 1, so no run settles it.
    with pytest.warns(ubta.EstimateWarning, match="partial"):
        best = queue.optimize(
            choose={"servers": "1..9"}, subject_to="mean_wait <= 1", steps=ENDLESS
        )
    assert best.chosen["servers"] <= 2
    assert not best.is_exhaustive


def test_an_interrupted_run_has_saved_its_checkpoint(queue, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    interrupt_when(lambda: "run   [" in terminal.text)
    with pytest.raises(KeyboardInterrupt):
        queue.run(steps=10**12, checkpoint="saved")
    assert '"Main"' in Path("saved").read_text()


def test_the_command_stops_at_ctrl_c_as_the_program_does(queue):
    Path("model.toml").write_text(repr(queue))
    line = ["run", "model.toml", "--steps", "1e12", "--checkpoint", "saved"]
    process = subprocess.Popen([sys.executable, "-m", "ubta", *line], stderr=subprocess.DEVNULL)
    while not Path("saved").exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 4
