"""The four functions give what the Rust command gives."""

import html
import json
import multiprocessing
from collections.abc import Callable
from pathlib import Path
from subprocess import CompletedProcess
from typing import Any

import numpy as np
import pandas as pd
import pytest

import platoon

Rust = Callable[..., CompletedProcess[str]]
Same = Callable[[str, str], None]
GRID = "builtin:grid"


def test_a_run_has_the_bytes_and_the_text_of_the_command(rust: Rust, assert_same_files: Same) -> None:
    day = platoon.run("builtin:same-day", orders=40, seed=3, set={"orders": {"over_s": 900}}, out="ours")
    ran = rust(
        "run", "builtin:same-day", "--orders=40", "--seed=3", "--set=orders.over_s=900", "--out=theirs"
    )
    assert_same_files("ours", "theirs")
    assert ran.stdout.startswith(repr(day))
    assert html.escape(Path("theirs/report.html").read_text()) in day._repr_html_()
    assert len(day.trips) == 40 == (day.moves["kind"] == "delivery").sum()
    assert day.ledger["amount"].sum() == pytest.approx(day.moves["price"].sum(), abs=0.01)
    assert len(day.platoons) == day.summary["platoons"] > 0
    assert day.legs["pods"].map(len).max() == day.platoons["size"].max()
    alone = day.summary["baseline"]["providers"][0]["operating_cost"]
    assert day.providers["operating_saving"][0] == pytest.approx(
        1 - day.providers["operating_cost"][0] / alone
    )


def test_a_dict_and_a_dataframe_mean_what_their_files_mean(rust: Rust, assert_same_files: Same) -> None:
    scenario = {
        "network": GRID,
        "follower_cost": np.float64(0.5),
        "providers": [{"name": "A"}, {"name": "B"}],
    }
    orders = pd.read_csv("examples/side-payment.csv").set_index("id")
    platoon.run(scenario, orders=orders, out="ours")
    platoon.run({**scenario, "orders": orders}, out="inside")
    rust("run", "examples/side-payment.toml", "--out=theirs")
    assert_same_files("ours", "theirs")
    assert_same_files("inside", "theirs")


def test_names_and_times_come_through_a_dataframe_as_they_are() -> None:
    names = ["=1+1", "NA", 'Müller, "Söhne"', "'x", "007", "a b"]
    orders = pd.DataFrame({"id": names, "provider": names, "origin": 1, "destination": 5.0})
    orders["release_s"] = pd.to_timedelta([0, 0, 0, 0, 0, 90.5], unit="s")
    orders["avoid"] = pd.Series([["007", "'x"], [], None, None, None, None])
    outcome = platoon.run({"providers": [{"name": name} for name in names]}, network=GRID, orders=orders)
    assert list(outcome.trips["order"]) == list(outcome.trips["provider"]) == names
    assert list(outcome.providers["provider"]) == names and outcome.trips["origin"][0] == "1"
    assert outcome.trips["release_s"][5] == 90.5
    assert all(not {"=1+1", "007"} <= set(pods) for pods in outcome.legs["pods"])

    orders = orders[["origin", "destination"]].assign(
        ready=pd.date_range("2026-04-03 08:00", periods=6, freq="min")
    )
    outcome = platoon.run(network=GRID, orders=orders.rename(columns={"ready": "ready_time"}))
    assert outcome.trips["release_s"][1] == 8 * 3600 + 60
    assert 'orders: "ready_time" is read as release_s' in outcome.notes


def test_a_comparison_has_the_bytes_of_the_command(rust: Rust, assert_same_files: Same) -> None:
    found = platoon.compare(
        network=GRID, orders=60, set={"orders.over_s": 300}, seeds=2, coalitions=True, out="ours"
    )
    flags = ["--network", GRID, "--orders=60", "--set=orders.over_s=300", "--seeds=2", "--coalitions"]
    rust("compare", *flags, "--out=theirs")
    assert_same_files("ours", "theirs")
    assert list(found.table["provider"][:4]) == ["A", "B", "C", ""]
    assert found.pairs["gain"].is_monotonic_decreasing and len(found.pairs) == 3
    assert found.shapley["shapley"].sum() == pytest.approx(found.coalitions["saved"].iloc[-1])


def test_a_sweep_has_the_bytes_of_the_command_and_shares_its_kept_runs(
    rust: Rust, assert_same_files: Same
) -> None:
    vary: dict[str, Any] = {"orders.count": np.linspace(20, 40, 2), "method": ["overlap", "optimal"]}
    swept = platoon.sweep(vary=vary, network=GRID, seeds=2, out="ours")
    flags = ["--network", GRID, "--vary=orders.count=20,40", "--vary=method=overlap,optimal", "--seeds=2"]
    rust("sweep", *flags, "--out=theirs")
    assert_same_files("ours", "theirs")
    assert "8 of 8 runs came from" in rust("sweep", *flags, "--out=ours").stderr
    totals = swept.table[swept.table["provider"] == ""]
    means = totals.groupby(["orders.count", "method"], sort=False)["saving"].mean()
    assert list(means) == pytest.approx(list(swept.means["saving"]), abs=1e-6)


