"""Strategies and dispatchers in Python."""

import traceback
from typing import Any

import pytest

import platoon

DEAL = "examples/side-payment.toml"
DAY: dict[str, Any] = {"network": "builtin:grid", "orders": 60, "set": {"orders.over_s": 1200}}


class NeverPays:
    def bid(self, position: platoon.Position) -> float:
        return 0


class Brinkmanship(platoon.Strategy):
    def bid(self, position: platoon.Position) -> float:
        return position.break_even if position.progress == 1 else min(position.break_even, 0)


class AlwaysNew:
    def penalty(self, order: platoon.Order, pod: platoon.Candidate) -> float:
        assert order.provider == "A" and order.deadline_s == pytest.approx(order.release_s + 3600)
        return 0 if pod.is_new else 1


class Broken:
    def bid(self, position: platoon.Position) -> float:
        return 1 / (position.round - 1)


def test_a_strategy_changes_the_outcome_of_a_negotiation() -> None:
    usual, refused = platoon.run(DEAL), platoon.run(DEAL, strategies={"A": NeverPays()})
    assert (usual.summary["total_cost"], refused.summary["total_cost"]) == (130, 140)
    assert [it.negotiations["agreed"].iloc[-1] for it in (usual, refused)] == [True, False]
    # examples/own_strategy.rs works this figure out, for the same strategy in Rust.
    held_out = platoon.run(DEAL, strategies={"A": Brinkmanship()})
    assert held_out.providers["transfers"][0] == pytest.approx(405 / 77, abs=1e-4)


def test_a_comparison_keeps_your_classes_for_every_seed() -> None:
    def cost(**more: Any) -> float:
        return float(platoon.run("builtin:same-day", **DAY, **more).summary["operating_cost"])

    own = {"A": AlwaysNew()}
    costs = [cost(seed=seed, dispatchers=own) for seed in (1, 2)]
    assert costs[1] != cost(seed=2)
    compared = platoon.compare("builtin:same-day", **DAY, seeds=2, dispatchers=own)
    assert compared.table["operating_cost"].iloc[-1] == pytest.approx(sum(costs) / 2, abs=1e-3)


@pytest.mark.parametrize("function", [platoon.run, platoon.compare])
def test_a_strategy_that_raises_ends_the_run_with_its_own_traceback(function: Any) -> None:
    with pytest.raises(ZeroDivisionError) as caught:
        function(DEAL, strategies={"A": Broken()}, out="out")
    last = traceback.extract_tb(caught.tb)[-1]
    assert (last.filename, last.name, last.line) == (__file__, "bid", "return 1 / (position.round - 1)")


def test_a_bid_that_is_no_number_is_named() -> None:
    class Forgetful:
        def bid(self, position: platoon.Position) -> Any:
            pass

    with pytest.raises(platoon.InputError, match=r"Forgetful\.bid returned None"):
        platoon.run(DEAL, strategies={"A": Forgetful()})
    with pytest.raises(platoon.InputError, match="not a provider"):
        platoon.run(DEAL, strategies={"Z": NeverPays()})


def test_a_dispatcher_chooses_the_pods_and_where_they_park() -> None:
    class AlwaysHome(AlwaysNew):
        home, offset = "13", 0

        def park(self, depots: list[platoon.Depot], away: float) -> int:
            return [depot.node for depot in depots].index(self.home) + self.offset

    usual = platoon.run("builtin:same-day", **DAY).providers.iloc[0]
    own = platoon.run("builtin:same-day", **DAY, dispatchers={"A": AlwaysNew()}).providers.iloc[0]
    assert usual["pods_used"] < own["pods_used"] == own["orders"]

    day = {**DAY, "set": {**DAY["set"], "providers.A.depots": ["1", "13"]}}
    dispatcher = AlwaysHome()
    moves = platoon.run("builtin:same-day", **day, dispatchers={"A": dispatcher}).moves
    assert set(
        moves.query("provider == 'A' and kind == 'empty' and origin not in ['1', '13']")["destination"]
    ) == {"13"}
    dispatcher.offset = 2
    with pytest.raises(platoon.InputError, match="a position from 0 to 1"):
        platoon.run("builtin:same-day", **day, dispatchers={"A": dispatcher})
