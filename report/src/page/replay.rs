//! The orders that a page follows, each with all its legs, partners and negotiations, and as large a
//! share of the empty trips.

use std::io;

use platoon_model::{MoveKind, PodId, ProviderId, VehicleId};
use platoon_results::{NegotiationRecord, NegotiationStep as Step, Recording, Trip, TripStatus};
use rustc_hash::FxHashMap;

use super::json::Lists;
use super::map::Map;
use super::numbering::Numbering;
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

/// All that drove, by position: first the orders, and then the empty trips.
struct Moves<'a> {
    trips: &'a [Trip],
    empty: Vec<(PodId, ProviderId)>,
    position: FxHashMap<PodId, usize>,
    /// When each was ready to leave, and which pod it was, where a fleet made it.
    starts: FxHashMap<usize, (f64, VehicleId)>,
}

impl<'a> Moves<'a> {
    fn of(recording: &'a Recording) -> io::Result<Self> {
        let trips = &recording.trips;
        let position = trips.iter().map(|trip| trip.order.clone()).zip(0..).collect();
        let mut moves = Self { trips, empty: Vec::new(), position, starts: FxHashMap::default() };
        recording.moves.each(|record| {
            if record.kind == MoveKind::Empty {
                moves.position.insert(record.id.clone(), trips.len() + moves.empty.len());
                moves.empty.push((record.id.clone(), record.provider.clone()));
            }
            let start = (as_printed(record.start_s.0, 2), record.vehicle.clone());
            moves.starts.extend(moves.position.get(&record.id).map(|&position| (position, start)));
            Ok(())
        })?;
        Ok(moves)
    }

    fn name(&self, position: usize) -> (&PodId, &ProviderId) {
        match position.checked_sub(self.trips.len()) {
            Some(empty) => (&self.empty[empty].0, &self.empty[empty].1),
            None => (&self.trips[position].order, &self.trips[position].provider),
        }
    }
}

/// The replay, as JSON of at most `max_bytes`, of as many orders as then fit.
pub(super) fn sample(recording: &Recording, map: &Map, max_bytes: usize) -> io::Result<Vec<u8>> {
    let (moves, orders) = (Moves::of(recording)?, recording.trips.len());
    let mut count = orders.min(MAX_ORDERS);
    loop {
        let mut followed = spread(orders, count);
        let empty = spread(moves.empty.len(), moves.empty.len() * count / orders.max(1));
        followed.extend(empty.into_iter().map(|position| orders + position));
        match replay(recording, map, &moves, &followed, Lists::new(max_bytes))?.finish() {
            Ok(json) => return Ok(json),
            Err(bytes) => count = (0.85 * count as f64 * max_bytes as f64 / bytes as f64) as usize,
        }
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

/// The lists of `ReplayData` in `web/data.d.ts`, for the moves at the positions in `followed`.
fn replay(
    recording: &Recording,
    map: &Map,
    moves: &Moves,
    followed: &[usize],
    mut lists: Lists,
) -> io::Result<Lists> {
    let providers = Numbering::of(recording.summary.providers.iter().map(|provider| &provider.name));
    let (position, decimals) = (&moves.position, if recording.summary.costs.is_some() { 4 } else { 2 });
    // First the followed moves, then their other partners.
    let mut pods = Numbering::of(followed.iter().copied());

    lists.begin("talks")?;
    let (mut words, mut open) = (Numbering::of([]), FxHashMap::<_, Vec<_>>::default());
    recording.negotiations.each(|record| {
        open.entry(record.meeting.clone()).or_default().push(record.clone());
        let Step::Outcome { pods: concerned, .. } = &record.step else { return Ok(()) };
        let steps = open.remove(&record.meeting).unwrap_or_default();
        let concerned: Vec<_> = concerned.iter().filter_map(|pod| pods.get(*position.get(pod)?)).collect();
        if concerned.is_empty() {
            return Ok(());
        }
        let (time, node) = (as_printed(record.time_s.0, 2), words.number(record.node.to_string()));
        let steps = steps.iter().map(|step| step_row(step, &providers, decimals, &mut words)).collect();
        lists.push::<TalkRow>(&(time, node, concerned, steps))
    })?;
    lists.begin("words")?;
    words.items().iter().try_for_each(|word| lists.push(word))?;

    lists.begin("legs")?;
    recording.legs.each(|leg| {
        let members = || leg.pods.iter().filter_map(|pod| position.get(pod).copied());
        if !members().any(|trip| pods.get(trip).is_some_and(|number| number < followed.len())) {
            return Ok(());
        }
        lists.push::<LegRow>(&(
            as_printed(leg.depart_s.0, 2),
            as_printed(leg.arrive_s.0, 2),
            members().map(|trip| pods.number(trip)).collect(),
            leg.edges.iter().filter_map(|&edge| map.street_numbers.get(edge)).collect(),
        ))
    })?;

    lists.begin("pods")?;
    for &position in pods.items() {
        let (id, provider) = moves.name(position);
        lists.push(&(id, providers.get(provider), u8::from(position >= moves.trips.len())))?;
    }
    lists.begin("starts")?;
    if !moves.starts.is_empty() {
        followed.iter().try_for_each(|position| lists.push(&moves.starts.get(position)))?;
    }
    lists.begin("trips")?;
    for trip in followed.iter().filter_map(|&position| moves.trips.get(position)) {
        lists.push(&trip_row(trip, map, decimals))?;
    }
    Ok(lists)
}

fn trip_row(trip: &Trip, map: &Map, decimals: i32) -> TripRow {
    let (round, cost) = (|value| as_printed(value, 2), |value| as_printed(value, decimals));
    (
        map.node_numbers.get(trip.origin),
        map.node_numbers.get(trip.destination),
        trip.status,
        round(trip.release_s.0),
        trip.arrival_s.map(|time| round(time.0)),
        trip.delay_s.map(round),
        round(trip.wait_s),
        round(trip.length_m),
        cost(trip.alone_cost),
        cost(trip.price),
        cost(trip.transfers),
    )
}

fn step_row(
    record: &NegotiationRecord,
    providers: &Numbering<&ProviderId>,
    decimals: i32,
    words: &mut Numbering<String>,
) -> StepRow {
    let (kind, figures) = record.step.figures();
    let figures = figures.into_iter().map(|figure| as_printed(figure, decimals)).collect();
    let provider = record.provider.as_ref().and_then(|name| providers.get(name));
    (words.number(kind.into()), provider, words.number(record.reason.to_string()), figures)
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
