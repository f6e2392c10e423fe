//! A plan as a tree of steps. Groups only split, so each step has one step before it, and a street
//! that two groups drive is two steps.

use platoon_model::{EdgeId, Leg, NodeId};
use rustc_hash::FxHashMap;

use crate::problem::Problem;
use crate::resources::Resources;
use crate::street::Street;

/// One group driving one edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub(crate) parent: usize,
    pub(crate) edge: EdgeId,
    /// Where it leads.
    pub(crate) node: NodeId,
    pub(crate) street: Street,
}

/// Routes for some of a meeting's trips.
#[derive(Debug, Clone)]
pub(crate) struct Tree {
    /// Step 0 stands for the root and drives nothing. Every other step comes after its parent.
    pub(crate) steps: Vec<Step>,
    /// Each trip, and the step that takes it to its destination.
    pub(crate) ends: Vec<(usize, usize)>,
}

/// The group on one step.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) pods: usize,
    pub(crate) speed_kmh: f64,
    /// What each of its pods has used by the end of the step.
    pub(crate) used: Resources,
    /// The step on which it left the root.
    pub(crate) first: usize,
}

/// A tree's figures.
pub(crate) struct Loads {
    pub(crate) steps: Vec<Load>,
    pub(crate) cost: f64,
}

impl Loads {
    /// Whether the pods that take `step` have had company.
    pub(crate) fn shares(&self, step: usize) -> bool {
        self.steps[self.steps[step].first].pods > 1
    }
}

impl Tree {
    pub(crate) fn new(root: NodeId) -> Self {
        let root = Step { parent: 0, edge: EdgeId(0), node: root, street: Street::default() };
        Self { steps: vec![root], ends: Vec::new() }
    }

    /// Each trip by itself, on its route from the origin.
    pub(crate) fn paths(problem: &Problem<'_>, routes: &[Vec<EdgeId>]) -> impl Iterator<Item = Self> {
        routes.iter().enumerate().map(|(trip, edges)| {
            let mut tree = Self::new(problem.origin);
            let end = tree.grow(problem, 0, edges);
            tree.ends.push((trip, end));
            tree
        })
    }

    /// The tree of `legs`, which must keep the rules.
    pub(crate) fn from_legs(problem: &Problem<'_>, legs: &[Leg]) -> Self {
        let trips: FxHashMap<_, _> = problem.trips.iter().map(|trip| &trip.pod.id).zip(0..).collect();
        let mut tree = Self::new(problem.origin);
        tree.ends.extend((0..trips.len()).map(|trip| (trip, 0)));
        for leg in legs {
            let members = || leg.pods.iter().filter_map(|id| trips.get(id).copied());
            if let Some(first) = members().next() {
                let end = tree.grow(problem, tree.ends[first].1, &leg.edges);
                members().for_each(|trip: usize| tree.ends[trip].1 = end);
            }
        }
        tree
    }

    pub(crate) fn root(&self) -> NodeId {
        self.steps[0].node
    }

    pub(crate) fn trips(&self) -> impl Iterator<Item = usize> + Clone {
        self.ends.iter().map(|&(trip, _)| trip)
    }

