//! Local search: key-path exchange that keeps every rule.

use crate::distance::{Metric, Way};
use crate::graft::Graft;
use crate::limit::Effort;
use crate::problem::{Problem, cheaper, cutoff};
use crate::route::Router;
use crate::tree::Tree;

/// A tree that keeps the rules, and its total.
#[derive(Clone)]
pub(crate) struct Priced {
    pub(crate) tree: Tree,
    pub(crate) cost: f64,
}

impl Priced {
    /// A tree that is known to keep the rules.
    pub(crate) fn new(problem: &Problem<'_>, tree: Tree) -> Self {
        Self { cost: tree.loads(problem).cost, tree }
    }

    pub(crate) fn if_valid(problem: &Problem<'_>, tree: Tree) -> Option<Self> {
        Some(Self { cost: tree.valid_cost(problem)?, tree })
    }
}

/// A part of a plan that can move.
#[derive(Clone, Copy)]
enum Piece {
    /// The pods that drive a leg's last step, with all that they do afterwards.
    Branch(usize),
    /// One trip whose last step others drive too.
    Trip(usize),
}

impl Piece {
    fn all(problem: &Problem<'_>, tree: &Tree) -> Vec<Self> {
        let loads = tree.loads(problem).steps;
        let mut ends_leg = vec![true; tree.steps.len()];
        for (step, load) in tree.steps.iter().zip(&loads) {
            ends_leg[step.parent] &= load.pods != loads[step.parent].pods;
        }
        let mut pieces: Vec<_> = (1..ends_leg.len()).filter(|&at| ends_leg[at]).map(Self::Branch).collect();
        // With no such rules, a pod that rides along to its destination costs nothing.
        if problem.follower_cost > 0.0 || problem.max_size < problem.trips.len() {
            let riders = tree.ends.iter().filter(|&&(_, end)| loads[end].pods > 1);
            pieces.extend(riders.map(|&(trip, _)| Self::Trip(trip)));
        }
        pieces
    }

    fn cut(self, problem: &Problem<'_>, tree: &Tree) -> (Tree, Tree) {
        match self {
            Self::Branch(at) => tree.cut(at),
            Self::Trip(trip) => (tree.select(0, |other, _| other != trip), arrived(problem, trip)),
        }
    }
}

/// A trip as a branch: at its destination, with nothing more to drive.
fn arrived(problem: &Problem<'_>, trip: usize) -> Tree {
    Tree { ends: vec![(trip, 0)], ..Tree::new(problem.trips[trip].destination) }
}

/// The local search for one meeting.
pub(crate) struct Improver<'a> {
    pub(crate) router: &'a mut Router,
    pub(crate) effort: &'a Effort<'a>,
}

impl Improver<'_> {
    fn attach(&mut self, problem: &Problem<'_>, rest: &Tree, branch: &Tree, below: f64) -> Option<Priced> {
        let graft = Graft::new(problem, rest, branch, self.effort);
        let route = graft.route(self.router, &graft.starts, below, self.effort)?;
        Priced::if_valid(problem, graft.join(&route))
    }

    /// Moves pieces until no move makes the plan cheaper.
    pub(crate) fn descend(&mut self, problem: &Problem<'_>, mut plan: Priced) -> Priced {
        let mut pieces = Piece::all(problem, &plan.tree);
        let (mut turn, mut failures) = (0, 0);
        while failures < pieces.len() && !self.effort.is_over() {
            turn %= pieces.len();
            let (rest, branch) = pieces[turn].cut(problem, &plan.tree);
            match self.attach(problem, &rest, &branch, cutoff(plan.cost)) {
                // The piece is now last, so its turn falls to the next.
                Some(better) if better.cost < plan.cost => {
                    plan = better;
                    pieces = Piece::all(problem, &plan.tree);
                    failures = 0;
                }
                _ => (turn, failures) = (turn + 1, failures + 1),
            }
        }
        plan
    }

    /// Other plans of the same total, each with other terms for some pod, until there are `most`.
    pub(crate) fn ties(&mut self, problem: &Problem<'_>, plan: Priced, most: usize) -> Vec<Tree> {
        let terms = |tree: &Tree| {
            let (loads, mut ends) = (tree.loads(problem).steps, tree.ends.clone());
            ends.sort_unstable();
            let used = ends.into_iter().map(|(_, end)| loads[end].used);
            used.flat_map(|used| [used.price, used.length_m, used.time_s]).collect::<Vec<_>>()
        };
        let above = 2.0 * plan.cost - cutoff(plan.cost);
        let mut seen = vec![terms(&plan.tree)];
        let mut found = vec![plan.tree];
        let mut next = 0;
        while let Some(tree) = found.get(next).cloned() {
            for piece in Piece::all(problem, &tree) {
                if found.len() >= most || self.effort.is_over() {
                    return found;
                }
                let (rest, branch) = piece.cut(problem, &tree);
                let graft = Graft::new(problem, &rest, &branch, self.effort);
                let distances = &mut self.router.distances;
                let costs = distances.open(Metric::Cost, Way::To, branch.root());
                let mut starts = graft.starts.clone();
                starts.retain(|start| graft.least_total(start, distances.get(costs, start.node)) < above);
                // One of them is where the piece hangs now.
                for start in starts.iter().filter(|_| starts.len() > 1) {
                    let Some(route) = graft.route(self.router, &[*start], above, self.effort) else {
                        continue;
                    };
                    let Some(tie) = Priced::if_valid(problem, graft.join(&route)) else { continue };
                    let its = terms(&tie.tree);
                    let differs = |other: &Vec<f64>| its.iter().zip(other).any(|(a, b)| (a - b).abs() > 1e-6);
                    if found.len() < most && !cheaper(tie.cost, plan.cost) && seen.iter().all(differs) {
                        seen.push(its);
                        found.push(tie.tree);
                    }
                }
            }
            next += 1;
        }
        found
    }
}
