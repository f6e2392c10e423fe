//! Hands a meeting to the method that is asked for.

use platoon_common::Method;

use crate::improve::Priced;
use crate::limit::Limit;
use crate::problem::Problem;
use crate::route::Router;
use crate::tree::Tree;
use crate::{ilp, optimal};

/// What a method has found out about a meeting.
pub(crate) struct Solved {
    pub(crate) best: Priced,
    /// No plan that is cheaper than the best costs less than this.
    pub(crate) bound: f64,
    pub(crate) repaired: Vec<String>,
}

impl Solved {
    pub(crate) fn new(problem: &Problem<'_>, best: Priced) -> Self {
        Self { best, bound: problem.plain_bound(), repaired: Vec::new() }
    }

    /// Improves on `start`, if `method` is one that changes routes.
    pub(crate) fn by(
        method: Method,
        problem: &Problem<'_>,
        start: Tree,
        router: &mut Router,
        limit: Limit<'_>,
    ) -> Self {
        let start = Priced::new(problem, start);
        match method {
            Method::Alone | Method::Overlap => Self::new(problem, start),
            Method::Ilp => ilp::ilp(problem, start, router, limit),
            _ => optimal::optimal(problem, start, router, limit),
        }
    }
}
