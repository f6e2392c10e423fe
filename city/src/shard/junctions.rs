//! The coordinators of a simulation, run a lead ahead of the wall clock. It owns no socket and reads no clock.

use std::collections::{BTreeMap, BTreeSet};

use platoon_bus::metrics::DROPPED;
use platoon_intersection_core::Shard;
use platoon_model::protocol::{Address, Agent, Envelope, Message, Stop, ToIntersection, ToProvider};
use platoon_model::units::Time;
use platoon_model::world::World;
use platoon_model::{Network, NodeId, PodId, ProviderId};
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

use super::admission::{Admission, Request, is_own};
use super::decisions::{Batch, Pending};
use super::questions::Questions;
use crate::agenda::Agenda;
use crate::agreement::{Agreement, Stake};
use crate::clock::Clock;
use crate::manifest::Manifest;
use crate::messages::{Clearance, Inquiry, ToShard};
use crate::records::{Decision, Instruction, Report};

/// How often what is past is forgotten.
const SWEEP_MS: f64 = 1e3;

/// What the coordinators have to say, apart from their decisions.
#[derive(Default)]
pub(super) struct Output {
    /// Visits on which the pods do as they would anyway.
    pub(super) cleared: BTreeMap<ProviderId, Vec<Clearance>>,
    pub(super) inquiries: BTreeMap<ProviderId, Vec<Inquiry>>,
    pub(super) reports: Vec<Report>,
    /// For each node in a commit: how long after its decision was due that was stored.
    pub(super) latencies_ms: Vec<f64>,
    /// Questions that lapsed, and decisions that came too late.
    pub(super) unanswered: usize,
    pub(super) void: usize,
}

/// What the next commit puts into force for one provider.
pub(super) struct Part {
    pub(super) stake: Stake,
    pub(super) decisions: Vec<Decision>,
}

/// Which part of a city a process coordinates, and since when.
#[derive(Clone, Copy)]
pub(super) struct Tenure {
    pub(super) shard: usize,
    pub(super) epoch: u64,
    /// No meeting of an earlier process had a higher number.
    pub(super) meetings: u64,
}

enum Due {
    Platoon(Vec<Request>),
    Message(Envelope),
}

pub(super) struct Junctions {
    coordinators: Shard,
    network: Network,
    clock: Clock,
    shards: usize,
    providers: Vec<ProviderId>,
    tenure: Tenure,
    admission: Admission,
    agenda: Agenda<Due>,
    questions: Questions,
    replies: Vec<Envelope>,
    nodes: FxHashMap<NodeId, Pending>,
    /// The nodes that have a batch to store, and the batches in the commit that is being stored.
    decided: BTreeSet<NodeId>,
    committing: Vec<(NodeId, Batch)>,
    /// The nodes that have started anew since that commit was begun.
    forgotten: BTreeSet<NodeId>,
    next_sweep_ms: f64,
    out: Output,
}

impl Junctions {
    pub(super) fn new(world: &World, solvers: Solvers, manifest: &Manifest, tenure: Tenure) -> Self {
        Self {
            coordinators: Shard::sharing(world, solvers, (tenure.shard, manifest.shards)),
            network: world.network.clone(),
            clock: manifest.clock,
            shards: manifest.shards,
            providers: manifest.providers.iter().map(|(name, _)| name.clone()).collect(),
            tenure,
            admission: Admission::new(manifest.clock),
            agenda: Agenda::default(),
            questions: Questions::new(tenure.epoch << 24),
            replies: Vec::new(),
            nodes: FxHashMap::default(),
            decided: BTreeSet::new(),
            committing: Vec::new(),
            forgotten: BTreeSet::new(),
            next_sweep_ms: f64::MIN,
            out: Output::default(),
        }
    }

    pub(super) fn set_solvers(&mut self, solvers: Solvers) {
        self.coordinators.set_solvers(solvers);
    }

