//! Seeded orders, for a scenario that brings none.

use platoon_input::Fault;
use platoon_model::units::Time;
use platoon_model::{Network, NodeId, Order, ProviderId};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// How many orders to make, and when.
#[derive(Clone)]
pub(crate) struct Demand {
    pub(crate) count: usize,
    pub(crate) from_s: f64,
    pub(crate) over_s: f64,
    /// The proportions in which equal parts of that time get orders; with none, they are uniform.
    pub(crate) profile: Vec<f64>,
    pub(crate) window_s: Option<f64>,
}

impl Demand {
    /// The share of its time by which this share of the orders is released. `totals` are the profile's running sums.
    fn progress(&self, totals: &[f64], share: f64) -> f64 {
        let Some(all) = totals.last() else { return share };
        let part = totals.partition_point(|&total| total <= share * all).min(totals.len() - 1);
        let within = 1.0 - (totals[part] - share * all) / self.profile[part].max(f64::MIN_POSITIVE);
        (part as f64 + within.clamp(0.0, 1.0)) / totals.len() as f64
    }
}

/// Where a provider's pods start: anywhere, if it has no depot of either kind.
pub(crate) struct Depots {
    pub(crate) provider: ProviderId,
    pub(crate) named: Vec<NodeId>,
    /// How many more to draw.
    pub(crate) random: usize,
}

/// Orders with uniform providers and destinations, numbered by release. It also draws the random depots.
pub(crate) fn orders(
    network: &Network,
    demand: &Demand,
    providers: &mut [Depots],
    seed: u64,
) -> Result<Vec<Order>, Fault> {
    // Outside the part where every node reaches every other, orders would often have no route.
    let mut places = network.largest_component();
    if places.len() < 2 {
        places = network.node_ids().collect();
    }
    if places.len() < 2 {
        return Err(Fault::new("orders cannot be generated on a network with fewer than two nodes"));
    }
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    for depots in providers.iter_mut() {
        depots.named.extend((0..depots.random.min(places.len())).map(|_| *pick(&places, &mut random)));
    }
    let totals: Vec<f64> = demand
        .profile
        .iter()
        .scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        })
        .collect();
    let mut releases: Vec<_> = (0..demand.count)
        .map(|_| demand.from_s + demand.progress(&totals, random.random()) * demand.over_s)
        .map(|release_s| Time((release_s * 10.0).floor() / 10.0))
        .collect();
    releases.sort_unstable();

    let order = |(number, release): (usize, Time)| {
        let depots = pick(providers, &mut random);
        let origin = *pick(if depots.named.is_empty() { &places } else { &depots.named }, &mut random);
        let mut destination = origin;
        while destination == origin {
            destination = *pick(&places, &mut random);
        }
        let mut order =
            Order::new(format!("o{number}"), depots.provider.clone(), origin, destination, release);
        order.deadline_s = demand.window_s.map(|window_s| release + window_s);
        order
    };
    Ok((1..).zip(releases).map(order).collect())
}

fn pick<'a, T>(items: &'a [T], random: &mut ChaCha8Rng) -> &'a T {
    // Drawn as a u64, so that the stream does not depend on the machine's word size.
    &items[random.random_range(0..items.len() as u64) as usize]
}
