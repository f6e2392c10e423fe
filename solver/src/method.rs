//! Hands a meeting to the method that is asked for.

use platoon_common::Method;
use platoon_common::input::Fault;

use crate::limit::Limit;
use crate::problem::Problem;
use crate::route::Router;
use crate::solution::{Outcome, Solution};
use crate::tree::Tree;
use crate::{ilp, optimal};

/// Improves on `start`, if `method` is one that changes routes.
pub(crate) fn run(
    method: Method,
    problem: &Problem<'_>,
    start: Tree,
    router: &mut Router,
    limit: Limit<'_>,
) -> Result<Outcome, Fault> {
    let start = Solution::new(problem, start);
    match method {
        Method::Alone | Method::Overlap => Ok(Outcome::new(problem, start)),
        Method::Ilp => Ok(ilp::ilp(problem, start, router, limit)),
        Method::Optimal => Ok(optimal::optimal(problem, start, router, limit)),
        // `Method` belongs to another crate and may grow.
        _ => Err(Fault::new(format!("the solver has no method {method:?}"))
            .help("choose optimal, ilp, overlap or alone")),
    }
}
