//! Sets of trips that cannot all be in one group, so that an arc can be charged more than once.

use crate::problem::Problem;

/// The most sets, for each trip and in all.
const SETS_PER_TRIP: usize = 3;
const MAX_SETS: usize = 64;

/// Each set gives its trips a **stake**, such that the stakes in any one group add up to 1 at most.
pub(super) struct Rivals {
    pub(super) sets: usize,
    /// By trip: each set that it is in, and its stake there.
    pub(super) stakes: Vec<Vec<(usize, f64)>>,
}

impl Rivals {
    /// One set of all trips where they outnumber a platoon's seats, and cliques of trips that do
    /// not suit each other, those with the dearest routes first.
    pub(super) fn new(problem: &Problem<'_>) -> Self {
        let trips = problem.trips.len();
        let mut rivals = Self { sets: 0, stakes: vec![Vec::new(); trips] };
        if problem.max_size < trips {
            rivals.add(0..trips, 1.0 / problem.max_size as f64);
        }
        if !problem.is_choosy() {
            return rivals;
        }
        let mut order: Vec<_> = (0..trips).collect();
        order.sort_by(|&a, &b| problem.trips[b].least_cost.total_cmp(&problem.trips[a].least_cost));
        order.truncate(MAX_SETS);
        let mut cliques: Vec<Vec<usize>> = Vec::new();
        for (place, &a) in order.iter().enumerate() {
            for &b in order[..place].iter().filter(|&&b| !problem.suit(a, b)) {
                if rivals.sets >= MAX_SETS.min(SETS_PER_TRIP * trips) {
                    return rivals;
                }
                if cliques.iter().any(|clique| clique.contains(&a) && clique.contains(&b)) {
                    continue;
                }
                let mut clique = vec![a, b];
                for &next in &order {
                    if clique.iter().all(|&member| member != next && !problem.suit(member, next)) {
                        clique.push(next);
                    }
                }
                rivals.add(clique.iter().copied(), 1.0);
                cliques.push(clique);
            }
        }
        rivals
    }

    fn add(&mut self, trips: impl Iterator<Item = usize>, stake: f64) {
        trips.for_each(|trip| self.stakes[trip].push((self.sets, stake)));
        self.sets += 1;
    }

    /// What `parts`, one for each set, come to for a trip.
    #[inline]
    pub(super) fn charge(&self, trip: u32, parts: &[f64]) -> f64 {
        self.stakes[trip as usize].iter().fold(0.0, |sum, &(set, stake)| sum + stake * parts[set])
    }
}
