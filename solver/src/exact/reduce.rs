//! Drops the links that no better plan can use.

use super::area::Moves;
use super::corridor::Sweep;
use super::dual::{Dual, least_usage};
use crate::distance::Way;
use crate::usage::Usage;

impl Dual<'_> {
    /// Keeps only links on paths that raise the bound by less than `gap`. `released` are weights
    /// from the last evaluation: with them, each trip in turn can be charged all the slack.
    pub(crate) fn reduce(&mut self, released: &[f64], gap: f64) {
        let (area, effort) = (&self.area, self.effort);
        let slack = self.slack(released);
        let weight = |link: usize| released[link] + slack[area.links[link].arc as usize];
        let mut keep = vec![false; area.links.len()];
        let mut forward = Sweep::default();
        for (trip, lightest) in self.lightest.iter().enumerate() {
            if effort.is_over() {
                return;
            }
            let most = lightest.weight + gap;
            self.sweep.run(
                (area, trip, Way::To),
                effort,
                |link, _, here| here + weight(link),
                |_, _, here| here <= most,
            );
            let ahead = &self.sweep.distance;
            let reach = |link, next: usize, here| {
                let there = here + weight(link);
                keep[link] = there + ahead[next] <= most;
                if keep[link] { there } else { f64::INFINITY }
            };
            forward.run((area, trip, Way::From), effort, reach, |_, _, _| true);
            if lightest.binding != Usage::UNLIMITED {
                let [before, after] = [Way::From, Way::To]
                    .map(|way| least_usage((area, trip, way), lightest.binding, |link| keep[link], effort));
                for link in area.links_of(trip) {
                    let arc = area.arc_of(link);
                    keep[link] &= (before[arc.from as usize] + area.usage[link] + after[arc.to as usize])
                        .fits(lightest.binding);
                }
            }
        }
        self.narrow(&keep);
    }

    fn narrow(&mut self, keep: &[bool]) {
        let (area, Moves { arcs, links: moved }) =
            self.area.narrow(self.problem, |link| keep[link], self.effort);
        let (mut weights, mut floors) = (vec![0.0; area.links.len()], vec![0.0; area.links.len()]);
        let mut flows = vec![0.0; area.links.len()];
        for (old, new) in moved.iter().enumerate().filter_map(|(old, &new)| Some((old, new? as usize))) {
            weights[new] += self.weights[old];
            floors[new] += self.floors[old];
            flows[new] = self.flows[old];
        }
        let sets = self.rivals.sets;
        let mut shared = vec![0.0; area.arcs.len() * sets];
        for (old, new) in arcs.iter().enumerate().filter_map(|(old, &new)| Some((old, new?))) {
            (0..sets).for_each(|set| shared[new * sets + set] += self.shared[old * sets + set]);
        }
        (self.floors, self.shared) = (floors, shared);
        for (lightest, trip) in self.lightest.iter_mut().zip(&self.problem.trips) {
            let path: Option<Vec<_>> = lightest.path.iter().map(|&link| moved[link as usize]).collect();
            lightest.path = path.unwrap_or_default();
            lightest.path.dedup();
            // With less company to be had, it may now be too dear.
            let price: f64 = lightest.path.iter().map(|&link| area.usage[link as usize].price).sum();
            if price > trip.widest_limits().price {
                lightest.path.clear();
            }
            lightest.rest.clear();
        }
        (self.area, self.weights, self.flows) = (area, weights, flows);
        self.spread();
    }
}