    /// The steps from `step` back to the root, which is left out.
    pub(crate) fn back_from(&self, step: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(step), |&step| Some(self.steps[step].parent)).take_while(|&step| step != 0)
    }

    /// Adds `edges` after the step `at`, and gives the last step.
    pub(crate) fn grow(&mut self, problem: &Problem<'_>, mut at: usize, edges: &[EdgeId]) -> usize {
        self.steps.reserve(edges.len());
        for &edge in edges {
            let (node, street) = (problem.network.edge(edge).to, Street::of(problem.network, edge));
            self.steps.push(Step { parent: at, edge, node, street });
            at = self.steps.len() - 1;
        }
        at
    }

    /// Hangs `branch` after the step `at`, which must lead to its root.
    pub(crate) fn graft(&mut self, at: usize, branch: &Tree) {
        let offset = self.steps.len() - 1;
        let place = |step: usize| if step == 0 { at } else { step + offset };
        self.steps.extend(branch.steps[1..].iter().map(|step| Step { parent: place(step.parent), ..*step }));
        self.ends.extend(branch.ends.iter().map(|&(trip, end)| (trip, place(end))));
    }

    /// Adds the trips of `other`, which has the same root. They share steps as far as routes agree.
    pub(crate) fn overlay(&mut self, other: &Tree) {
        let own = self.steps.len();
        let mut places = vec![0];
        for step in &other.steps[1..] {
            let parent = places[step.parent];
            let alike = |&at: &usize| self.steps[at].parent == parent && self.steps[at].edge == step.edge;
            places.push((parent + 1..own).find(alike).unwrap_or_else(|| {
                self.steps.push(Step { parent, ..*step });
                self.steps.len() - 1
            }));
        }
        self.ends.extend(other.ends.iter().map(|&(trip, end)| (trip, places[end])));
    }

    /// The routes, from the step `root` on, of the trips that `keep` picks by trip and last step.
    /// They must all take that step.
    pub(crate) fn select(&self, root: usize, keep: impl Fn(usize, usize) -> bool) -> Tree {
        const UNUSED: usize = usize::MAX;
        let mut ends: Vec<_> = self.ends.iter().copied().filter(|&(trip, end)| keep(trip, end)).collect();
        let mut places = vec![UNUSED; self.steps.len()];
        places[root] = 0;
        let mut count = 1;
        for &(_, mut step) in &ends {
            while places[step] == UNUSED {
                places[step] = 0;
                step = self.steps[step].parent;
                count += 1;
            }
        }
        let mut steps = Vec::with_capacity(count);
        steps.push(Step { parent: 0, ..self.steps[root] });
        for (at, step) in self.steps.iter().enumerate().skip(root + 1) {
            if places[at] != UNUSED {
                places[at] = steps.len();
                steps.push(Step { parent: places[step.parent], ..*step });
            }
        }
        ends.iter_mut().for_each(|(_, end)| *end = places[*end]);
        Tree { steps, ends }
    }

    /// Takes the trips that drive the step `at` out: the others, and these from that step on.
    pub(crate) fn cut(&self, at: usize) -> (Tree, Tree) {
        let mut below = vec![false; self.steps.len()];
        below[at] = true;
        for step in at + 1..below.len() {
            below[step] = below[self.steps[step].parent];
        }
        (self.select(0, |_, end| !below[end]), self.select(at, |_, end| below[end]))
    }

    /// A tree for each group that leaves the root, by its first trip.
    pub(crate) fn platoons(&self, problem: &Problem<'_>) -> Vec<Tree> {
        let loads = self.loads(problem).steps;
        let firsts = (1..self.steps.len()).filter(|&step| self.steps[step].parent == 0);
        let mut platoons: Vec<_> =
            firsts.map(|first| self.select(0, |_, end| loads[end].first == first)).collect();
        platoons.sort_by_key(|platoon| platoon.trips().min());
        platoons
    }

    pub(crate) fn loads(&self, problem: &Problem<'_>) -> Loads {
        let empty = Load { pods: 0, speed_kmh: f64::INFINITY, used: Resources::default(), first: 0 };
        let mut loads = vec![empty; self.steps.len()];
        let join = |load: &mut Load, pods: usize, speed_kmh: f64| {
            load.pods += pods;
            load.speed_kmh = if speed_kmh < load.speed_kmh { speed_kmh } else { load.speed_kmh };
        };
        for &(trip, end) in &self.ends {
            join(&mut loads[end], 1, problem.trips[trip].pod.max_speed_kmh);
        }
        for (at, step) in self.steps.iter().enumerate().skip(1).rev() {
            let Load { pods, speed_kmh, .. } = loads[at];
            join(&mut loads[step.parent], pods, speed_kmh);
        }
        let mut cost = 0.0;
        for (at, step) in self.steps.iter().enumerate().skip(1) {
            let (before, load) = (loads[step.parent], &mut loads[at]);
            let split = problem.split(load.pods);
            load.used = before.used + step.street.usage(load.speed_kmh, split.share);
            load.first = if step.parent == 0 { at } else { before.first };
            cost += split.total(step.street.tariff);
        }
        Loads { steps: loads, cost }
    }

    /// The trips that pass their length, time or price limit. The other rules hold by construction.
    pub(crate) fn over_limit(
        &self,
        problem: &Problem<'_>,
        loads: &Loads,
    ) -> impl Iterator<Item = (usize, usize)> {
        self.ends.iter().copied().filter(|&(trip, end)| {
            !loads.steps[end].used.fits(problem.trips[trip].limits_if(loads.shares(end)).padded())
        })
    }

    /// The total, if every trip keeps its limits.
    pub(crate) fn valid_cost(&self, problem: &Problem<'_>) -> Option<f64> {
        let loads = self.loads(problem);
        self.over_limit(problem, &loads).next().is_none().then_some(loads.cost)
    }

    /// The legs: each one before those that branch from it, and siblings by their first pod.
    pub(crate) fn legs(&self, problem: &Problem<'_>) -> Vec<Leg> {
        let loads = self.loads(problem).steps;
        // Each leg with the leg before it. Leg 0 stands for the root.
        let mut legs = vec![(0, Leg { pods: Vec::new(), edges: Vec::new() })];
        let mut leg_of = vec![0; self.steps.len()];
        for (at, step) in self.steps.iter().enumerate().skip(1) {
            leg_of[at] = leg_of[step.parent];
            if step.parent == 0 || loads[at].pods != loads[step.parent].pods {
                legs.push((leg_of[at], Leg { pods: Vec::new(), edges: Vec::new() }));
                leg_of[at] = legs.len() - 1;
            }
            legs[leg_of[at]].1.edges.push(step.edge);
        }
        let mut ends = self.ends.clone();
        ends.sort_unstable();
        let mut next = vec![Vec::new(); legs.len()];
        for (trip, end) in ends {
            let mut at = leg_of[end];
            while at != 0 {
                let (before, leg) = &mut legs[at];
                if leg.pods.is_empty() {
                    next[*before].push(at);
                }
                leg.pods.push(problem.trips[trip].pod.id.clone());
                at = *before;
            }
        }
        let mut ordered = Vec::with_capacity(legs.len());
        let mut stack: Vec<_> = next[0].iter().rev().copied().collect();
        while let Some(at) = stack.pop() {
            let Leg { pods, edges } = &mut legs[at].1;
            ordered.push(Leg { pods: std::mem::take(pods), edges: std::mem::take(edges) });
            stack.extend(next[at].iter().rev());
        }
        ordered
    }
}