def test_a_failed_run_of_a_sweep_is_a_warning_and_a_row() -> None:
    with pytest.warns(platoon.InputWarning, match="gone.json") as caught:
        swept = platoon.sweep(vary={"network": [GRID, "gone.json"]}, orders=5, seeds=1)
    assert caught[0].filename == __file__
    assert list(swept.means["runs"]) == [1, 0] and "no such" in swept.table["error"].iloc[-1]


def test_a_meeting_may_be_a_file_a_dict_or_a_dataframe(rust: Rust) -> None:
    meeting = json.loads(Path("examples/meeting.json").read_text())
    rows = pd.DataFrame(meeting["pods"]).assign(origin=1, meeting="depot")
    theirs = json.loads(rust("solve", "--network", GRID, "examples/meeting.json", "--json").stdout)
    for given in ["examples/meeting.json", meeting, [meeting], rows]:
        plans = platoon.solve(given, network=GRID)
        assert plans.plans == [{**theirs, "solve_ms": plans.meetings["solve_ms"][0]}]
    assert plans.pods["price"].sum() == pytest.approx(theirs["total_cost"]) and "<svg" in plans._repr_svg_()
    unshared = platoon.solve(meeting, {"network": GRID, "cost": "length", "follower_cost": 1})
    assert list(unshared.pods["price"]) == list(unshared.pods["length_m"])


def small_run(seed: int) -> platoon.Outcome:
    return platoon.run(orders=5, seed=seed)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_run_and_send_its_outcome_back() -> None:
    here = small_run(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        there = pool.apply_async(small_run, [2]).get(120)
    assert there.trips.equals(here.trips) and repr(there) == repr(here)


def test_bad_input_has_the_message_of_the_command(rust: Rust) -> None:
    Path("s.toml").write_text("methd = 'alone'\n[orders]\ncount = -1\n")
    with pytest.raises(platoon.InputError) as caught:
        platoon.run("s.toml")
    assert f"error: {caught.value}\n" == rust("run", "s.toml").stderr


ORDERS = pd.DataFrame({"origin": [1, 1], "destination": [5, 99], "release_s": 0})
BAD: list[tuple[Callable[..., object], dict[str, Any], str]] = [
    (platoon.run, {"scenario": {"methd": "alone"}}, "did you mean `method`"),
    (platoon.run, {"scenario": 7}, "give a path or a dict"),
    (platoon.run, {"scenario": {"orders": {"file": "o.csv", "count": 5}}}, "keep one of the two"),
    (platoon.run, {"set": {"follower_cost": float("nan")}}, "follower_cost"),
    (platoon.run, {"set": {"tick_s": object()}}, "`tick_s` is a object"),
    (platoon.run, {"set": ["seed=2"]}, "give a dict"),
    (platoon.run, {"orders": ORDERS, "network": GRID}, '^orders, line 3: destination "99"'),
    (platoon.run, {"orders": ORDERS[:0], "network": GRID}, "the table is empty"),
    (platoon.run, {"orders": [1, 2]}, "give a DataFrame"),
    (platoon.run, {"orders": 2.5}, "count"),
    (platoon.run, {"seed": -1}, "seed"),
    (platoon.run, {"network": GRID, "out": "examples/vote.csv"}, "cannot be written"),
    (platoon.run, {"network": GRID, "strategies": {"A": 3}}, "no method `bid`"),
    (platoon.run, {"network": GRID, "strategies": [3]}, "names no provider"),
    (platoon.compare, {"seeds": 0}, "seeds is 0"),
    (platoon.sweep, {}, "vary is None"),
    (platoon.sweep, {"vary": {"method": "alone"}}, "give a list"),
    (platoon.sweep, {"vary": {"orders.count": range(10**12)}}, "the limit is 10,000"),
    (platoon.solve, {"meetings": {"pods": []}}, "need a network"),
    (
        platoon.solve,
        {"meetings": {"pods": []}, "network": GRID},
        "^meetings, line 1: the meeting has no origin",
    ),
    (platoon.solve, {"meetings": "examples/meeting.json", "network": GRID, "method": "best"}, "give optimal"),
]


@pytest.mark.parametrize(("function", "arguments", "words"), BAD, ids=[words for *_, words in BAD])
def test_all_bad_input_raises_one_type(
    function: Callable[..., object], arguments: dict[str, Any], words: str
) -> None:
    with pytest.raises(platoon.InputError, match=words):
        function(**arguments)
