//! What the methods hand back: a plan that keeps the rules, and a bound on any better one.

use crate::problem::Problem;
use crate::tree::Tree;

/// A tree that keeps the rules, and its total.
#[derive(Clone)]
pub(crate) struct Solution {
    pub(crate) tree: Tree,
    pub(crate) cost: f64,
}

impl Solution {
    /// A tree that is known to keep the rules.
    pub(crate) fn new(problem: &Problem<'_>, tree: Tree) -> Self {
        Self { cost: tree.loads(problem).cost, tree }
    }

    pub(crate) fn if_valid(problem: &Problem<'_>, tree: Tree) -> Option<Self> {
        Some(Self { cost: tree.valid_cost(problem)?, tree })
    }
}

/// What a method has found out about a meeting.
pub(crate) struct Incumbent {
    pub(crate) best: Solution,
    /// No plan that is cheaper than the best costs less than this.
    pub(crate) bound: f64,
    pub(crate) repaired: Vec<String>,
}

impl Incumbent {
    pub(crate) fn new(problem: &Problem<'_>, best: Solution) -> Self {
        Self { best, bound: problem.plain_bound(), repaired: Vec::new() }
    }
}
