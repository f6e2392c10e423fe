//! Local search: key-path exchange that keeps every rule.

use std::cmp::Reverse;

use platoon_model::NodeId;
use rustc_hash::FxHashMap;

use crate::distance::{Direction, Metric};
use crate::goal::Precision;
use crate::insertion::Insertion;
use crate::limit::Effort;
use crate::problem::{Problem, cheaper, cutoff};
use crate::route::Router;
use crate::solution::Solution;
use crate::tree::Tree;

/// A search in a hurry leaves the legs that cost less than this share of the plan.
const MIN_HURRIED_SHARE: f64 = 0.04;

/// A leg to replace by another path, or one pod to take off the leg that ends at its destination.
#[derive(Clone, Copy)]
struct KeyPath {
    /// The last step of a leg. Its pods move, with all that they do afterwards.
    step: usize,
    /// The first step of that leg.
    first: usize,
    /// One trip that ends there, if only that is to move.
    trip: Option<usize>,
    /// How many pods move.
    pods: usize,
    /// What the leg costs one pod, which is about the most that a move can save.
    cost: f64,
    /// Identifies it from one tree to the next, in which steps are numbered anew.
    name: (NodeId, usize, Option<usize>),
}

impl KeyPath {
    fn all(problem: &Problem<'_>, tree: &Tree) -> Vec<Self> {
        let loads = tree.loads(problem).steps;
        let mut ends_leg = vec![true; tree.steps.len()];
        // By step: the first step of its leg, and the cost of the leg so far.
        let mut legs = vec![(0, 0.0); tree.steps.len()];
        for (at, step) in tree.steps.iter().enumerate().skip(1) {
            let goes_on = step.parent != 0 && loads[at].pods == loads[step.parent].pods;
            ends_leg[step.parent] &= !goes_on;
            let (first, cost) = if goes_on { legs[step.parent] } else { (at, 0.0) };
            legs[at] = (first, cost + step.street.tariff.cost());
        }
        let key_path = |step: usize, trip: Option<usize>| {
            let (first, cost) = if trip.is_some() { (step, 0.0) } else { legs[step] };
            let pods = if trip.is_some() { 1 } else { loads[step].pods };
            Self { step, first, trip, pods, cost, name: (tree.steps[step].node, loads[step].pods, trip) }
        };
        let mut key_paths: Vec<_> =
            (1..ends_leg.len()).filter(|&at| ends_leg[at]).map(|at| key_path(at, None)).collect();
        // Otherwise a pod that rides along to its destination costs nothing.
        if problem.follower_cost > 0.0 || problem.tariffs.has_own {
            let riders = tree.ends.iter().filter(|&&(_, end)| loads[end].pods > 1);
            key_paths.extend(riders.map(|&(trip, end)| key_path(end, Some(trip))));
        }
        key_paths
    }

    /// What the total falls by when its pods are taken out, up to where the key path ends.
    fn saving(self, problem: &Problem<'_>, tree: &Tree) -> f64 {
        if self.trip.is_none() && problem.follower_cost == 0.0 && !problem.tariffs.has_own {
            return self.cost;
        }
        let saved = |at: usize| {
            let tariff = tree.steps[at].street.tariff;
            // Steps are numbered after their parents, so the leg's are those from `first` on.
            let is_alone = self.trip.is_none() && at >= self.first;
            if is_alone {
                problem.split(self.pods).total(tariff)
            } else {
                problem.marginal_cost(tariff, self.pods)
            }
        };
        tree.back_from(self.step).map(saved).sum()
    }

    fn cut(self, problem: &Problem<'_>, tree: &Tree) -> (Tree, Tree) {
        match self.trip {
            None => tree.cut(self.step),
            Some(trip) => (tree.select(0, |other, _| other != trip), arrived(problem, trip)),
        }
    }
}

/// A trip as a branch: at its destination, with nothing more to drive.
fn arrived(problem: &Problem<'_>, trip: usize) -> Tree {
    Tree { ends: vec![(trip, 0)], ..Tree::new(problem.trips[trip].destination) }
}