    pub(super) fn hear(&mut self, provider: &ProviderId, message: ToShard, now_ms: f64) {
        let is_served = |node: NodeId, at: Time| {
            node.index() < self.network.nodes().len()
                && node.index() % self.shards == self.tenure.shard
                && at.0.is_finite()
        };
        match message {
            ToShard::Reply { ticket, reply } => {
                self.replies.extend(self.questions.hear(provider, ticket, &reply));
            }
            // Its pod-agent will announce it again, once it has read of this process.
            ToShard::Arrival { epochs, .. } if epochs.shard != self.tenure.epoch => {}
            ToShard::Arrival { node, at, visit, epochs, arrival } => {
                let request = Request { node, at, visit, epochs, arrival };
                if !(is_served(node, at) && request.is_sound(provider, &self.network)) {
                    return DROPPED.count("invalid");
                }
                let platoon = self.admission.add(request, now_ms);
                platoon.into_iter().for_each(|platoon| self.agenda.add(at, Due::Platoon(platoon)));
            }
            ToShard::Timetable { at, timetable } => {
                let mut times = timetable.stops.iter().map(|&Stop(_, at, _)| at).chain([at]);
                if !(is_own(&timetable.pod, provider, &self.network) && times.all(|time| time.0.is_finite()))
                {
                    return DROPPED.count("invalid");
                }
                // Those who wait for the pod may change their minds at this time, so it must not be a past one.
                let (at, message) =
                    (at.max(self.clock.horizon(now_ms)), ToIntersection::Timetable(timetable));
                self.agenda.add(at, Due::Message(from_pods(provider, NodeId(0), at, message)));
            }
        }
    }

    /// When there is next something to do without a message.
    pub(super) fn next_ms(&self) -> Option<f64> {
        let due_ms = self.agenda.next_time().map(|time| self.clock.due_ms(time));
        [due_ms, self.admission.next_ms(), self.questions.next_ms()]
            .into_iter()
            .flatten()
            .min_by(f64::total_cmp)
    }

