//! The coordinators of a simulation, run a lead ahead of the wall clock. It owns no socket and reads no clock.

use std::collections::{BTreeMap, BTreeSet};

use platoon_common::bus::metrics::DROPPED;
use platoon_common::protocol::{Address, Agent, Envelope, Message, ToIntersection, ToPod, ToProvider};
use platoon_common::units::Time;
use platoon_common::world::World;
use platoon_common::{Network, NodeId, PodId, ProviderId};
use platoon_intersection_agent::Shard;
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

use super::admission::{Admission, Request, is_own};
use super::decisions::{Batch, Pending};
use super::questions::Questions;
use crate::agenda::Agenda;
use crate::charter::Clock;
use crate::messages::{Inquiry, ToShard, Visit};
use crate::records::{Decision, Instruction, Report};

/// How often what is past is forgotten.
const SWEEP_MS: f64 = 1e3;

/// What the coordinators have to say, apart from their decisions.
#[derive(Default)]
pub(crate) struct Output {
    /// Visits on which the pods do as they would anyway.
    pub(crate) cleared: BTreeMap<ProviderId, Vec<Visit>>,
    pub(crate) inquiries: BTreeMap<ProviderId, Vec<Inquiry>>,
    pub(crate) reports: Vec<Report>,
    /// For each node in a commit: how long after its decision was due that was stored.
    pub(crate) latencies_ms: Vec<f64>,
    /// Questions that lapsed, and decisions that came too late.
    pub(crate) unanswered: usize,
    pub(crate) void: usize,
}

enum Due {
    Platoon(Vec<Request>),
    Message(Envelope),
}

pub(crate) struct Junctions {
    coordinators: Shard,
    network: Network,
    clock: Clock,
    /// This shard, and how many there are.
    place: (usize, usize),
    /// The number that meetings count on from at a node that is new to this process.
    first_meeting: u64,
    admission: Admission,
    agenda: Agenda<Due>,
    questions: Questions,
    replies: Vec<Envelope>,
    nodes: FxHashMap<NodeId, Pending>,
    /// The nodes that have a batch to store, and the batches in the commit that is being stored.
    decided: BTreeSet<NodeId>,
    committing: Vec<(NodeId, Batch)>,
    /// When each announced pod is expected. One that leaves unheard would otherwise be expected for ever.
    announced: FxHashMap<(NodeId, PodId), (ProviderId, Time)>,
    next_sweep_ms: f64,
    out: Output,
}

impl Junctions {
    /// `restart_ms` is when this process took over, if another served the shard before it.
    pub(crate) fn new(
        world: &World,
        solvers: Solvers,
        clock: Clock,
        place: (usize, usize),
        restart_ms: Option<f64>,
    ) -> Self {
        let age = restart_ms.map_or(0, |wall_ms| unused_number(&clock, wall_ms));
        Self {
            coordinators: Shard::sharing(world, solvers),
            network: world.network.clone(),
            clock,
            place,
            first_meeting: age,
            admission: Admission::new(clock, restart_ms),
            agenda: Agenda::default(),
            questions: Questions::new(age << 20),
            replies: Vec::new(),
            nodes: FxHashMap::default(),
            decided: BTreeSet::new(),
            committing: Vec::new(),
            announced: FxHashMap::default(),
            next_sweep_ms: f64::MIN,
            out: Output::default(),
        }
    }

    pub(crate) fn hear(&mut self, provider: &ProviderId, message: ToShard, now_ms: f64) {
        let is_served = |node: NodeId, at: Time| {
            node.index() < self.network.nodes().len()
                && node.index() % self.place.1 == self.place.0
                && at.0.is_finite()
        };
        let (node, at, message) = match message {
            ToShard::Reply { ticket, reply } => {
                return self.replies.extend(self.questions.hear(provider, ticket, &reply));
            }
            ToShard::Arrival { node, at, visit, arrival } => {
                let request = Request { node, at, visit, arrival };
                if !(is_served(node, at) && request.is_sound(provider, &self.network)) {
                    return DROPPED.count("invalid");
                }
                let platoon = self.admission.add(request, now_ms);
                return platoon.into_iter().for_each(|platoon| self.agenda.add(at, Due::Platoon(platoon)));
            }
            ToShard::Announce { node, at, announcement }
                if is_served(node, at)
                    && is_own(&announcement.pod, provider, &self.network)
                    && announcement.eta_s.0.is_finite()
                    && announcement.onward.iter().all(|edge| edge.index() < self.network.edges().len()) =>
            {
                self.announced
                    .insert((node, announcement.pod.id.clone()), (provider.clone(), announcement.eta_s));
                (node, at, ToIntersection::Announce(announcement))
            }
            ToShard::Withdraw { node, at, pod } if is_served(node, at) => {
                (node, at, ToIntersection::Withdraw(pod))
            }
            ToShard::Announce { .. } | ToShard::Withdraw { .. } => return DROPPED.count("invalid"),
        };
        // Those who wait for the pod may change their minds at this time, so it must not be a past one.
        let at = at.max(self.clock.horizon(now_ms));
        self.agenda.add(at, Due::Message(from_pods(provider, node, at, message)));
    }

