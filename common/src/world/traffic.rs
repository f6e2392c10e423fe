//! Traffic over time: a run falls into periods, each with its own costs and closures.

use serde::{Deserialize, Serialize};

use super::EdgeCost;
use crate::units::{DEFAULT_SPEED_KMH, Time};
use crate::{EdgeId, Network};

/// What a [`Change`] does to its streets.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effect {
    /// Multiplies their density. Changes that overlap multiply each other.
    Scale(f64),
    /// Nobody may enter them.
    Close,
}

/// A change in traffic.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// When it begins.
    pub at_s: Time,
    /// When it ends, if it does.
    pub until_s: Option<Time>,
    /// Its streets, or none for the whole city.
    pub edges: Option<Vec<EdgeId>>,
    /// What it does.
    effect: Effect,
}

impl Change {
    /// A change to the whole city, for good.
    pub fn new(at_s: Time, effect: Effect) -> Self {
        Self { at_s, until_s: None, edges: None, effect }
    }
}

/// A stretch of time in which no change begins or ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Period(usize);

impl Period {
    /// The city before any change.
    pub const FIRST: Period = Period(0);
}

/// The network as it is in each period.
#[derive(Debug, Clone)]
pub struct Traffic {
    /// By rising start. The first starts before all time.
    periods: Vec<(Time, Network)>,
}

impl Traffic {
    pub(super) fn new(network: &Network, cost: EdgeCost, changes: &[Change]) -> Self {
        let mut starts: Vec<_> =
            changes.iter().flat_map(|change| [Some(change.at_s), change.until_s]).flatten().collect();
        starts.push(Time(f64::NEG_INFINITY));
        starts.sort_unstable();
        starts.dedup();
        Self {
            periods: starts.into_iter().map(|start| (start, priced(network, cost, changes, start))).collect(),
        }
    }

    /// The period that holds `time`.
    pub fn period(&self, time: Time) -> Period {
        Period(self.periods.partition_point(|(start, _)| *start <= time).saturating_sub(1))
    }

    /// The network in a period.
    pub fn network(&self, period: Period) -> &Network {
        &self.periods[period.0].1
    }

    /// The network at a time.
    pub fn at(&self, time: Time) -> &Network {
        self.network(self.period(time))
    }

    /// The periods after `period`, each with its start.
    pub fn after(&self, period: Period) -> impl Iterator<Item = (Period, Time)> {
        self.periods.iter().enumerate().skip(period.0 + 1).map(|(index, (start, _))| (Period(index), *start))
    }

    /// Whether anything ever changes.
    pub fn changes(&self) -> bool {
        self.periods.len() > 1
    }
}

fn priced(network: &Network, cost: EdgeCost, changes: &[Change], now: Time) -> Network {
    let mut scales = vec![Some(1.0); network.edges().len()];
    for change in
        changes.iter().filter(|change| change.at_s <= now && change.until_s.is_none_or(|end| now < end))
    {
        let apply = |scale: &mut Option<f64>| {
            *scale = match change.effect {
                Effect::Scale(factor) => scale.map(|scale| scale * factor),
                Effect::Close => None,
            };
        };
        match &change.edges {
            None => scales.iter_mut().for_each(apply),
            Some(edges) => {
                edges.iter().for_each(|edge| scales.get_mut(edge.index()).into_iter().for_each(apply))
            }
        }
    }
    network.repriced(|id, edge| {
        scales[id.index()].map(|scale| match cost {
            EdgeCost::Density => edge.density * scale,
            EdgeCost::Length => edge.length_m,
            EdgeCost::Time => edge.seconds(edge.speed_kmh.unwrap_or(DEFAULT_SPEED_KMH)),
        })
    })
}

/// Something costly that is made for a period's network, such as a solver, kept for the few
/// periods that were last asked for.
#[derive(Debug)]
pub struct PerPeriod<T> {
    traffic: Traffic,
    make: fn(Network) -> T,
    /// The most recently used is last.
    kept: Vec<(Period, T)>,
}

impl<T> PerPeriod<T> {
    const KEPT: usize = 3;

    /// Makes nothing until it is asked.
    pub fn new(traffic: Traffic, make: fn(Network) -> T) -> Self {
        Self { traffic, make, kept: Vec::new() }
    }

    /// The one for `period`.
    pub fn get(&mut self, period: Period) -> &mut T {
        if let Some(position) = self.kept.iter().position(|(kept, _)| *kept == period) {
            self.kept[position..].rotate_left(1);
        } else {
            if self.kept.len() == Self::KEPT {
                self.kept.remove(0);
            }
            self.kept.push((period, (self.make)(self.traffic.network(period).clone())));
        }
        let last = self.kept.len() - 1;
        &mut self.kept[last].1
    }
}
