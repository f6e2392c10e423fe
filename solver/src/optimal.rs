//! The search for the cheapest plan.

use crate::improve::{Improver, Priced};
use crate::limit::Effort;
use crate::problem::{Problem, cheaper};
use crate::route::Router;

/// The best plan found from `start`, and a lower bound.
pub(crate) fn optimal(
    problem: &Problem<'_>,
    start: Priced,
    router: &mut Router,
    effort: &Effort<'_>,
) -> (Priced, f64) {
    let bound = problem.plain_bound();
    if !cheaper(bound, start.cost) {
        return (start, bound);
    }
    let _ = problem.uncapped().trips.first().map(|trip| trip.widest_limits());
    (Improver { router, effort }.descend(problem, start), bound)
}