    /// When there is next something to do without a message.
    pub(crate) fn next_ms(&self) -> Option<f64> {
        let due_ms = self.agenda.next_time().map(|time| self.clock.due_ms(time));
        [due_ms, self.admission.next_ms(), self.questions.next_ms()]
            .into_iter()
            .flatten()
            .min_by(f64::total_cmp)
    }

    pub(crate) fn advance(&mut self, now_ms: f64) {
        self.admission.give_up(now_ms).iter().for_each(|request| self.clear(request));
        let mut batch = self.questions.lapse(now_ms);
        self.out.unanswered += batch.len();
        batch.append(&mut self.replies);
        self.sweep(now_ms, &mut batch);
        while let Some((_, due)) = self.agenda.take_due(self.clock.horizon(now_ms)) {
            match due {
                Due::Platoon(platoon) => self.admit(platoon, now_ms, &mut batch),
                Due::Message(envelope) => batch.push(envelope),
            }
        }
        for node in batch.iter().filter_map(recipient) {
            self.pending(node);
        }
        for envelope in self.coordinators.step(batch) {
            self.carry_out(envelope, now_ms);
        }
    }

    /// The decisions for the next commit, by provider. [`Self::note_commit`] must follow.
    pub(crate) fn take_decisions(&mut self, now_ms: f64) -> Option<BTreeMap<ProviderId, Vec<Decision>>> {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        for node in std::mem::take(&mut self.decided) {
            let Some(mut batch) = self.pending(node).take_batch() else { continue };
            let deadline_ms = self.clock.wall_ms(batch.deadline);
            if deadline_ms <= now_ms {
                self.forget(node, now_ms);
                continue;
            }
            for (provider, visit, at, instruction) in batch.instructions.drain(..) {
                parts.entry(provider).or_default().push(Decision { visit, deadline_ms, at, instruction });
            }
            self.committing.push((node, batch));
        }
        (!parts.is_empty()).then_some(parts)
    }

    /// When the commit was stored, or none if it was not.
    pub(crate) fn note_commit(&mut self, stored_ms: Option<f64>, now_ms: f64) {
        for (node, Batch { deadline, due, events, .. }) in std::mem::take(&mut self.committing) {
            if stored_ms.is_some_and(|stored_ms| stored_ms <= self.clock.wall_ms(deadline)) {
                self.out.reports.extend(events.into_iter().map(|(at, event)| Report::Event(at, event)));
                self.out.latencies_ms.push(now_ms - self.clock.due_ms(due));
            } else {
                self.forget(node, now_ms);
            }
        }
    }

