//! Draws a node in either zone for each trip, and routes it.

use platoon_model::NodeId;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::routing::{self, Journey};
use crate::draft::Trips;
use crate::remarks::Remarks;
use crate::streets::Streets;

/// Past this many trips, one draw stands for several.
const MAX_DRAWS: f64 = 1e6;
/// Each origin takes a search of the network. Past this many origins times edges, trips start from
/// a sample of each zone's nodes.
const MAX_SCANS: usize = 300_000_000;

/// The flows that `trips` give, and words that say so.
pub(super) fn assign(
    streets: &Streets,
    zones: &[Vec<NodeId>],
    trips: &[Trips],
    file: &str,
    seed: u64,
    remarks: &mut Remarks,
) -> (Vec<f64>, String) {
    let total: f64 = trips.iter().map(|trips| trips.volume).sum();
    let (flows, unrouted) = draw(streets, zones, trips, usize::MAX, seed);
    if unrouted >= 0.5 {
        remarks
            .warn(format!("{unrouted:.0} of the {total:.0} trips in {file} have no route, and are left out"));
    }
    (flows, format!("from the {:.0} trips in {file} (seed {seed})", total + 0.0))
}

/// The flows of trips between any two nodes, to no scale.
pub(super) fn at_random(streets: &Streets, seed: u64) -> Vec<f64> {
    let trips = Trips { from: 0, to: 0, volume: 20.0 * streets.nodes.len() as f64 };
    draw(streets, std::slice::from_ref(&streets.nodes), &[trips], 400, seed).0
}

fn draw(
    streets: &Streets,
    zones: &[Vec<NodeId>],
    trips: &[Trips],
    most_origins: usize,
    seed: u64,
) -> (Vec<f64>, f64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let searches = most_origins.min(MAX_SCANS / streets.links.len().max(1));
    let members = zones.iter().map(Vec::len).sum::<usize>().max(1);
    let origins: Vec<Vec<_>> = zones
        .iter()
        .map(|nodes| nodes.sample(&mut rng, (nodes.len() * searches).div_ceil(members)).copied().collect())
        .collect();
    let per_draw = (trips.iter().map(|trips| trips.volume).sum::<f64>() / MAX_DRAWS).max(1.0);
    let (mut journeys, mut unplaced) = (Vec::new(), 0.0);
    for trips in trips {
        let draws = (trips.volume / per_draw).ceil();
        let vehicles = trips.volume / draws;
        for _ in 0..draws as usize {
            match origins[trips.from].choose(&mut rng).zip(zones[trips.to].choose(&mut rng)) {
                Some((&from, &to)) => journeys.push(Journey { from, to, vehicles }),
                None => unplaced += vehicles,
            }
        }
    }
    let (flows, unrouted) = routing::load(streets, journeys);
    (flows, unrouted + unplaced)
}
