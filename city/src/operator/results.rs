//! Puts what providers and shards have reported together into the results of a run.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use platoon_model::protocol::{Drive, Event};
use platoon_model::units::Time;
use platoon_model::{EdgeId, Order, OrderId, PodId, ProviderId};
use platoon_results::{Recording, Trip};
use platoon_sim::Simulation;
use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::Mismatch;
use super::spool::Item;
use crate::records::{Report, Stretch};
use crate::subjects::{Names, own_id};

/// One street, as one of the pods on it tells of it.
type Street = (Arc<[PodId]>, EdgeId, Time, Time);

/// What happened in a city, or on one of its days.
pub struct Results {
    /// With the orders that ended then, and with the changes that were added.
    pub simulation: Simulation,
    pub recording: Recording,
    /// When each order was withdrawn, its provider, and that provider's id for it.
    pub withdrawn: Vec<(Time, ProviderId, String)>,
    pub mismatches: Vec<Mismatch>,
    has_events: bool,
}

impl Results {
    pub(super) fn is_empty(&self) -> bool {
        !self.has_events && self.withdrawn.is_empty() && self.mismatches.is_empty()
    }
}

/// Also gives the submitted orders that have not ended.
pub(super) fn assemble(simulation: &Simulation, items: Vec<Item>) -> anyhow::Result<(Results, Vec<Order>)> {
    let (mut submitted, mut driven, mut events) = (Vec::new(), BTreeMap::new(), Vec::new());
    let (mut withdrawals, mut mismatches, mut ended) = (BTreeMap::new(), Vec::new(), FxHashMap::default());
    for item in items {
        match item {
            Item::Mismatch(mismatch) => mismatches.push(mismatch),
            Item::Report(Report::Order(order)) => submitted.push(*order),
            Item::Report(Report::Driven(id, stretches)) => drop(driven.insert(id, streets(stretches))),
            Item::Report(Report::Withdrawn(at, id)) => drop(withdrawals.insert(id, at)),
            Item::Report(Report::Event(at, event)) => {
                if let Event::Trip(trip) = &event {
                    let Trip { order, provider, origin, destination, release_s, .. } = *trip.clone();
                    if let Some(first) = ended
                        .insert(order.clone(), Order::new(order, provider, origin, destination, release_s))
                    {
                        let text = format!(
                            "two orders had the id {:?}, and the results cannot tell them apart",
                            first.id
                        );
                        mismatches.push(Mismatch { time_s: at, text });
                    }
                }
                events.push((at, event));
            }
            Item::Report(Report::Closed | Report::Piece(..)) => {}
        }
    }
    let mut ids = Ids::new(simulation);
    let is_over =
        |order: &&Order| ended.contains_key(&order.id) || withdrawals.contains_key(order.id.as_str());
    let open = submitted.iter().filter(|order| !is_over(order)).cloned().collect();
    let mut is_ended = |id: &PodId| ended.remove(id).is_some();
    let given =
        simulation.orders().iter().filter(|it| is_ended(&Names::of(&it.provider).full_id(it.id.as_str())));
    let mut orders: Vec<_> = given.cloned().collect();
    submitted.retain(|order| is_ended(&order.id));
    // An order whose acceptance was in a spool that has been lost is known from its end.
    submitted.extend(ended.into_iter().collect::<BTreeMap<_, _>>().into_values());
    for mut order in submitted {
        order.id = ids.assign(&order.id);
        orders.push(order);
    }

    // Some of the company has its account in the results of another day.
    let company = driven.values().flatten().flat_map(|(pods, ..)| pods.iter());
    let moves: BTreeSet<_> = company.chain(driven.keys()).collect();
    let mut dispatches = Vec::new();
    for id in moves {
        if !driven.contains_key(id) {
            ids.assign_guest(id);
        }
        dispatches
            .extend(ids.provider_of(id.as_str()).map(|name| (Time(0.0), Event::Dispatch(name, id.clone()))));
    }
    let withdrawn = |(id, &at): (&OrderId, &Time)| {
        Some((at, ids.provider_of(id.as_str())?, own_id(id.as_str()).to_owned()))
    };
    let mut withdrawn: Vec<_> = withdrawals.iter().filter_map(withdrawn).collect();
    withdrawn.sort();

    let has_events = events.iter().any(|(_, event)| matches!(event, Event::Trip(_) | Event::Move(_)));
    let events = dispatches.into_iter().chain(join(driven)).chain(events);
    let simulation = simulation.as_run(orders, &[]);
    let recording = simulation.record(events.map(|(at, event)| (at, event.renamed(|id| ids.short(id)))))?;
    Ok((Results { simulation, recording, withdrawn, mismatches, has_events }, open))
}

fn streets(stretches: Vec<Stretch>) -> VecDeque<Street> {
    let each = |Stretch { pods, streets }| {
        streets.into_iter().map(move |(edge, from, to)| (pods.clone(), edge, from, to))
    };
    stretches.into_iter().flat_map(each).collect()
}