    pub(crate) fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.out)
    }

    fn pending(&mut self, node: NodeId) -> &mut Pending {
        self.nodes.entry(node).or_insert_with(|| {
            self.coordinators.reset(node, self.first_meeting);
            Pending::default()
        })
    }

    /// The pods at a node have not done what its coordinator thinks. It starts anew, and they leave
    /// as they were last told.
    fn forget(&mut self, node: NodeId, now_ms: f64) {
        tracing::debug!(node = %self.network.node(node).name, "a decision came too late");
        self.out.void += 1;
        self.coordinators.reset(node, unused_number(&self.clock, now_ms));
        self.nodes.insert(node, Pending::default());
        self.questions.forget(node);
        self.replies.retain(|envelope| recipient(envelope) != Some(node));
    }

    fn admit(&mut self, platoon: Vec<Request>, now_ms: f64, batch: &mut Vec<Envelope>) {
        let Some(&Request { node, at, .. }) = platoon.first() else { return };
        if self.clock.wall_ms(at) - now_ms < self.clock.patience_ms() / 4.0 {
            return platoon.iter().for_each(|request| self.clear(request));
        }
        // A pod that is here already has left unheard, and come round again.
        if platoon.iter().any(|request| self.pending(node).has(&request.arrival.pod.id)) {
            self.forget(node, now_ms);
            batch.retain(|envelope| recipient(envelope) != Some(node));
        }
        for request in platoon {
            self.pending(node).arrive(request.visit(), at);
            let provider = request.arrival.pod.provider.clone();
            batch.push(from_pods(&provider, node, at, ToIntersection::Arrival(request.arrival)));
        }
    }

    fn clear(&mut self, request: &Request) {
        self.out.cleared.entry(request.arrival.pod.provider.clone()).or_default().push(request.visit());
    }

    fn carry_out(&mut self, Envelope { at, from, message }: Envelope, now_ms: f64) {
        let Address::Intersection(node) = from else { return };
        match message {
            Message::Pod(provider, pod, message) => {
                self.decide(node, provider, pod, at, Instruction::Pod(message))
            }
            Message::Provider(provider, ToProvider::Transfers(meeting, transfers)) => {
                for (pod, amount) in transfers {
                    self.decide(
                        node,
                        provider.clone(),
                        pod,
                        at,
                        Instruction::Transfer(meeting.clone(), amount),
                    );
                }
            }
            Message::Provider(provider, ToProvider::Question(question)) => {
                let mut inquiry = Inquiry { ticket: 0, node, at, question };
                self.questions.ask(&provider, &mut inquiry, now_ms, self.clock.patience_ms());
                self.out.inquiries.entry(provider).or_default().push(inquiry);
            }
            // Its own timer. Word of a pod that it waits for may be a little slow.
            Message::Intersection(to, _) if to == node => {
                let slack_s = self.clock.patience_ms() / 2e3 * self.clock.speed;
                self.agenda.add(at + slack_s, Due::Message(Envelope { at, from, message }));
            }
            Message::Event(event) => self.pending(node).events.push((at, event)),
            Message::Provider(..) | Message::Intersection(..) | _ => {
                tracing::error!("the live city has no place for this message of a coordinator")
            }
        }
    }

    fn decide(&mut self, node: NodeId, provider: ProviderId, pod: PodId, at: Time, instruction: Instruction) {
        if matches!(instruction, Instruction::Pod(ToPod::Go)) {
            self.announced.remove(&(node, pod.clone()));
        }
        match self.pending(node).decide(&provider, pod, at, instruction) {
            Some(visit) => self.out.cleared.entry(provider).or_default().push(visit),
            None => drop(self.decided.insert(node)),
        }
    }

    fn sweep(&mut self, now_ms: f64, batch: &mut Vec<Envelope>) {
        if now_ms < self.next_sweep_ms {
            return;
        }
        self.next_sweep_ms = now_ms + SWEEP_MS;
        let (now, horizon) = (self.clock.time(now_ms), self.clock.horizon(now_ms));
        self.admission.forget_before(now);
        let is_gone = |(node, pod): &(NodeId, PodId), (_, eta): &mut (ProviderId, Time)| {
            *eta < now && !self.nodes.get(node).is_some_and(|pending| pending.has(pod))
        };
        for ((node, pod), (provider, _)) in self.announced.extract_if(is_gone) {
            batch.push(from_pods(&provider, node, horizon, ToIntersection::Withdraw(pod)));
        }
    }
}

/// More than any node has had meetings by then, since each takes over a millisecond to store.
fn unused_number(clock: &Clock, wall_ms: f64) -> u64 {
    (wall_ms - clock.start_ms + 1e3) as u64
}

fn from_pods(provider: &ProviderId, node: NodeId, at: Time, message: ToIntersection) -> Envelope {
    Envelope { at, from: Address::Pods(provider.clone()), message: Message::Intersection(node, message) }
}

fn recipient(envelope: &Envelope) -> Option<NodeId> {
    if let Message::Intersection(node, _) = envelope.message { Some(node) } else { None }
}
