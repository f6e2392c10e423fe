"""Stepping a run, watching it and stopping it."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import pytest

import platoon

# Minutes of work, which no test waits for.
LONG: dict[str, Any] = {"network": "builtin:grid", "orders": 200_000, "set": {"orders.over_s": 10**6}}


def test_stepping_shows_the_trips_so_far_and_changes_nothing() -> None:
    run = platoon.start("examples/join-and-split.toml")
    assert run.trips.empty and run.step_to(50)
    assert (run.finished, run.orders, list(run.trips["order"])) == (2, 4, ["a1", "a2"])
    so_far, whole = run.trips, platoon.run("examples/join-and-split.toml").trips
    assert so_far.to_dict("records") == whole[:2].to_dict("records")
    assert not run.step_to(float("inf"))
    assert run.finish().trips.equals(whole)
    with pytest.raises(RuntimeError, match="has finished"):
        run.step_to(0)


def test_progress_ends_at_the_total(capsys: pytest.CaptureFixture[str]) -> None:
    seen: list[tuple[int, int]] = []
    platoon.run("examples/vote.toml", progress=lambda done, total: seen.append((done, total)))
    assert seen[-1] == (4, 4) and capsys.readouterr().err == ""
    platoon.compare("examples/vote.toml", seeds=1, progress=True)
    assert "5 of 5 runs" in capsys.readouterr().err


def cpu_s_in(seconds: float) -> float:
    before = time.process_time()
    time.sleep(seconds)
    return time.process_time() - before


@pytest.mark.parametrize(
    "work",
    [
        lambda progress: platoon.run(**LONG, progress=progress),
        lambda progress: platoon.compare(**LONG, seeds=1, progress=progress),
        lambda progress: platoon.sweep(vary={"tick_s": [1, 2]}, **LONG, seeds=1, progress=progress),
    ],
    ids=["run", "compare", "sweep"],
)
def test_another_thread_goes_on_and_its_ctrl_c_stops_the_work(work: Callable[[object], object]) -> None:
    is_under_way, turns = threading.Event(), []

    def interrupt() -> None:
        is_under_way.wait(120)
        for turn in range(200):
            time.sleep(0.001)
            turns.append(turn)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = threading.Thread(target=interrupt)
    thread.start()
    with pytest.raises(KeyboardInterrupt):
        work(lambda done, total: is_under_way.set())
    thread.join()
    signal.signal(signal.SIGINT, previous)
    assert len(turns) == 200
    assert any(cpu_s_in(0.2) < 0.01 for _ in range(25)), "the work goes on in the background"
