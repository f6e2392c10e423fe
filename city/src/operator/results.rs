//! Puts what providers and shards have reported together into the results of a run.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use anyhow::{bail, ensure};
use platoon_common::protocol::{Drive, Event};
use platoon_common::results::{NegotiationStep, Recording};
use platoon_common::units::Time;
use platoon_common::{EdgeId, Order, PodId, ProviderId};
use platoon_sim::Simulation;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::records::{Report, Reports};
use crate::subjects::{Names, split_id};

/// One street, as one of the pods on it tells of it.
type Street = (Arc<[PodId]>, EdgeId, Time, Time);

pub(crate) struct History<'a> {
    simulation: &'a Simulation,
    /// By the subject of its reports: each provider, and how many it has made.
    providers: BTreeMap<String, (ProviderId, u64)>,
    closed: BTreeSet<ProviderId>,
    /// None for a city that never ends, and so has no results.
    reports: Option<Vec<Report>>,
}

impl<'a> History<'a> {
    pub(crate) fn new(simulation: &'a Simulation, will_end: bool) -> Self {
        let providers = simulation.provider_names().into_iter().map(|it| (Names::of(&it).reports(), (it, 0)));
        Self {
            simulation,
            providers: providers.collect(),
            closed: BTreeSet::new(),
            reports: will_end.then(Vec::new),
        }
    }

    /// Keeps the reports that are new and their sender's to make, and shows `watch` each.
    pub(crate) fn add(
        &mut self,
        subject: &str,
        Reports { first, reports, .. }: Reports,
        mut watch: impl FnMut(&Report),
    ) {
        let is_shard = subject.rsplit('.').nth(1) == Some("shard");
        for (report, number) in reports.into_iter().zip(first.unwrap_or(0)..u64::MAX) {
            match self.providers.get_mut(subject) {
                Some((provider, count)) if number >= *count && is_own(&report, provider, self.simulation) => {
                    *count = number + 1;
                    self.closed.extend(matches!(report, Report::Closed).then(|| provider.clone()));
                }
                None if is_shard
                    && matches!(report, Report::Event(_, Event::Meeting | Event::Negotiation(_))) => {}
                Some(_) | None => continue,
            }
            watch(&report);
            if let Some(reports) = &mut self.reports {
                reports.push(report);
            }
        }
    }

    pub(crate) fn has_all_closed(&self) -> bool {
        self.reports.is_some() && self.closed.len() == self.providers.len()
    }

    pub(crate) fn last_arrival(&self) -> Option<Time> {
        let arrival = |report: &Report| {
            if let Report::Event(_, Event::Trip(trip)) = report { trip.arrival_s } else { None }
        };
        self.reports.iter().flatten().filter_map(arrival).max()
    }

    pub(crate) fn into_results(self) -> anyhow::Result<(Simulation, Recording)> {
        let (mut orders, mut driven, mut events) = (Vec::new(), BTreeMap::new(), Vec::new());
        for report in self.reports.into_iter().flatten() {
            match report {
                Report::Order(order) => orders.push(*order),
                Report::Driven(id, stretches) => {
                    let streets = stretches.into_iter().flat_map(|stretch| {
                        stretch
                            .streets
                            .into_iter()
                            .map(move |(edge, from, to)| (stretch.pods.clone(), edge, from, to))
                    });
                    driven.insert(id, streets.collect());
                }
                Report::Event(at, event) => events.push((at, event)),
                Report::Closed => {}
            }
        }
        let ids = Ids::new(self.simulation, &orders);
        orders.iter_mut().for_each(|order| order.id = ids.short(&order.id));
        let events = join(driven)?.into_iter().chain(events).map(|(at, event)| (at, ids.shorten(event)));
        let simulation = self.simulation.with_more_orders(orders);
        let recording = simulation.record(events)?;
        Ok((simulation, recording))
    }
}

/// Whether a provider's report is about its own moves, and about this network.
fn is_own(report: &Report, provider: &ProviderId, simulation: &Simulation) -> bool {
    let network = &simulation.world().network;
    let (names, nodes) = (Names::of(provider), network.nodes().len());
    match report {
        Report::Order(it) => {
            it.provider == *provider && names.owns(&it.id) && it.origin.max(it.destination).index() < nodes
        }
        Report::Driven(id, stretches) => {
            let mut streets = stretches.iter().flat_map(|stretch| &stretch.streets);
            names.owns(id)
                && stretches.iter().all(|stretch| stretch.pods.contains(id))
                && streets.all(|(edge, ..)| edge.index() < network.edges().len())
        }
        Report::Event(_, Event::Booking(it)) => it.provider == *provider && names.owns(&it.order),
        Report::Event(_, Event::Trip(it)) => it.provider == *provider && names.owns(&it.order),
        Report::Event(_, Event::Move(it)) => it.provider == *provider && names.owns(&it.id),
        Report::Event(..) => false,
        Report::Closed => true,
    }
}