/// One drive for each street that a group drove, in an order that suits every pod. Where the accounts of a
/// platoon differ, each pod drives with those who tell of the same.
fn join(mut driven: BTreeMap<PodId, VecDeque<Street>>) -> Vec<(Time, Event)> {
    let (mut drives, mut ready) = (Vec::new(), driven.keys().cloned().collect::<Vec<_>>());
    // Those whose partners have not got as far, each by the time of its next street.
    let mut waiting = BTreeSet::<(Time, PodId)>::new();
    loop {
        let is_stuck = ready.is_empty();
        let Some(pod) = ready.pop().or_else(|| Some(waiting.pop_first()?.1)) else { break };
        let Some(street) = driven.get(&pod).and_then(VecDeque::front).cloned() else { continue };
        // A pod that has no account here belongs to another day.
        let agrees =
            |other: &&PodId| driven.get(*other).is_none_or(|streets| streets.front() == Some(&street));
        let (company, edge, depart, arrive) = &street;
        let pods = match company.iter().all(|other| agrees(&other)) {
            true => company.clone(),
            false if is_stuck => company.iter().filter(agrees).cloned().collect(),
            false => {
                waiting.insert((*depart, pod));
                continue;
            }
        };
        for pod in pods.iter() {
            driven.get_mut(pod).and_then(VecDeque::pop_front);
            waiting.remove(&(*depart, pod.clone()));
        }
        ready.extend(pods.iter().cloned());
        drives.push((*depart, Event::Drive(Drive::new(pods, *edge, *arrive))));
    }
    drives.sort_by_key(|&(depart, _)| depart);
    drives
}

/// In the results a move has its provider's own id, unless another provider has used that.
struct Ids<'a> {
    simulation: &'a Simulation,
    providers: Vec<(Names, ProviderId)>,
    /// The scenario's orders, with their providers.
    given: FxHashMap<&'a str, &'a ProviderId>,
    taken: FxHashSet<PodId>,
    assigned: FxHashMap<PodId, PodId>,
}

impl<'a> Ids<'a> {
    fn new(simulation: &'a Simulation) -> Self {
        let providers = simulation.providers().into_iter().map(|name| (Names::of(&name), name)).collect();
        let given = simulation.orders().iter().map(|order| (order.id.as_str(), &order.provider)).collect();
        Self { simulation, providers, given, taken: FxHashSet::default(), assigned: FxHashMap::default() }
    }

    fn provider_of(&self, id: &str) -> Option<ProviderId> {
        self.providers.iter().find(|(names, _)| names.owns(id)).map(|(_, name)| name.clone())
    }

    /// For a submitted order.
    fn assign(&mut self, full: &PodId) -> PodId {
        let (mut id, provider) =
            (PodId::from(own_id(full.as_str())), self.provider_of(full.as_str()).unwrap_or_default());
        while self.simulation.reserver_of(&id).is_some()
            || self.given.contains_key(id.as_str())
            || !self.taken.insert(id.clone())
        {
            id = format!("{provider}/{id}").into();
        }
        self.assigned.insert(full.clone(), id.clone());
        id
    }

    /// For a move of any kind.
    fn assign_guest(&mut self, full: &PodId) {
        let id = self.short(full);
        let owner = self.given.get(id.as_str()).copied().or_else(|| self.simulation.reserver_of(&id));
        if !self.assigned.contains_key(full) && owner.cloned() != self.provider_of(full.as_str()) {
            self.assign(full);
        }
    }

    fn short(&self, id: &PodId) -> PodId {
        self.assigned.get(id).cloned().unwrap_or_else(|| own_id(id.as_str()).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pods_whose_accounts_differ_drive_apart_and_the_rest_of_their_ways_is_kept() {
        let street = |pods: &[&str], edge, at| {
            (pods.iter().map(|&pod| pod.into()).collect(), EdgeId(edge), Time(at), Time(at))
        };
        let drives = |second_at| {
            let a = VecDeque::from([street(&["a"], 1, 0.0), street(&["a", "b"], 2, 0.0)]);
            let b = VecDeque::from([street(&["a", "b"], 2, second_at), street(&["b", "guest"], 3, 1.0)]);
            let drives = join(BTreeMap::from([("a".into(), a), ("b".into(), b)]));
            let size = |(_, it): (Time, Event)| {
                if let Event::Drive(it) = it { (it.edge.0, it.pods.len()) } else { (0, 0) }
            };
            drives.into_iter().map(size).collect::<Vec<_>>()
        };
        assert_eq!(drives(0.0), [(1, 1), (2, 2), (3, 2)]);
        assert_eq!(drives(1.0), [(1, 1), (2, 1), (2, 1), (3, 2)]);
    }
}
