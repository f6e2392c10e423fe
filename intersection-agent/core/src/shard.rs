//! Drives many coordinators as one agent of a simulation.

use std::collections::BTreeMap;
use std::sync::Arc;

use platoon_model::protocol::{
    self, Address, Agent, Assignment, DecodeError, Envelope, Event, Message, Outbox, Timetable,
    ToIntersection, ToPod, ToProvider,
};
use platoon_model::units::{TOLERANCE, Time};
use platoon_model::world::World;
use platoon_model::{MeetingId, NodeId, Pod, PodId, ProviderId};
use platoon_solver::{Limit, Solvers};

use crate::compat;
use crate::coordinator::{Context, Coordinator, Effect, Member, MemberKind, Timing};
use crate::nodes::Coordinators;
use crate::talks::Allocation;

/// A crowd meets in several meetings of at most this many pods, which bounds the work on each.
const MAX_PODS: usize = 100;

/// The coordinators of whichever nodes it gets messages for. They share nothing that could change
/// a result, so it makes no difference how a city's nodes are spread over shards.
pub struct Shard {
    context: Context,
    coordinators: Coordinators,
    /// It gets the messages for the nodes whose index, modulo the second number, is the first.
    share: (usize, usize),
    /// Whether a pod-agent has announced a pod as those of earlier releases did.
    has_announcements: bool,
}

impl Shard {
    /// A shard where no pod has been yet.
    pub fn new(world: &World) -> Self {
        Self::sharing(world, Solvers::new(world.traffic()), (0, 1))
    }

    /// One of so many shards, on an index that other agents of this process use too.
    pub fn sharing(world: &World, solvers: Solvers, share: (usize, usize)) -> Self {
        let context = Context::new(world.rules, Timing::Virtual, MAX_PODS, solvers);
        Self { context, coordinators: Coordinators::default(), share, has_announcements: false }
    }

    /// Has a node's coordinator forget every pod, and use no number up to `meetings` for a meeting.
    pub fn reset(&mut self, node: NodeId, meetings: u64) {
        self.coordinators.at(node).reset(meetings);
    }

    /// Goes on in traffic that has more changes, all of them still to come.
    pub fn set_solvers(&mut self, solvers: Solvers) {
        self.context.solvers = solvers;
    }

    /// Drops the timetables that have run out by `time`, for a driver that can lose the word of a move's end.
    pub fn forget_before(&mut self, time: Time) {
        self.context.timetables.forget_before(time);
    }

    /// Reads ahead what a batch's arrivals point to. In a large city that has left the cache while they drove,
    /// and a loop as short as this waits for many of them at once.
    fn prefetch(&self, batch: &[Envelope]) {
        for envelope in batch {
            if let Message::Intersection(_, ToIntersection::Arrival(arrival)) = &envelope.message {
                let leader = arrival.route.company().first().map(|id| id.as_str().len());
                std::hint::black_box((leader, arrival.route.edges().first().copied(), arrival.rushed));
            }
        }
    }

    /// Hands a message to its coordinator, and notes the nodes that may now have something to do.
    fn receive(&mut self, Envelope { at, from, message }: Envelope, touched: &mut Vec<NodeId>) {
        let network = self.context.solvers.traffic().layout();
        let Message::Intersection(node, message) = message else { return dropped(&from) };
        if node.index() >= network.nodes().len() {
            return dropped(&from);
        }
        match (message, &from) {
            (ToIntersection::Timetable(timetable), _) => return self.expect(at, timetable, touched),
            (ToIntersection::Arrival(arrival), _) if arrival.route.starts_at(network, node) => {
                if self.has_announcements {
                    let Pod { id, provider, .. } = &arrival.pod;
                    self.expect(Time(f64::MIN), compat::withdrawal(node, provider, id), touched);
                }
                let member = Member { arrival, since: at, kind: MemberKind::Agent };
                self.coordinators.at(node).arrive(member, &mut self.context);
            }
            (ToIntersection::Reply(reply), Address::Provider(provider)) => {
                self.coordinators.at(node).hear(provider, *reply);
            }
            (ToIntersection::Elapsed(time), _) => self.coordinators.at(node).elapse(time),
            (ToIntersection::Announce(announcement), _) => {
                self.has_announcements = true;
                return self.expect(at, compat::timetable(node, *announcement, network), touched);
            }
            (ToIntersection::Withdraw(pod), Address::Pods(provider)) => {
                return self.expect(at, compat::withdrawal(node, provider, &pod), touched);
            }
            (ToIntersection::Arrival(_) | ToIntersection::Reply(_) | ToIntersection::Withdraw(_), _) => {
                return dropped(&from);
            }
        }
        touched.push(node);
    }

    fn expect(&mut self, now: Time, timetable: Arc<Timetable>, touched: &mut Vec<NodeId>) {
        let Context { rules, solvers, timetables, .. } = &mut self.context;
        // With no detours, a coordinator looks at its own node only.
        let is_wanted = |node: NodeId| rules.allows_detours() || node.index() % self.share.1 == self.share.0;
        let pod = timetable.pod.id.clone();
        for node in timetables.replace(timetable, rules.announced_s(), solvers.traffic().layout(), is_wanted)
        {
            self.coordinators.at(node).reconsider(now, &pod);
            touched.push(node);
        }
    }
}

fn dropped(from: &Address) {
    tracing::warn!(?from, "dropped a message that an intersection cannot use");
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

fn publish(meeting: &MeetingId, at: Time, pods: Vec<(ProviderId, PodId, Allocation)>, outbox: &mut Outbox) {
    let mut transfers = BTreeMap::<_, Vec<_>>::new();
    for (provider, pod, Allocation { route, price, transfer, to_reserve }) in pods {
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
        self.prefetch(&batch);
        let mut touched = Vec::with_capacity(batch.len());
        batch.into_iter().for_each(|envelope| self.receive(envelope, &mut touched));
        // Deciding only now lets a coordinator see everyone who came in this batch.
        touched.sort_unstable();
        touched.dedup();
        for node in touched {
            let mut outbox = Outbox::new(Address::Intersection(node), &mut sent);
            drive(self.coordinators.at(node), node, &mut self.context, &mut outbox);
        }
        sent
    }

    // Inline, so that these codecs are compiled with the process that needs them, and not optimised here.
    #[inline]
    fn save(&self) -> Vec<u8> {
        protocol::encode(&(&self.coordinators, &self.context.timetables, self.has_announcements))
    }

    #[inline]
    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved)
            .map(|state| (self.coordinators, self.context.timetables, self.has_announcements) = state)
    }
}
