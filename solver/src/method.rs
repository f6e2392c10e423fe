//! Hands a meeting to the method that is asked for.

use platoon_model::Method;

use crate::limit::Limit;
use crate::problem::Problem;
use crate::route::Router;
use crate::solution::{Incumbent, Solution};
use crate::tree::Tree;
use crate::{ilp, optimal};

type Improve = fn(&Problem<'_>, Solution, &mut Router, Limit<'_>) -> Incumbent;

/// Improves on `start`, if `method` is one that changes routes.
pub(crate) fn run(
    method: Method,
    problem: &Problem<'_>,
    start: Tree,
    router: &mut Router,
    limit: Limit<'_>,
) -> Incumbent {
    let keep: Improve = |problem, start, _, _| Incumbent::new(problem, start);
    let improve = method.select([optimal::optimal, ilp::ilp, keep, keep]);
    improve(problem, Solution::new(problem, start), router, limit)
}