    pub(super) fn advance(&mut self, now_ms: f64, agreement: &Agreement) {
        self.admission.give_up(now_ms).iter().for_each(|request| self.clear(request));
        let mut batch = self.questions.lapse(now_ms);
        self.out.unanswered += batch.len();
        batch.append(&mut self.replies);
        if now_ms >= self.next_sweep_ms {
            self.next_sweep_ms = now_ms + SWEEP_MS;
            self.coordinators.forget_before(self.clock.time(now_ms));
        }
        while let Some((_, due)) = self.agenda.take_due(self.clock.horizon(now_ms)) {
            match due {
                Due::Platoon(platoon) => self.admit(platoon, now_ms, agreement, &mut batch),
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

    pub(super) fn has_decisions(&self) -> bool {
        !self.decided.is_empty()
    }

    /// The parts of the next commit. If there are any, [`Self::note_commit`] must follow.
    pub(super) fn take_parts(&mut self, now_ms: f64, agreement: &Agreement) -> BTreeMap<ProviderId, Part> {
        let mut parts = BTreeMap::new();
        for node in std::mem::take(&mut self.decided) {
            let Some(batch) = self.pending(node).take_batch() else { continue };
            if self.clock.wall_ms(batch.deadline) <= now_ms || !self.can_count(&batch, agreement) {
                self.forget(node);
                continue;
            }
            for (name, epoch, decision) in &batch.decisions {
                let Some(provider) = self.index_of(name) else { continue };
                let stake = Stake { provider, epoch: *epoch, deadline: batch.deadline, part: 0 };
                let part = parts.entry(name.clone()).or_insert(Part { stake, decisions: Vec::new() });
                part.stake.deadline = part.stake.deadline.min(batch.deadline);
                part.decisions.push(decision.clone());
            }
            self.committing.push((node, batch));
        }
        parts
    }

    fn index_of(&self, provider: &ProviderId) -> Option<usize> {
        self.providers.iter().position(|name| name == provider)
    }

    fn is_open_to(&self, provider: &ProviderId, epoch: u64, deadline: Time, agreement: &Agreement) -> bool {
        self.index_of(provider).is_some_and(|index| agreement.is_open_to(index, epoch, deadline))
    }

    fn can_count(&self, batch: &Batch, agreement: &Agreement) -> bool {
        batch
            .decisions
            .iter()
            .all(|(name, epoch, _)| self.is_open_to(name, *epoch, batch.deadline, agreement))
    }

    /// Says whether the commit counts. If not, the nodes that need none of the `failed` providers try again,
    /// as far as they still can. So one provider's trouble costs the others no meeting of their own.
    pub(super) fn note_commit(&mut self, counts: bool, failed: &[ProviderId], now_ms: f64) {
        for (node, batch) in std::mem::take(&mut self.committing) {
            if counts {
                self.out.reports.extend(batch.events.into_iter().map(|(at, event)| Report::Event(at, event)));
                self.out.latencies_ms.push(now_ms - self.clock.due_ms(batch.due));
            } else if batch.decisions.iter().any(|(provider, ..)| failed.contains(provider)) {
                self.forget(node);
            } else if !self.forgotten.contains(&node) {
                self.pending(node).put_back(batch);
                self.decided.insert(node);
            }
        }
        self.forgotten.clear();
    }

    pub(super) fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.out)
    }

    fn pending(&mut self, node: NodeId) -> &mut Pending {
        self.nodes.entry(node).or_insert_with(|| {
            self.coordinators.reset(node, self.tenure.meetings);
            Pending::default()
        })
    }

    /// The pods at a node have not done what its coordinator thinks. It starts anew, and they leave
    /// as they were last told.
    fn forget(&mut self, node: NodeId) {
        tracing::debug!(node = %self.network.node(node).name, "a decision came too late");
        self.out.void += 1;
        self.coordinators.reset(node, self.tenure.meetings);
        if self.committing.iter().any(|&(other, _)| other == node) {
            self.forgotten.insert(node);
        }
        self.nodes.insert(node, Pending::default());
        self.questions.forget(node);
        self.replies.retain(|envelope| recipient(envelope) != Some(node));
    }

    fn admit(
        &mut self,
        platoon: Vec<Request>,
        now_ms: f64,
        agreement: &Agreement,
        batch: &mut Vec<Envelope>,
    ) {
        let Some(&Request { node, at, .. }) = platoon.first() else { return };
        let is_open = |it: &Request| self.is_open_to(&it.arrival.pod.provider, it.epochs.pods, at, agreement);
        if self.clock.wall_ms(at) - now_ms < self.clock.patience_ms() / 4.0 || !platoon.iter().all(is_open) {
            return platoon.iter().for_each(|request| self.clear(request));
        }
        // A pod that is here already has left unheard, and come round again.
        if platoon.iter().any(|request| self.pending(node).has(&request.arrival.pod.id)) {
            self.forget(node);
            batch.retain(|envelope| recipient(envelope) != Some(node));
        }
        for request in platoon {
            self.pending(node).arrive(request.visit(), request.epochs, at);
            let provider = request.arrival.pod.provider.clone();
            batch.push(from_pods(&provider, node, at, ToIntersection::Arrival(request.arrival)));
        }
    }

    fn clear(&mut self, request: &Request) {
        let clearance = Clearance { visit: request.visit(), epochs: request.epochs };
        self.out.cleared.entry(request.arrival.pod.provider.clone()).or_default().push(clearance);
    }

    fn carry_out(&mut self, Envelope { at, from, message }: Envelope, now_ms: f64) {
        let Address::Intersection(node) = from else { return };
        match message {
            Message::Pod(provider, pod, message) => {
                self.decide(node, provider, pod, at, Instruction::Pod(message))
            }
            Message::Provider(provider, ToProvider::Transfers(meeting, transfers)) => {
                for (pod, amount) in transfers {
                    let transfer = Instruction::Transfer(meeting.clone(), amount);
                    self.decide(node, provider.clone(), pod, at, transfer);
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
            Message::Intersection(..)
            | Message::Provider(
                _,
                ToProvider::Wake | ToProvider::Charge(_) | ToProvider::TripEnd(_) | ToProvider::Orders(_),
            ) => {
                tracing::error!("a coordinator has sent what no coordinator sends");
            }
        }
    }

    fn decide(&mut self, node: NodeId, provider: ProviderId, pod: PodId, at: Time, instruction: Instruction) {
        match self.pending(node).decide(&provider, pod, at, instruction) {
            Some(clearance) => self.out.cleared.entry(provider).or_default().push(clearance),
            None => drop(self.decided.insert(node)),
        }
    }
}

fn from_pods(provider: &ProviderId, node: NodeId, at: Time, message: ToIntersection) -> Envelope {
    Envelope { at, from: Address::Pods(provider.clone()), message: Message::Intersection(node, message) }
}

fn recipient(envelope: &Envelope) -> Option<NodeId> {
    let Message::Intersection(node, message) = &envelope.message else { return None };
    (!matches!(message, ToIntersection::Timetable(_))).then_some(*node)
}
