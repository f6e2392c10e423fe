//! The exact search: A* over (node, set of trips), back from the destinations (Dijkstra–Steiner).
//!
//! A plan that holds a label costs at least the label, plus the weights of its trips' ways to its
//! node, plus the lightest paths of all other trips.

use platoon_model::search::{Lists, Queue};
use rustc_hash::FxHashMap;

use super::area::ORIGIN;
use super::completion::CompletionBounds;
use super::dual::Dual;
use super::front::{Front, Label, Set, members};
use crate::resources::Resources;
use crate::tree::Tree;

/// The most trips in a set.
pub(crate) const MAX_TRIPS: usize = Set::BITS as usize;

/// The memory for a search, and about what a front and a label take of it.
const MAX_BYTES: usize = 64 << 20;
const FRONT_BYTES: usize = 170;
const LABEL_BYTES: usize = 70;

/// How a label came about, from which its tree is rebuilt.
#[derive(Clone, Copy)]
enum Derivation {
    Arrived,
    /// An arc, and the label at its end.
    Driven(u32, u32),
    Merged(u32, u32),
    /// The label of a platoon at the origin.
    Departed(u32),
}

/// A front in its node's list, with what a merge needs to pass it over unread.
#[derive(Clone, Copy)]
struct Listed {
    set: Set,
    /// The least that any of its settled labels adds to the bound.
    excess: f64,
    front: u32,
}

pub(crate) struct Search<'a> {
    dual: &'a Dual<'a>,
    completion: CompletionBounds,
    bound: f64,
    /// Only labels that add less to the bound are wanted.
    gap: f64,
    /// The node of labels for whole platoons, which leave the origin apart.
    root: u32,
    /// By trip: those that it may travel with.
    compatible: Vec<Set>,
    /// By node: the arcs that end there, each with the trips that may drive it.
    entering: Lists<(u32, Set)>,
    fronts: Vec<Front>,
    places: FxHashMap<(u32, Set), u32>,
    /// By label: its front, and how it came about.
    history: Vec<(u32, Derivation)>,
    /// By node.
    listed: Vec<Vec<Listed>>,
    queue: Queue,
}

impl<'a> Search<'a> {
    /// A search for plans under `below`. `reduced` are weights from the last evaluation.
    pub(crate) fn new(dual: &'a Dual<'a>, reduced: &[f64], below: f64) -> Self {
        let (problem, area, trips) = (dual.problem, &dual.area, dual.lightest.len());
        let bound = dual.lightest.iter().map(|lightest| lightest.weight).sum();
        let users =
            |arc| area.users.of(arc).iter().fold(0, |set, &link| set | 1 << area.links[link as usize].trip);
        let arcs = area.arcs.iter().enumerate().map(|(at, arc)| (arc.to as usize, (at as u32, users(at))));
        let compatible =
            |a| (0..trips).filter(|&b| problem.are_compatible(a, b)).fold(0, |set, b| set | 1 << b);
        Self {
            dual,
            completion: CompletionBounds::new(dual, reduced),
            bound,
            gap: below - bound,
            root: area.nodes as u32,
            compatible: (0..trips).map(compatible).collect(),
            entering: Lists::new(area.nodes + 1, arcs),
            fronts: Vec::new(),
            places: FxHashMap::default(),
            history: Vec::new(),
            listed: vec![Vec::new(); area.nodes + 1],
            queue: Queue::default(),
        }
    }

