//! The orders that a page follows, each with all its legs, partners and negotiations.

use std::io;

use platoon_common::results::{NegotiationRecord, NegotiationStep as Step, Results, Trip, TripStatus};
use platoon_common::{PodId, ProviderId};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::json::embeddable;
use super::map::Map;
use super::numbering::Numbering;
use crate::itineraries::Itineraries;
use crate::style::as_printed;

/// More pods than this would hide the map and slow the replay.
const MAX_ORDERS: usize = 20_000;

/// Origin, destination, status, release, arrival, delay, wait, length, alone cost, price, transfers.
type TripRow =
    (Option<usize>, Option<usize>, TripStatus, f64, Option<f64>, Option<f64>, f64, f64, f64, f64, f64);
/// Departure, arrival, pods, streets.
type LegRow = (f64, f64, Vec<usize>, Vec<usize>);
/// The word for its kind, provider, the word for its reason, and figures that depend on the kind.
type StepRow = (usize, Option<usize>, usize, Vec<f64>);
/// Time, the word for the node, the followed pods that it concerned, steps.
type TalkRow = (f64, usize, Vec<usize>, Vec<StepRow>);

#[derive(Serialize)]
struct Replay<'a> {
    /// Id and provider: first of the followed orders, then of their other partners.
    pods: Vec<(&'a PodId, Option<usize>)>,
    /// Of the followed orders.
    trips: Vec<TripRow>,
    legs: Vec<LegRow>,
    talks: Vec<TalkRow>,
    words: Vec<&'a str>,
}

/// The replay, as JSON of at most `max_bytes`, of as many orders as then fit.
pub(super) fn sample(
    results: &Results,
    itineraries: &Itineraries,
    map: &Map,
    max_bytes: usize,
) -> io::Result<Vec<u8>> {
    let talks = talks(&results.negotiations);
    let mut count = results.trips.len().min(MAX_ORDERS);
    loop {
        let json =
            embeddable(&Replay::new(results, itineraries, map, &talks, &spread(results.trips.len(), count)))?;
        if json.len() <= max_bytes || count == 0 {
            return Ok(json);
        }
        count = (0.85 * count as f64 * max_bytes as f64 / json.len() as f64) as usize;
    }
}

/// `count` of the numbers below `all`, evenly spread. Steps of the golden ratio fall in with no
/// pattern in the orders, as every fourth order would with four providers that take turns.
fn spread(all: usize, count: usize) -> Vec<usize> {
    let mut chosen: Vec<usize> = (0..all).collect();
    chosen.sort_unstable_by_key(|&index| (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    chosen.truncate(count);
    chosen.sort_unstable();
    chosen
}

/// The steps about one plan, and the pods whose terms it would change.
type Talk<'a> = (Vec<&'a NegotiationRecord>, &'a [PodId]);

fn talks(records: &[NegotiationRecord]) -> Vec<Talk<'_>> {
    let (mut open, mut talks) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for record in records {
        open.entry(&record.meeting).or_default().push(record);
        if let Step::Outcome { pods, .. } = &record.step {
            talks.extend(open.remove(&record.meeting).map(|steps| (steps, pods.as_slice())));
        }
    }
    talks
}

impl<'a> Replay<'a> {
    fn new(
        results: &'a Results,
        itineraries: &Itineraries,
        map: &Map,
        talks: &[Talk<'a>],
        followed: &[usize],
    ) -> Self {
        let providers = Numbering::of(results.summary.providers.iter().map(|provider| &provider.name));
        let mut pods = Numbering::of(followed.iter().copied());

        let mut words = Numbering::of([]);
        let mut talk_rows = Vec::new();
        for (steps, concerned) in talks {
            let concerned: Vec<_> =
                concerned.iter().filter_map(|pod| pods.get(itineraries.position(pod)?)).collect();
            if !concerned.is_empty() {
                let (time, node) = (as_printed(steps[0].time_s.0, 2), words.number(steps[0].node.as_str()));
                let steps = steps.iter().filter_map(|step| step_row(step, &providers, &mut words));
                talk_rows.push((time, node, concerned, steps.collect()));
            }
        }

        let mut legs: Vec<usize> =
            followed.iter().flat_map(|&trip| itineraries.legs_of(trip)).copied().collect();
        legs.sort_unstable();
        legs.dedup();
        let leg_row = |leg: usize| {
            let leg = &results.legs[leg];
            let members =
                leg.pods.iter().filter_map(|pod| itineraries.position(pod)).map(|trip| pods.number(trip));
            let streets = leg.edges.iter().filter_map(|&edge| map.street_numbers.get(edge));
            (
                as_printed(leg.depart_s.0, 2),
                as_printed(leg.arrive_s.0, 2),
                members.collect(),
                streets.collect(),
            )
        };
        let legs = legs.into_iter().map(leg_row).collect();

        let pod_row =
            |&trip: &usize| (&results.trips[trip].order, providers.get(&results.trips[trip].provider));
        Self {
            pods: pods.items().iter().map(pod_row).collect(),
            trips: followed.iter().map(|&trip| trip_row(&results.trips[trip], map)).collect(),
            legs,
            talks: talk_rows,
            words: words.items().to_vec(),
        }
    }
}

fn trip_row(trip: &Trip, map: &Map) -> TripRow {
    let round = |value| as_printed(value, 2);
    (
        map.node_numbers.get(trip.origin),
        map.node_numbers.get(trip.destination),
        trip.status,
        round(trip.release_s.0),
        trip.arrival_s.map(|time| round(time.0)),
        trip.delay_s.map(round),
        round(trip.wait_s),
        round(trip.length_m),
        round(trip.alone_cost),
        round(trip.price),
        round(trip.transfers),
    )
}

fn step_row<'a>(
    record: &'a NegotiationRecord,
    providers: &Numbering<&ProviderId>,
    words: &mut Numbering<&'a str>,
) -> Option<StepRow> {
    let (kind, figures) = match &record.step {
        Step::Proposal { pods, price, fallback_price, transfer, .. } => {
            ("proposal", vec![pods.len() as f64, *price, *fallback_price, *transfer])
        }
        Step::Accept { .. } => ("accept", vec![]),
        Step::Counter { transfer, .. } => ("counter", vec![*transfer]),
        Step::Reject { .. } => ("reject", vec![]),
        Step::Vote { approved } => ("vote", approved.iter().map(|&plan| plan as f64).collect()),
        Step::Election { plans, chosen } => ("election", vec![*plans as f64, *chosen as f64]),
        Step::Outcome { agreed, saving, .. } => (if *agreed { "agreed" } else { "failed" }, vec![*saving]),
        _ => return None,
    };
    let provider = record.provider.as_ref().and_then(|name| providers.get(name));
    let figures = figures.into_iter().map(|figure| as_printed(figure, 2)).collect();
    Some((words.number(kind), provider, words.number(&record.reason), figures))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_fair_to_providers_that_take_turns_and_to_early_and_late_orders() {
        let sample = spread(100_000, 20_000);
        for part in 0..5 {
            let by_turn = sample.iter().filter(|&order| order % 5 == part).count();
            let by_time = sample.iter().filter(|&order| order / 20_000 == part).count();
            assert!(by_turn.abs_diff(4_000) < 40 && by_time.abs_diff(4_000) < 40, "{by_turn}, {by_time}");
        }
    }
}