/// A fixed stream of numbers that look random (Knuth's linear congruential generator).
#[derive(Default)]
pub(crate) struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }
}

/// The local search for one meeting.
pub(crate) struct LocalSearch<'a> {
    pub(crate) router: &'a mut Router,
    pub(crate) effort: &'a Effort<'a>,
}

impl LocalSearch<'_> {
    fn attach(
        &mut self,
        problem: &Problem<'_>,
        rest: &Tree,
        branch: &Tree,
        below: f64,
        precision: Precision,
    ) -> Option<Solution> {
        let insertion = Insertion::new(problem, rest, branch, self.effort);
        let route = insertion.route(self.router, &insertion.starts, below, precision, self.effort)?;
        Solution::if_valid(problem, insertion.join(&route))
    }

    /// Takes out the trips that pass a limit, and puts each back where it is cheapest, after those
    /// that `tree` lacks.
    pub(crate) fn repair(
        &mut self,
        problem: &Problem<'_>,
        mut tree: Tree,
        mut missing: Vec<usize>,
    ) -> Option<Solution> {
        loop {
            self.effort.spend(3 * tree.steps.len());
            let loads = tree.loads(problem);
            let excess = |&(trip, end): &(usize, usize)| {
                loads.steps[end].used.price / problem.trips[trip].limits.price
            };
            let Some((worst, _)) =
                tree.over_limit(problem, &loads).max_by(|a, b| excess(a).total_cmp(&excess(b)))
            else {
                break;
            };
            if self.effort.is_over() {
                return None;
            }
            missing.push(worst);
            tree = tree.select(0, |trip, _| trip != worst);
        }
        missing.into_iter().try_fold(Solution::new(problem, tree), |plan, trip| {
            self.attach(problem, &plan.tree, &arrived(problem, trip), f64::INFINITY, Precision::Exact)
        })
    }

    /// Takes out some trips with destinations near each other, puts them back in random order, and
    /// descends from there.
    pub(crate) fn rebuild(
        &mut self,
        problem: &Problem<'_>,
        tree: &Tree,
        random: &mut Random,
    ) -> Option<Solution> {
        const MOST: usize = 12;
        let trips = &problem.trips;
        let distances = &mut self.router.distances;
        let lengths =
            distances.open(Metric::Length, Direction::To, trips[random.below(trips.len())].destination);
        let mut near: Vec<_> =
            trips.iter().map(|trip| distances.get(lengths, trip.destination)).zip(0..).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(2 + random.below(MOST.min(trips.len())));
        let mut missing: Vec<usize> = near.into_iter().map(|(_, trip)| trip).collect();
        (1..missing.len()).for_each(|at| missing.swap(at, random.below(at + 1)));
        let rest = tree.select(0, |trip, _| !missing.contains(&trip));
        let plan = self.repair(problem, rest, missing)?;
        Some(self.descend(problem, plan, Precision::Exact))
    }

    /// Exchanges key paths, the dearest first, until no move makes the plan cheaper.
    pub(crate) fn descend(
        &mut self,
        problem: &Problem<'_>,
        mut plan: Solution,
        precision: Precision,
    ) -> Solution {
        // By key path: how many moves had been made when it was last tried.
        let mut tried = FxHashMap::default();
        'moves: for moves in 0_usize.. {
            let mut key_paths = KeyPath::all(problem, &plan.tree);
            self.effort.spend(2 * plan.tree.steps.len() + 10 * key_paths.len());
            key_paths.sort_by_cached_key(|key_path| {
                (tried.get(&key_path.name).copied(), Reverse(key_path.cost.to_bits()))
            });
            for key_path in key_paths {
                if self.effort.is_over() {
                    break;
                }
                let is_retry = tried.insert(key_path.name, moves).is_some();
                let is_slight = key_path.trip.is_none() && key_path.cost < MIN_HURRIED_SHARE * plan.cost;
                if precision == Precision::Hurried && (is_retry || is_slight) {
                    continue;
                }
                let is_worth_testing = problem.follower_cost == 0.0 || problem.tariffs.has_own;
                if is_worth_testing && !self.has_shortcut(problem, &plan.tree, key_path) {
                    continue;
                }
                let (rest, branch) = key_path.cut(problem, &plan.tree);
                let moved = self.attach(problem, &rest, &branch, cutoff(plan.cost), precision);
                if let Some(better) = moved.filter(|moved| moved.cost < plan.cost) {
                    plan = better;
                    continue 'moves;
                }
            }
            break;
        }
        plan
    }

    /// Whether, limits aside, riding along to some other step and driving on from there may cost less
    /// than the key path saves. Most key paths fail this test, which is far quicker than an insertion.
    fn has_shortcut(&mut self, problem: &Problem<'_>, tree: &Tree, key_path: KeyPath) -> bool {
        let (distances, end) = (&mut self.router.distances, tree.steps[key_path.step].node);
        let (saving, split) = (key_path.saving(problem, tree), problem.split(key_path.pods));
        let costs = distances.open(Metric::Cost, Direction::To, end);
        let lengths = (problem.tariffs.has_own && key_path.pods > 1)
            .then(|| distances.open(Metric::Length, Direction::To, end));
        // By step: the cost of riding along to its end. Infinite for the steps that move.
        let mut rides = vec![0.0; tree.steps.len()];
        let found = tree.steps.iter().enumerate().any(|(at, step)| {
            let ride = if at == key_path.first && key_path.trip.is_none() {
                f64::INFINITY
            } else {
                rides[step.parent] + problem.marginal_cost(step.street.tariff, key_path.pods)
            };
            rides[at] = ride;
            if ride > saving {
                return false;
            }
            let cost = distances.get(costs, step.node);
            cheaper(ride + cost * split.factor, saving)
                && lengths.is_none_or(|lengths| {
                    let rest = problem.tariffs.least(cost, distances.get(lengths, step.node));
                    cheaper(ride + split.total(rest), saving)
                })
        });
        self.effort.spend(tree.steps.len() / 4 + distances.take_work());
        found
    }

    /// Other plans of the same total, each with other terms for some pod, until there are `most`.
    pub(crate) fn ties(&mut self, problem: &Problem<'_>, plan: Solution, most: usize) -> Vec<Tree> {
        let terms = |tree: &Tree| {
            let (loads, mut ends) = (tree.loads(problem).steps, tree.ends.clone());
            ends.sort_unstable();
            let used = ends.into_iter().map(|(_, end)| loads[end].used);
            used.flat_map(|used| [used.price, used.length_m, used.time_s]).collect::<Vec<_>>()
        };
        if most <= 1 {
            return vec![plan.tree];
        }
        let above = 2.0 * plan.cost - cutoff(plan.cost);
        let mut seen = vec![terms(&plan.tree)];
        let mut found = vec![plan.tree];
        let mut next = 0;
        while let Some(tree) = found.get(next).cloned() {
            for key_path in KeyPath::all(problem, &tree) {
                if found.len() >= most || self.effort.is_over() {
                    return found;
                }
                let (rest, branch) = key_path.cut(problem, &tree);
                let insertion = Insertion::new(problem, &rest, &branch, self.effort);
                let distances = &mut self.router.distances;
                let costs = distances.open(Metric::Cost, Direction::To, branch.root());
                let mut starts = insertion.starts.clone();
                starts.retain(|start| insertion.least_total(start, distances.get(costs, start.node)) < above);
                // One of them is where the branch is connected now.
                for start in starts.iter().filter(|_| starts.len() > 1) {
                    let Some(route) =
                        insertion.route(self.router, &[*start], above, Precision::Heuristic, self.effort)
                    else {
                        continue;
                    };
                    let Some(tie) = Solution::if_valid(problem, insertion.join(&route)) else { continue };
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
