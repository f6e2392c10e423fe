//! Clique and capacity inequalities: sets of trips that cannot all be in one group, so that the
//! bound can charge an arc once for each group that they need.

use crate::problem::Problem;

/// The most sets, for each trip and in all.
const SETS_PER_TRIP: usize = 3;
const MAX_SETS: usize = 64;

/// Each set gives its trips a coefficient, such that the coefficients in any one group add up to 1 at most.
pub(super) struct ConflictCliques {
    pub(super) sets: usize,
    /// By trip: each set that it is in, and its coefficient there.
    pub(super) coefficients: Vec<Vec<(usize, f64)>>,
}

impl ConflictCliques {
    /// One set of all trips where there are more than a platoon holds, and cliques of trips that do
    /// not suit each other, those with the dearest routes first.
    pub(super) fn new(problem: &Problem<'_>) -> Self {
        let trips = problem.trips.len();
        let mut found = Self { sets: 0, coefficients: vec![Vec::new(); trips] };
        if problem.max_size < trips {
            found.add(0..trips, 1.0 / problem.max_size as f64);
        }
        if !problem.has_incompatibilities() {
            return found;
        }
        let mut order: Vec<_> = (0..trips).collect();
        order.sort_by(|&a, &b| problem.trips[b].least_cost.total_cmp(&problem.trips[a].least_cost));
        order.truncate(MAX_SETS);
        let mut cliques: Vec<Vec<usize>> = Vec::new();
        for (place, &a) in order.iter().enumerate() {
            for &b in order[..place].iter().filter(|&&b| !problem.are_compatible(a, b)) {
                if found.sets >= MAX_SETS.min(SETS_PER_TRIP * trips) {
                    return found;
                }
                if cliques.iter().any(|clique| clique.contains(&a) && clique.contains(&b)) {
                    continue;
                }
                let mut clique = vec![a, b];
                for &next in &order {
                    if clique.iter().all(|&member| member != next && !problem.are_compatible(member, next)) {
                        clique.push(next);
                    }
                }
                found.add(clique.iter().copied(), 1.0);
                cliques.push(clique);
            }
        }
        found
    }

    fn add(&mut self, trips: impl Iterator<Item = usize>, coefficient: f64) {
        trips.for_each(|trip| self.coefficients[trip].push((self.sets, coefficient)));
        self.sets += 1;
    }

    /// What `parts`, one for each set, come to for a trip.
    #[inline]
    pub(super) fn charge(&self, trip: u32, parts: &[f64]) -> f64 {
        self.coefficients[trip as usize]
            .iter()
            .fold(0.0, |sum, &(set, coefficient)| sum + coefficient * parts[set])
    }
}
