//! Traffic over time: a run falls into periods, each with its own costs and closures.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::World;
use super::costs::{CostParts, Costs};
use super::recent::Recent;
use super::rules::{EdgeCost, Rules};
use super::signals::Signals;
use super::timeline::{Factor, Timeline, product};
use crate::units::{DEFAULT_SPEED_KMH, Time};
use crate::{EdgeId, Network, Tariff};

/// For how many periods the network is kept. One round of messages can touch several.
const KEPT: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effect {
    /// Multiplies their density. Changes that overlap multiply each other.
    Scale(f64),
    /// Nobody may enter them.
    Close,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    pub at_s: Time,
    pub until_s: Option<Time>,
    /// Its streets, or none for the whole city.
    pub edges: Option<Vec<EdgeId>>,
    effect: Effect,
}

impl Change {
    /// A change to the whole city, for good.
    pub fn new(at_s: Time, effect: Effect) -> Self {
        Self { at_s, until_s: None, edges: None, effect }
    }
}

/// A stretch of time in which no change begins or ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Period(pub(crate) usize);

impl Period {
    /// The city before any change.
    pub const FIRST: Period = Period(0);
}

/// The network as it is in each period. Cloning it is cheap.
#[derive(Debug, Clone)]
pub struct Traffic(Arc<Periods>);

#[derive(Debug)]
struct Periods {
    /// Before any change.
    first: Network,
    cost: EdgeCost,
    costs: Costs,
    signals: Signals,
    /// Rising. The first is before all time.
    starts: Vec<Time>,
    /// When closures end, rising.
    reopenings: Vec<Time>,
    everywhere: Timeline,
    by_edge: FxHashMap<EdgeId, Timeline>,
    recent: Mutex<Recent<Period, Network>>,
    lent: Lent,
}

/// Only the deprecated [`Traffic::network`] fills this.
type Lent = OnceLock<Box<[OnceLock<Network>]>>;

impl Traffic {
    pub(super) fn new(World { network, rules, changes, costs }: &World) -> Self {
        let sorted = |mut times: Vec<Time>| {
            times.sort_unstable();
            times.dedup();
            times
        };
        let (mut starts, mut reopenings) = (vec![Time(f64::NEG_INFINITY)], Vec::new());
        let (mut everywhere, mut by_edge) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for change in changes {
            let factor = match change.effect {
                Effect::Scale(factor) => Some(factor),
                Effect::Close => None,
            };
            starts.extend([Some(change.at_s), change.until_s].into_iter().flatten());
            reopenings.extend(change.until_s.filter(|_| factor.is_none()));
            let span = (change.at_s, change.until_s, factor);
            match &change.edges {
                None => everywhere.push(span),
                Some(edges) => edges.iter().for_each(|&edge| by_edge.entry(edge).or_default().push(span)),
            }
        }
        let starts = sorted(starts);
        let mut periods = Periods {
            first: network.clone(),
            cost: rules.cost,
            costs: costs.clone().unwrap_or_default(),
            signals: rules.signals,
            reopenings: sorted(reopenings),
            everywhere: Timeline::new(&everywhere),
            by_edge: by_edge.into_iter().map(|(edge, spans)| (edge, Timeline::new(&spans))).collect(),
            recent: Mutex::new(Recent::new(KEPT)),
            lent: Lent::new(),
            starts,
        };
        periods.first = periods.priced(Period::FIRST);
        Self(Arc::new(periods))
    }

    #[inline]
    pub fn period(&self, time: Time) -> Period {
        Period(self.0.starts[1..].partition_point(|&start| start <= time))
    }

    /// The streets before any change, and so all that no change alters about them.
    #[inline]
    pub fn layout(&self) -> &Network {
        &self.0.first
    }

    pub(crate) fn starts(&self) -> &[Time] {
        &self.0.starts
    }

    pub(crate) fn lent(&self) -> &Lent {
        &self.0.lent
    }

    pub fn changes(&self) -> bool {
        self.0.starts.len() > 1
    }

    /// A network that stays at the costs that it has.
    pub fn steady(network: &Network) -> Self {
        let mut traffic = Self::new(&World::new(network.clone(), Rules::default()));
        if let Some(periods) = Arc::get_mut(&mut traffic.0) {
            periods.first = network.clone();
        }
        traffic
    }

    #[inline]
    pub fn streets_in(&self, period: Period) -> Cow<'_, Network> {
        if period == Period::FIRST {
            return Cow::Borrowed(&self.0.first);
        }
        let mut recent = self.0.recent.lock().unwrap_or_else(PoisonError::into_inner);
        Cow::Owned(recent.get_or_make(period, |_| self.0.priced(period)).clone())
    }

    #[inline]
    pub fn streets_at(&self, time: Time) -> Cow<'_, Network> {
        self.streets_in(self.period(time))
    }

    /// The prices, if the run is in money.
    #[inline]
    pub fn costs(&self) -> Option<&Costs> {
        (self.0.cost == EdgeCost::Money).then_some(&self.0.costs)
    }

    /// What a street costs at a time, by what the money is for, if the run is in money.
    #[inline]
    pub fn cost_parts(&self, edge: EdgeId, time: Time) -> Option<CostParts> {
        Some(self.costs()?.parts(self.0.first.edge(edge), self.0.factor(edge, time)?))
    }

    pub fn is_open(&self, edge: EdgeId, time: Time) -> bool {
        self.0.first.is_open(edge) && self.0.factor(edge, time).is_some()
    }

    /// The moments after `time` at which a closure ends.
    pub fn reopenings(&self, time: Time) -> &[Time] {
        &self.0.reopenings[self.0.reopenings.partition_point(|&end| end <= time)..]
    }
}

impl Periods {
    fn factor(&self, edge: EdgeId, time: Time) -> Factor {
        product(self.everywhere.at(time), self.by_edge.get(&edge).map_or(Some(1.0), |own| own.at(time)))
    }

    fn priced(&self, period: Period) -> Network {
        self.first.with_tariffs(|id, edge| {
            let scale = self.factor(id, self.starts[period.0])?;
            let (shared, own) = match self.cost {
                EdgeCost::Density => (edge.density * scale, 0.0),
                EdgeCost::Length => (edge.length_m, 0.0),
                EdgeCost::Time => (edge.seconds(edge.speed_kmh.unwrap_or(DEFAULT_SPEED_KMH)), 0.0),
                EdgeCost::Money => {
                    let parts = self.costs.parts(edge, scale);
                    (parts.shared(), parts.own())
                }
            };
            let delay_s = self.signals.at_end_of(edge).map_or(0.0, |signal| signal.mean_delay_s());
            Some(Tariff { shared, own, delay_s })
        })
    }
}
