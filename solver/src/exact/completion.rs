//! Completion bounds for the exact search: the least that the way from the origin to a node adds.

use super::dual::{Dual, least_usage};
use super::front::{Set, members};
use super::paths::Dijkstra;
use crate::distance::Direction;
use crate::resources::Resources;

/// What the way to a node adds to the bound, for one trip.
#[derive(Clone, Copy, Default)]
struct Approach {
    /// The weight of the lightest way there, less that of the trip's whole lightest path.
    weight: f64,
    /// What the arcs' slack adds to that. A group pays it once.
    slack: f64,
}

pub(super) struct CompletionBounds {
    trips: usize,
    /// By node and trip. The root comes after the last node.
    approaches: Vec<Approach>,
    /// By trip and node: the least that the way there uses of what is enforced. Empty for none.
    needs: Vec<Vec<Resources>>,
}

impl CompletionBounds {
    /// Unfinished if the effort is over.
    pub(super) fn new(dual: &Dual<'_>, reduced: &[f64]) -> Self {
        let (area, effort, trips) = (&dual.area, dual.effort, dual.lightest.len());
        let slack = dual.slack(reduced);
        let mut approaches = vec![Approach::default(); (area.nodes + 1) * trips];
        let [mut plain, mut with_slack] = [Dijkstra::default(), Dijkstra::default()];
        for (trip, lightest) in dual.lightest.iter().enumerate().take_while(|_| !effort.is_over()) {
            let of = (area, trip, Direction::From);
            let plain = plain.all(of, effort, |link| reduced[link]);
            let with_slack =
                with_slack.all(of, effort, |link| reduced[link] + slack[area.links[link].arc as usize]);
            let both = plain.iter().zip(with_slack).chain([(&0.0, &0.0)]);
            for (approach, (plain, with_slack)) in approaches[trip..].iter_mut().step_by(trips).zip(both) {
                *approach =
                    Approach { weight: plain - lightest.weight, slack: (with_slack - plain).max(0.0) };
            }
        }
        Self { trips, approaches, needs: vec![Vec::new(); trips] }
    }

    pub(super) fn enforce(&mut self, dual: &Dual<'_>, trip: usize, limits: Resources) {
        if limits != Resources::UNLIMITED {
            self.needs[trip] =
                least_usage((&dual.area, trip, Direction::From), limits, |_| true, dual.effort);
        }
    }

    /// What a label adds to the bound besides its cost: its trips' own part, and the slack.
    #[inline]
    pub(super) fn approach(&self, node: u32, set: Set) -> (f64, f64) {
        let approaches = &self.approaches[node as usize * self.trips..];
        members(set).map(|trip| approaches[trip]).fold((0.0, 0.0), |(weight, slack), approach| {
            (weight + approach.weight, if approach.slack > slack { approach.slack } else { slack })
        })
    }

    /// The least room that a label must have.
    pub(super) fn needs(&self, node: u32, set: Set) -> Resources {
        let needs = members(set).filter_map(|trip| self.needs[trip].get(node as usize));
        needs.fold(Resources::default(), |most, &needs| most.zip(needs, f64::max))
    }
}
