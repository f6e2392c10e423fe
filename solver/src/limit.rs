//! When to stop looking for a better plan.

use std::cell::Cell;
use std::time::Duration;

/// How long the solver may look for a better plan. Own routes and the overlap plan are always
/// finished, since there is no plan without them.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Limit<'a> {
    /// Until the plan is proven, or the solver has nothing left to try.
    None,
    /// Counted work, so that the result depends on nothing but the arguments and the network.
    /// Streets scanned, labels compared and steps of a plan visited are counted, each weighted so
    /// that a unit takes about 15 ns.
    Work(u64),
    /// Until the function, which gives the time left, gives zero.
    Deadline(&'a dyn Fn() -> Duration),
}

/// Inside, work is counted in **ticks**: about what it takes to handle one link or step.
const UNITS_PER_TICK: u64 = 2;

/// The ticks between two looks at the caller's clock.
const POLL: u64 = 4_000;

/// The work done for one meeting, held against its [`Limit`].
pub(crate) struct Effort<'a> {
    limit: Limit<'a>,
    spent: Cell<u64>,
    next_poll: Cell<u64>,
}

impl<'a> Effort<'a> {
    pub(crate) fn new(limit: Limit<'a>) -> Self {
        Self { limit, spent: Cell::new(0), next_poll: Cell::new(0) }
    }

    #[inline]
    pub(crate) fn spend(&self, ticks: usize) {
        self.spent.set(self.spent.get() + ticks as u64);
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Whether a limit on work leaves more than `ticks`.
    #[inline]
    pub(crate) fn allows(&self, ticks: u64) -> bool {
        !matches!(self.limit, Limit::Work(units) if self.spent().saturating_add(ticks) >= units / UNITS_PER_TICK)
    }

    /// Whether the result must not depend on any clock.
    pub(crate) fn is_counted(&self) -> bool {
        matches!(self.limit, Limit::Work(_))
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        if let Limit::Deadline(left) = self.limit { Some(left()) } else { None }
    }

    #[inline]
    pub(crate) fn is_over(&self) -> bool {
        match self.limit {
            Limit::None => false,
            Limit::Work(_) => !self.allows(0),
            Limit::Deadline(_) if self.spent() < self.next_poll.get() => false,
            Limit::Deadline(left) => {
                let over = left().is_zero();
                if !over {
                    self.next_poll.set(self.spent() + POLL);
                }
                over
            }
        }
    }
}
