//! Drives many coordinators as one agent of a simulation.

use std::collections::BTreeMap;

use platoon_common::protocol::{
    self, Address, Agent, Assignment, DecodeError, Envelope, Event, Message, Outbox, ToIntersection, ToPod,
    ToProvider,
};
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::world::{Period, World};
use platoon_common::{MeetingId, NodeId, PodId, ProviderId};
use platoon_solver::{Limit, Solvers};

use crate::coordinator::{Context, Coordinator, Effect, Kind, Member, Timing};
use crate::nodes::Coordinators;
use crate::talks::Outcome;

/// A crowd meets in several meetings of at most this many pods, which bounds the work on each.
const MAX_PODS: usize = 100;

/// The coordinators of whichever nodes it gets messages for. They share nothing that could change
/// a result, so it makes no difference how a city's nodes are spread over shards.
pub struct Shard {
    context: Context,
    coordinators: Coordinators,
}

impl Shard {
    /// A shard where no pod has been yet.
    pub fn new(world: &World) -> Self {
        Self::sharing(world, Solvers::new(world.traffic()))
    }

    /// The same, on an index that other agents of this process use too. Not part of the API.
    #[doc(hidden)]
    pub fn sharing(world: &World, solvers: Solvers) -> Self {
        let (rules, timing) = (world.rules, Timing::Virtual);
        let context = Context { rules, timing, max_pods: MAX_PODS, solvers, effects: Vec::new() };
        Self { context, coordinators: Coordinators::default() }
    }

    /// Has a node's coordinator forget every pod, and use no number up to `meetings` for a meeting.
    /// Not part of the API.
    #[doc(hidden)]
    pub fn reset(&mut self, node: NodeId, meetings: u64) {
        self.coordinators.at(node).reset(meetings);
    }

    /// Goes on in traffic that has more changes, all of them still to come. Not part of the API.
    #[doc(hidden)]
    pub fn set_solvers(&mut self, solvers: Solvers) {
        self.context.solvers = solvers;
    }

    /// Reads ahead what a batch's arrivals point to. In a large city that has left the cache while they
    /// drove, and a loop as short as this waits for many of them at once.
    fn preload(&self, batch: &[Envelope]) {
        for envelope in batch {
            if let Message::Intersection(_, ToIntersection::Arrival(arrival)) = &envelope.message {
                let first_byte = |text: &str| text.bytes().next();
                let ids = [arrival.pod.id.as_str(), arrival.pod.destination.as_str()].map(first_byte);
                std::hint::black_box((arrival.route.next_edge(), ids, arrival.rushed));
            }
        }
    }

    /// Hands a message to its coordinator, and gives that one's node if it has pods to attend to.
    fn receive(&mut self, Envelope { at, from, message }: Envelope) -> Option<NodeId> {
        let network = self.context.solvers.traffic().network(Period::FIRST);
        let Message::Intersection(node, message) = message else { return dropped(&from) };
        if node.index() >= network.nodes().len() {
            return dropped(&from);
        }
        let coordinator = self.coordinators.at(node);
        match (message, &from) {
            (ToIntersection::Arrival(arrival), _) if arrival.route.starts_at(network, node) => {
                coordinator.arrive(Member { arrival, since: at, kind: Kind::Agent }, &mut self.context);
            }
            (ToIntersection::Announce(announcement), _) => coordinator.expect(at, announcement),
            (ToIntersection::Withdraw(pod), Address::Pods(provider)) => {
                coordinator.withdraw(at, provider, &pod)
            }
            (ToIntersection::Reply(reply), Address::Provider(provider)) => {
                _ = coordinator.hear(provider, *reply)
            }
            (ToIntersection::Elapsed(time), _) => coordinator.elapse(time),
            _ => return dropped(&from),
        }
        coordinator.has_pods().then_some(node)
    }
}

fn dropped(from: &Address) -> Option<NodeId> {
    tracing::warn!(?from, "dropped a message that an intersection cannot use");
    None
}

/// Lets the coordinator at `node` do all that it can, plans for it on this thread, and sends what it says.
fn drive(coordinator: &mut Coordinator, node: NodeId, context: &mut Context, outbox: &mut Outbox) {
    loop {
        coordinator.advance(context);
        let mut to_plan = None;
        for effect in context.effects.drain(..) {
            match effect {
                Effect::Tell { at, provider, pod, message } => {
                    outbox.send(at, Message::Pod(provider, pod, message));
                }
                Effect::Ask { at, provider, question } => {
                    outbox.send(at, Message::Provider(provider, ToProvider::Question(question.into())));
                }
                // A tick later, so that the clock has delivered every arrival up to `time` by then.
                Effect::Timer(time) => outbox.send(
                    time + (context.rules.tick_s + 10.0 * TOLERANCE),
                    Message::Intersection(node, ToIntersection::Elapsed(time)),
                ),
                Effect::Plan(session) => to_plan = Some(session),
                Effect::Met(at) => outbox.send(at, Message::Event(Event::Meeting)),
                Effect::Record(record) => {
                    outbox.send(record.time_s, Message::Event(Event::Negotiation(record.into())));
                }
                Effect::Commit { meeting, at, pods } => publish(&meeting, at, pods, outbox),
                // They concern only outside clients, which a simulation does not have.
                Effect::Abandon { .. } | Effect::Refuse(_) => {}
            }
        }
        let Some(mut session) = to_plan else { return };
        let limit = Limit::Work(context.rules.solver_work);
        let report = session.step(context.solvers.at(session.time), &context.rules, limit);
        coordinator.resume(session, report, context);
    }
}

fn publish(meeting: &MeetingId, at: Time, pods: Vec<(ProviderId, PodId, Outcome)>, outbox: &mut Outbox) {
    let mut transfers = BTreeMap::<_, Vec<_>>::new();
    for (provider, pod, Outcome { route, price, transfer, to_reserve }) in pods {
        if transfer != 0.0 {
            transfers.entry(provider.clone()).or_default().push((pod.clone(), transfer));
        }
        let mut assignment = Assignment::new(Some(meeting.clone()), route, price);
        assignment.to_reserve = to_reserve;
        outbox.send(at, Message::Pod(provider, pod, ToPod::Assignment(assignment)));
    }
    for (provider, transfers) in transfers {
        outbox.send(at, Message::Provider(provider, ToProvider::Transfers(meeting.clone(), transfers)));
    }
}

impl Agent for Shard {
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope> {
        let mut sent = Vec::with_capacity(batch.len());
        self.preload(&batch);
        let mut touched: Vec<_> = batch.into_iter().filter_map(|envelope| self.receive(envelope)).collect();
        // Deciding only now lets a coordinator see everyone who came in this batch.
        touched.sort_unstable();
        touched.dedup();
        for node in touched {
            let mut outbox = Outbox::new(Address::Intersection(node), &mut sent);
            drive(self.coordinators.at(node), node, &mut self.context, &mut outbox);
        }
        sent
    }

    fn save(&self) -> Vec<u8> {
        protocol::encode(&self.coordinators)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved).map(|coordinators| self.coordinators = coordinators)
    }
}