    /// Searches until it has the cheapest plan, the memory is full or the effort has reached `until`.
    /// Gives a bound on the plans that it looked for, and the last tree that it found.
    ///
    /// Limits multiply labels, and most never bind. So each counts only once a cheapest tree has
    /// passed it and it is noted in `enforced` (decremental state-space relaxation).
    pub(crate) fn run(mut self, enforced: &mut [Resources], until: u64) -> (f64, Option<Tree>) {
        let (problem, mut bound, mut last) = (self.dual.problem, self.bound, None);
        for (trip, limits) in enforced.iter_mut().enumerate() {
            *limits = limits.min(self.dual.lightest[trip].binding);
            self.completion.enforce(self.dual, trip, *limits);
        }
        let mut tightened = true;
        while std::mem::take(&mut tightened) && !self.dual.effort.is_over() {
            let tree = match self.cheapest(enforced, until) {
                Ok(tree) => last.insert(tree),
                Err(reached) => return (bound.max(reached), last),
            };
            let loads = tree.loads(problem);
            bound = bound.max(loads.cost);
            for (trip, end) in tree.over_limit(problem, &loads) {
                let passed = |limit, used| if used > limit { 0.0 } else { f64::INFINITY };
                let passed =
                    problem.trips[trip].limits_if(loads.shares(end)).zip(loads.steps[end].used, passed);
                let limits = enforced[trip].min(problem.trips[trip].widest_limits().padded() + passed);
                tightened |= std::mem::replace(&mut enforced[trip], limits) != limits;
                self.completion.enforce(self.dual, trip, limits);
            }
        }
        (bound, last)
    }

    /// The cheapest tree within `limits`, or else what it costs at least.
    fn cheapest(&mut self, limits: &[Resources], until: u64) -> Result<Tree, f64> {
        self.fronts.clear();
        self.places.clear();
        self.history.clear();
        self.listed.iter_mut().for_each(Vec::clear);
        self.queue.clear();
        for (trip, &node) in self.dual.area.destinations.iter().enumerate() {
            self.offer(node, 1 << trip, [(0.0, limits[trip], Derivation::Arrived)]);
        }
        let mut reached = self.bound;
        while let Some((key, id)) = self.queue.pop() {
            reached = reached.max(key);
            let at = self.history[id as usize].0;
            let front = &mut self.fronts[at as usize];
            self.dual.effort.spend(15 + front.labels.len() / 4);
            let Some(place) = front.labels.iter().position(|label| label.id == id) else { continue };
            front.labels[place].is_settled = true;
            let (node, set, label) = (front.node, front.set, front.labels[place]);
            if node == self.root && set.count_ones() as usize == limits.len() {
                return Ok(self.tree(id));
            }
            let bytes = self.fronts.len() * FRONT_BYTES + self.history.len() * LABEL_BYTES;
            if bytes > MAX_BYTES || self.dual.effort.spent() > until || self.dual.effort.is_over() {
                return Err(reached);
            }
            self.merge(at, place);
            self.extend(node, set, label);
        }
        Err(f64::INFINITY)
    }

    /// Offers labels to one front, each as its cost, its room and how it came about.
    #[inline]
    fn offer(&mut self, node: u32, set: Set, labels: impl IntoIterator<Item = (f64, Resources, Derivation)>) {
        let approach = self.completion.approach(node, set);
        let ahead = approach.0 + approach.1;
        let mut known = None;
        let mut work = 2 + set.count_ones() as usize / 3;
        for (cost, room, derivation) in labels.into_iter().filter(|label| label.0 + ahead < self.gap) {
            let at = *known.get_or_insert_with(|| {
                work += 10;
                *self.places.entry((node, set)).or_insert_with(|| {
                    work += 25;
                    let (needs, labels) = (self.completion.needs(node, set), Vec::with_capacity(1));
                    self.fronts.push(Front { node, set, approach, needs, is_listed: false, labels });
                    self.fronts.len() as u32 - 1
                })
            });
            let (front, id) = (&mut self.fronts[at as usize], self.history.len() as u32);
            if front.needs.fits(room) {
                let (is_new, compared) = front.insert(Label { cost, room, id, is_settled: false });
                work += 4 + compared / 4;
                if is_new {
                    self.history.push((at, derivation));
                    self.queue.push((self.bound + cost + ahead).max(0.0), id);
                }
            }
        }
        self.dual.effort.spend(work);
    }

