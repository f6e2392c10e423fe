//! Reduced-cost fixing: drops the links that no better plan can use.

use super::area::narrow::Renumbering;
use super::dual::{Dual, least_usage};
use super::paths::Dijkstra;
use crate::distance::Direction;
use crate::resources::Resources;

impl Dual<'_> {
    /// Keeps only links on paths that raise the bound by less than `gap`. `reduced` are weights
    /// from the last evaluation: with them, each trip in turn can be charged all the slack.
    pub(crate) fn reduce(&mut self, reduced: &[f64], gap: f64) {
        let (area, effort) = (&self.area, self.effort);
        let slack = self.slack(reduced);
        let weight = |link: usize| reduced[link] + slack[area.links[link].arc as usize];
        let mut keep = vec![false; area.links.len()];
        let mut forward = Dijkstra::default();
        for (trip, lightest) in self.lightest.iter().enumerate() {
            if effort.is_over() {
                return;
            }
            let most = lightest.weight + gap;
            let extend = |link, _, here| here + weight(link);
            self.dijkstra.run((area, trip, Direction::To), effort, extend, |_, _, here| here <= most);
            let ahead = &self.dijkstra.distance;
            let reach = |link, next: usize, here| {
                let there = here + weight(link);
                keep[link] = there + ahead[next] <= most;
                if keep[link] { there } else { f64::INFINITY }
            };
            forward.run((area, trip, Direction::From), effort, reach, |_, _, _| true);
            if lightest.binding != Resources::UNLIMITED {
                let [before, after] = [Direction::From, Direction::To].map(|direction| {
                    least_usage((area, trip, direction), lightest.binding, |link| keep[link], effort)
                });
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
        let (area, Renumbering { arcs, links: moved }) =
            self.area.narrow(self.problem, |link| keep[link], self.effort);
        let (mut weights, mut floors) = (vec![0.0; area.links.len()], vec![0.0; area.links.len()]);
        let mut flows = vec![0.0; area.links.len()];
        for (old, new) in moved.iter().enumerate().filter_map(|(old, &new)| Some((old, new? as usize))) {
            weights[new] += self.weights[old];
            floors[new] += self.floors[old];
            flows[new] = self.flows[old];
        }
        let sets = self.cliques.sets;
        let mut multipliers = vec![0.0; area.arcs.len() * sets];
        for (old, new) in arcs.iter().enumerate().filter_map(|(old, &new)| Some((old, new?))) {
            (0..sets).for_each(|set| multipliers[new * sets + set] += self.multipliers[old * sets + set]);
        }
        (self.floors, self.multipliers) = (floors, multipliers);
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