/// One drive for each street that a group drove, in an order that suits every pod.
///
/// # Errors
/// The pods of a platoon do not all tell of the same street at the same time.
fn join(mut driven: BTreeMap<PodId, VecDeque<Street>>) -> anyhow::Result<Vec<(Time, Event)>> {
    let (mut drives, mut waiting) = (Vec::new(), driven.keys().cloned().collect::<Vec<_>>());
    while let Some(pod) = waiting.pop() {
        let next = |pod: &PodId| driven.get(pod).and_then(VecDeque::front);
        let Some(street) = next(&pod).filter(|&it| it.0.iter().all(|other| next(other) == Some(it))) else {
            continue;
        };
        let (pods, edge, depart, arrive) = street.clone();
        ensure!(pods.is_sorted_by(|a, b| a < b), "the account of {pod:?} names a pod twice");
        pods.iter().for_each(|pod| drop(driven.get_mut(pod).and_then(VecDeque::pop_front)));
        waiting.extend(pods.iter().cloned());
        drives.push((depart, Event::Drive(Drive::new(pods, edge, arrive))));
    }
    if let Some((pods, _, depart, _)) = driven.values().filter_map(VecDeque::front).min_by_key(|it| it.2) {
        bail!("the accounts of {pods:?} differ on what they drove together at {:.3} s", depart.0);
    }
    drives.sort_by_key(|&(depart, _)| depart);
    Ok(drives)
}

/// In the results a move has its provider's own id, unless another provider has used that.
struct Ids(FxHashMap<PodId, PodId>);

impl Ids {
    fn new(simulation: &Simulation, submitted: &[Order]) -> Self {
        let mut taken: FxHashSet<_> = simulation.orders().iter().map(|order| order.id.clone()).collect();
        let mut free = |order: &Order| {
            let mut id = PodId::from(split_id(&order.id).1);
            while simulation.fleet_of_move(&id).is_some() || !taken.insert(id.clone()) {
                id = format!("{}/{id}", order.provider).into();
            }
            (order.id.clone(), id)
        };
        Self(submitted.iter().map(&mut free).collect())
    }

    fn short(&self, id: &PodId) -> PodId {
        self.0.get(id).cloned().unwrap_or_else(|| split_id(id).1.into())
    }

    fn shorten(&self, mut event: Event) -> Event {
        match &mut event {
            Event::Drive(drive) => {
                let mut pods: Vec<_> = drive.pods.iter().map(|pod| self.short(pod)).collect();
                pods.sort_unstable();
                drive.pods = pods.into();
            }
            Event::Negotiation(record) => {
                if let NegotiationStep::Proposal { pods, .. } | NegotiationStep::Outcome { pods, .. } =
                    &mut record.step
                {
                    pods.iter_mut().for_each(|pod| *pod = self.short(pod));
                }
            }
            Event::Booking(entry) => entry.order = self.short(&entry.order),
            Event::Trip(trip) => trip.order = self.short(&trip.order),
            Event::Move(record) => record.id = self.short(&record.id),
            Event::Meeting | _ => {}
        }
        event
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accounts_of_one_platoon_must_agree() {
        let street = |pods: &[&str], edge, at| {
            (pods.iter().map(|&pod| pod.into()).collect(), EdgeId(edge), Time(at), Time(at))
        };
        let accounts = |second_at| {
            let a = VecDeque::from([street(&["a"], 1, 0.0), street(&["a", "b"], 2, 0.0)]);
            let b = VecDeque::from([street(&["a", "b"], 2, second_at), street(&["b"], 3, 0.0)]);
            BTreeMap::from([("a".into(), a), ("b".into(), b)])
        };
        let edge = |(_, event): (Time, Event)| if let Event::Drive(drive) = event { drive.edge.0 } else { 0 };
        assert_eq!(join(accounts(0.0)).unwrap().into_iter().map(edge).collect::<Vec<_>>(), [1, 2, 3]);
        assert!(join(accounts(1.0)).unwrap_err().to_string().contains("differ"));
    }
}