    fn extend(&mut self, node: u32, set: Set, label: Label) {
        let (problem, pods) = (self.dual.problem, set.count_ones() as usize);
        let speeds = members(set).map(|trip| problem.trips[trip].pod.max_speed_kmh);
        let speed_kmh = speeds.fold(f64::INFINITY, f64::min);
        for index in 0..self.entering.of(node as usize).len() {
            let (id, users) = self.entering.of(node as usize)[index];
            if set & !users == 0 {
                let arc = &self.dual.area.arcs[id as usize];
                let cost = label.cost + problem.split(pods).total(arc.street.tariff);
                let room = label.room - arc.street.usage(speed_kmh, problem.share(pods));
                self.offer(arc.from, set, [(cost, room, Derivation::Driven(id, label.id))]);
            }
        }
        let solo_limits = problem.trips[set.trailing_zeros() as usize].limits_if(false);
        if node == ORIGIN && (pods > 1 || label.cost <= solo_limits.padded().price) {
            self.offer(self.root, set, [(label.cost, Resources::UNLIMITED, Derivation::Departed(label.id))]);
        }
    }

    /// What a set's room shrinks by as it gets company: a lone trip's `max_cost` counts from then on.
    fn surcharge(&self, set: Set) -> Resources {
        let trip = &self.dual.problem.trips[set.trailing_zeros() as usize];
        let is_lower = set.is_power_of_two() && trip.limits.price < trip.solo_price;
        Resources {
            price: if is_lower { trip.solo_price - trip.limits.price } else { 0.0 },
            ..Resources::default()
        }
    }

    /// Merges a label that has just been settled with those that were settled at its node before.
    fn merge(&mut self, at: u32, place: usize) {
        let front = &self.fronts[at as usize];
        let (node, set, label) = (front.node, front.set, front.labels[place]);
        let (mut forbidden, mut capacity) = (set, MAX_TRIPS);
        if node != self.root {
            forbidden = members(set).fold(set, |forbidden, trip| forbidden | !self.compatible[trip]);
            capacity = self.dual.problem.max_size - set.count_ones() as usize;
        }
        let excess = label.cost + front.approach.0;
        let most = self.gap - excess - front.approach.1;
        let room = label.room - self.surcharge(set);
        // A cheaper label has been merged already. This one adds only where its greater room counts.
        let cheaper = front.labels[..place].last().filter(|label| label.is_settled);
        let covered = cheaper.map(|label| label.room - self.surcharge(set));

        let mut listed = std::mem::take(&mut self.listed[node as usize]);
        let mut merged = Vec::new();
        self.dual.effort.spend(listed.len() / 5);
        for other in listed.iter().filter(|other| (other.set & forbidden == 0) & (other.excess < most)) {
            if other.set.count_ones() as usize > capacity {
                continue;
            }
            let (front, surcharge) = (&self.fronts[other.front as usize], self.surcharge(other.set));
            for its in front
                .labels
                .iter()
                .filter(|its| its.is_settled)
                .take_while(|its| its.cost + front.approach.0 < most)
            {
                self.dual.effort.spend(1);
                let least = room.min(its.room - surcharge);
                if covered.is_none_or(|covered| !least.fits(covered)) {
                    merged.push((label.cost + its.cost, least, Derivation::Merged(label.id, its.id)));
                }
                if least == room {
                    break;
                }
            }
            self.dual.effort.spend(4);
            if !merged.is_empty() {
                self.offer(node, set | other.set, merged.drain(..));
            }
        }
        if !std::mem::replace(&mut self.fronts[at as usize].is_listed, true) {
            listed.push(Listed { set, excess, front: at });
        } else if covered.is_none() {
            listed
                .iter_mut()
                .filter(|own| own.front == at)
                .for_each(|own| own.excess = own.excess.min(excess));
        }
        self.listed[node as usize] = listed;
    }

    fn tree(&self, last: u32) -> Tree {
        let (problem, area) = (self.dual.problem, &self.dual.area);
        let mut tree = Tree::new(problem.origin);
        let mut stack = vec![(last, 0)];
        while let Some((id, step)) = stack.pop() {
            match self.history[id as usize] {
                (at, Derivation::Arrived) => {
                    tree.ends.push((self.fronts[at as usize].set.trailing_zeros() as usize, step))
                }
                (_, Derivation::Driven(arc, next)) => {
                    stack.push((next, tree.grow(problem, step, area.edges(arc))))
                }
                (_, Derivation::Merged(a, b)) => stack.extend([(a, step), (b, step)]),
                (_, Derivation::Departed(platoon)) => stack.push((platoon, step)),
            }
        }
        tree
    }
}
