"""Bargaining strategies and dispatchers of your own."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ._native import InputError, Simulation


@dataclass(frozen=True, slots=True)
class Position:
    """Where a provider stands in one round of talks about a side payment."""

    round: int
    """From 1."""
    rounds: int
    """The last round."""
    asked: float
    """The side payment that the coordinator asks; negative where it offers one."""
    break_even: float
    """The payment that leaves the provider just its `min_saving`; negative where it needs to be paid."""
    fallback_price: float
    """What its pods pay if the talks fail."""

    @property
    def progress(self) -> float:
        """0 in the first round, and 1 in the last."""
        return 1.0 if self.round >= self.rounds else (self.round - 1) / (self.rounds - 1)


class Strategy(Protocol):
    """A way to bargain. It must depend on the position alone, or runs stop being reproducible."""

    def bid(self, position: Position, /) -> float:
        """The most that the provider will pay in this round; negative where it wants to be paid.

        A bid above the break-even point is cut down to it.
        """


@dataclass(frozen=True, slots=True)
class Order:
    """An order that waits for a pod."""

    id: str
    provider: str
    origin: str
    destination: str
    release_s: float
    deadline_s: float | None


@dataclass(frozen=True, slots=True)
class Candidate:
    """A pod that could take an order. One that is still busy would take it next."""

    now_s: float
    pickup_s: float
    """When it could start to load, after any driving and charging."""
    arrival_s: float
    """When it would deliver, alone."""
    empty_s: float
    """How long it would drive empty to collect the order."""
    homeward_s: float
    """How long it would otherwise drive empty to the nearest depot."""
    is_new: bool
    """Whether it would be one more pod in a fleet that grows as needed."""


@dataclass(frozen=True, slots=True)
class Depot:
    """A depot that a free pod can reach."""

    node: str
    drive_s: float
    pods: int
    """The free pods that are there or on their way."""
    demand: float
    """The share of recent orders that started nearer to it than to any other depot."""


class Dispatcher(Protocol):
    """How a provider runs its fleet. It must depend on its arguments alone.

    It may also have `park(self, depots: list[Depot], away: float) -> int | None`: the position of the depot
    that a free pod goes to, or None for it to stay. `away` is the share of recent orders that started at no depot.
    """

    def penalty(self, order: Order, candidate: Candidate, /) -> float:
        """How bad it would be to give the order to this pod. The lowest penalty wins."""


def attach(
    simulation: Simulation, strategies: Mapping[str, Strategy], dispatchers: Mapping[str, Dispatcher]
) -> None:
    for given in (strategies, dispatchers):
        if not isinstance(given, Mapping):
            raise InputError(f"{given!r} names no provider\n  help: give a dict, such as {{'A': Mine()}}")
    for provider, strategy in strategies.items():
        simulation.set_strategy(str(provider), _Bidding(_instance(strategy, "bid")))
    for provider, dispatcher in dispatchers.items():
        own = _Dispatching(_instance(dispatcher, "penalty"))
        simulation.set_dispatcher(
            str(provider), own.penalty, own.park if hasattr(dispatcher, "park") else None
        )


def _instance(given: object, method: str) -> Any:
    if isinstance(given, type):
        raise InputError(f"{given.__name__} is a class\n  help: give an instance, as in {given.__name__}()")
    if not callable(getattr(given, method, None)):
        raise InputError(f"{given!r} has no method `{method}`")
    return given


def _number(answer: Any, owner: object, method: str) -> float:
    if not isinstance(answer, numbers.Real) or math.isnan(answer):
        raise InputError(f"{type(owner).__name__}.{method} returned {answer!r}\n  help: return a number")
    return float(answer)


@dataclass
class _Bidding:
    strategy: Strategy

    def __call__(self, *fields: Any) -> float:
        return _number(self.strategy.bid(Position(*fields)), self.strategy, "bid")


@dataclass
class _Dispatching:
    dispatcher: Any

    def penalty(self, order: Sequence[Any], candidate: Sequence[Any]) -> float:
        answer = self.dispatcher.penalty(Order(*order), Candidate(*candidate))
        return _number(answer, self.dispatcher, "penalty")

    def park(self, depots: Sequence[Sequence[Any]], away: float) -> int | None:
        answer = self.dispatcher.park([Depot(*depot) for depot in depots], away)
        if answer is None:
            return None
        if isinstance(answer, numbers.Integral) and 0 <= int(answer) < len(depots):
            return int(answer)
        raise InputError(
            f"{type(self.dispatcher).__name__}.park returned {answer!r}\n"
            f"  help: return None, or a position from 0 to {len(depots) - 1}"
        )
