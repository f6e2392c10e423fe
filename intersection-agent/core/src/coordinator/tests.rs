//! One coordinator by itself, under both kinds of timing.

use platoon_model::fixtures::network;
use platoon_model::protocol::{
    Address, Agent, Announcement, Answer, Arrival, Ask, Envelope, Message, Question, Route, Stop, Timetable,
    ToIntersection, ToPod,
};
use platoon_model::units::Time;
use platoon_model::world::{Change, Effect as TrafficEffect, Rules, WaitingPolicy, World};
use platoon_model::{EdgeId, NodeId, Pod, ProviderId};
use platoon_solver::{Limit, Solvers};

use super::{Context, Coordinator, Effect, Member, MemberKind, Timing};

const WALL: Timing = Timing::Wall { window_s: 0.5, reply_s: 2., epoch: 0 };

/// The coordinator at node 0. The way to node 1 costs 100, or 130 by way of node 2.
struct Rig {
    coordinator: Coordinator,
    context: Context,
    questions: Vec<(ProviderId, Question)>,
    /// What it has told pods, in words.
    told: Vec<String>,
    /// What the pods that come have to stake on a detour.
    reserve: f64,
}

fn pod(id: &str) -> Pod {
    Pod::new(id, id.to_uppercase(), "1")
}

impl Rig {
    fn new(timing: Timing, changes: Vec<Change>) -> Self {
        let streets = network(&[(0, 1, 250., 100.), (0, 2, 250., 60.), (2, 1, 250., 70.)]);
        let mut world = World::new(streets, Rules::default());
        world.changes = changes;
        let solvers = Solvers::new(world.traffic());
        let context = Context::new(world.rules, timing, 100, solvers);
        let (questions, told, reserve) = Default::default();
        Self { coordinator: Coordinator::new(NodeId(0)), context, questions, told, reserve }
    }

    fn for_rendezvous(timing: Timing, reserve: f64) -> Self {
        let mut rig = Self { reserve, ..Self::new(timing, Vec::new()) };
        rig.context.rules.waiting.policy = WaitingPolicy::Rendezvous;
        rig
    }

    fn arrive(&mut self, id: &str, at: f64, wait_left_s: f64) -> &mut Self {
        let mut arrival = Arrival::new(pod(id), Route::alone(&pod(id), vec![EdgeId(0)]), Time(at));
        (arrival.wait_left_s, arrival.reserve) = (wait_left_s, self.reserve);
        let member = Member { arrival: arrival.into(), since: Time(at), kind: MemberKind::Agent };
        self.coordinator.arrive(member, &mut self.context);
        self
    }

    fn announce(&mut self, id: &str, eta_s: f64) -> &mut Self {
        self.announce_on(id, eta_s, &[0])
    }

    fn announce_on(&mut self, id: &str, eta_s: f64, onward: &[u32]) -> &mut Self {
        let route = Route::alone(&pod(id), onward.iter().copied().map(EdgeId).collect());
        let stops =
            vec![Stop(self.context.solvers.traffic().layout().edge(route.edges()[0]).from, Time(eta_s), 0)];
        self.publish(Timetable::new(pod(id), route, stops));
        self
    }

    /// Gives the nodes that have waited in vain.
    fn publish(&mut self, timetable: Timetable) -> Vec<NodeId> {
        let Context { timetables, solvers, .. } = &mut self.context;
        timetables.replace(timetable.into(), 60., solvers.traffic().layout(), |_| true)
    }

    fn elapse(&mut self, time: f64) -> &mut Self {
        self.coordinator.elapse(Time(time));
        self
    }

    /// Every provider but `silent` agrees to all that it is asked.
    fn agree(&mut self, silent: &str) -> &mut Self {
        for (provider, question) in self.questions.drain(..).filter(|(to, _)| to.as_str() != silent) {
            let answer = if matches!(question.ask, Ask::Proposal(_)) {
                Answer::Accept
            } else {
                Answer::Approve(vec![0])
            };
            assert!(self.coordinator.hear(&provider, question.reply(answer, "")));
        }
        self
    }

    /// Lets it do all that it can, and gives what it has told pods meanwhile.
    fn settle(&mut self) -> Vec<String> {
        self.coordinator.advance(&mut self.context);
        while !self.context.effects.is_empty() {
            std::mem::take(&mut self.context.effects).into_iter().for_each(|effect| self.carry_out(effect));
            self.coordinator.advance(&mut self.context);
        }
        std::mem::take(&mut self.told)
    }

    fn carry_out(&mut self, effect: Effect) {
        match effect {
            Effect::Tell { pod, message: ToPod::Assignment(new), .. } => {
                self.told.push(format!("{pod} pays {}", new.price))
            }
            Effect::Tell { pod, message: ToPod::Hold(until), .. } => {
                self.told.push(format!("{pod} holds to {}", until.0))
            }
            Effect::Tell { pod, message, at, .. } => self.told.push(format!("{pod} {message:?} at {}", at.0)),
            Effect::Ask { provider, question, .. } => self.questions.push((provider, question)),
            Effect::Commit { pods, .. } => {
                self.told
                    .extend(pods.iter().map(|(_, pod, outcome)| format!("{pod} pays {}", outcome.price)));
            }
            Effect::Plan(mut session) => {
                let rules = self.context.rules;
                let report = session.step(self.context.solvers.at(session.time), &rules, Limit::None);
                self.coordinator.resume(session, report, &mut self.context);
            }
            Effect::Timer(_) | Effect::Met(_) | Effect::Record(_) => {}
            Effect::Abandon { .. } | Effect::Refuse(_) => panic!("there are no clients"),
        }
    }
}

#[test]
fn a_pod_with_nobody_to_wait_for_leaves_at_once() {
    let mut rig = Rig::new(Timing::Virtual, Vec::new());
    assert_eq!(rig.arrive("a", 10., 60.).settle(), ["a Go at 10"]);
    assert!(rig.coordinator.parties.is_empty() && rig.coordinator.backlog.earliest().is_none());
}

#[test]
fn nobody_leaves_a_meeting_before_its_providers_have_agreed() {
    let mut rig = Rig::new(Timing::Virtual, Vec::new());
    assert!(rig.arrive("a", 10., 0.).arrive("b", 10., 0.).settle().is_empty());
    assert_eq!(rig.agree("").settle(), ["a pays 50", "b pays 50", "a Go at 10", "b Go at 10"]);
}

#[test]
fn a_pod_waits_for_one_that_is_announced_and_leaves_when_that_one_withdraws() {
    let mut rig = Rig::new(Timing::Virtual, Vec::new());
    assert!(rig.announce("b", 30.).arrive("a", 10., 60.).settle().is_empty());
    assert_eq!(rig.agree("").settle(), ["a holds to 30"]);
    assert_eq!(rig.publish(Timetable::new(pod("b"), Route::default(), Vec::new())), [NodeId(0)]);
    rig.coordinator.reconsider(Time(20.), &"b".into());
    assert_eq!(rig.settle(), ["a Go at 20"]);
}

#[test]
fn strangers_who_come_at_one_time_are_two_chances_and_one_wait_gathers_all() {
    let mut rig = Rig::new(Timing::Virtual, Vec::new());
    rig.announce("b", 20.).announce("c", 20.).announce("d", 25.).arrive("a", 10., 60.).settle();
    let Ask::Wait(options) = &rig.questions[0].1.ask else { panic!() };
    let offered: Vec<_> = options.iter().map(|it| (it.wait_s, it.saving.map(f64::round))).collect();
    assert_eq!(offered, [(15., Some(75.)), (10., Some(67.)), (10., Some(50.))]);
}

#[test]
fn the_announcement_of_an_earlier_release_is_waited_for_unless_its_streets_are_unknown() {
    let questions = |onward| {
        let world = World::new(network(&[(0, 1, 250., 100.)]), Rules::default());
        let send = |id: &str, message| {
            let (from, message) =
                (Address::Pods(pod(id).provider), Message::Intersection(NodeId(0), message));
            Envelope { at: Time(10.), from, message }
        };
        let coming = Announcement::new(pod("b"), Time(30.), vec![EdgeId(onward)]);
        let mut here = Arrival::new(pod("a"), Route::alone(&pod("a"), vec![EdgeId(0)]), Time(10.));
        here.wait_left_s = 60.;
        let batch = vec![
            send("b", ToIntersection::Announce(coming.into())),
            send("a", ToIntersection::Arrival(here.into())),
        ];
        crate::Shard::new(&world)
            .step(batch)
            .iter()
            .filter(|it| matches!(it.message, Message::Provider(..)))
            .count()
    };
    assert_eq!((questions(0), questions(7)), (1, 0));
}

#[test]
fn only_for_a_rendezvous_does_a_pod_wait_for_one_that_means_to_take_another_street() {
    let told = |mut rig: Rig| {
        let first = rig.announce_on("b", 30., &[1, 2]).arrive("a", 10., 60.).settle();
        [first, rig.agree("").settle()].concat()
    };
    assert_eq!(told(Rig::new(Timing::Virtual, Vec::new())), ["a Go at 10"]);
    assert_eq!(told(Rig::for_rendezvous(Timing::Virtual, 0.)), ["a holds to 30"]);
}

/// By way of node 2 the pod pays 30 more, and is there at 40 s.
#[test]
fn a_pod_drives_to_meet_another_only_with_the_reserve_for_it_and_its_providers_consent() {
    let told = |reserve, eta_s, silent| {
        let mut rig = Rig::for_rendezvous(WALL, reserve);
        let first = rig.announce_on("b", eta_s, &[2]).arrive("a", 10., 60.).elapse(11.).settle();
        [first, rig.agree(silent).elapse(14.).settle()].concat()
    };
    assert_eq!(told(40., 45., ""), ["a pays 130", "a Go at 10"]);
    for (reserve, eta_s, silent) in [(29., 45., ""), (40., 45., "A"), (40., 39., ""), (40., 101., "")] {
        assert_eq!(told(reserve, eta_s, silent), ["a Go at 10"], "{reserve} {eta_s} {silent}");
    }
}

#[test]
fn on_the_wall_clock_a_meeting_gathers_for_its_window_and_silence_is_a_refusal() {
    let mut rig = Rig::new(WALL, Vec::new());
    assert!(rig.arrive("a", 10., 0.).settle().is_empty());
    assert!(rig.arrive("b", 10., 0.).elapse(10.25).settle().is_empty() && rig.questions.is_empty());
    assert!(rig.elapse(10.5).settle().is_empty() && rig.questions.len() == 2);
    assert!(rig.agree("B").elapse(12.25).settle().is_empty());
    assert_eq!(rig.elapse(12.5).settle()[..2], ["a pays 100", "b pays 100"]);
}

#[test]
fn a_closure_diverts_a_pod_or_strands_it_under_either_timing() {
    let close = |edges: &[u32]| {
        let mut change = Change::new(Time(5.), TrafficEffect::Close);
        change.edges = Some(edges.iter().copied().map(EdgeId).collect());
        vec![change]
    };
    for timing in [Timing::Virtual, WALL] {
        let told = |edges| Rig::new(timing, close(edges)).arrive("a", 10., 0.).elapse(11.).settle();
        assert_eq!(told(&[0]), ["a pays 130", "a Go at 10"]);
        assert_eq!(told(&[0, 1]), ["a Strand at 10"]);
    }
}

#[test]
fn every_pod_of_a_crowd_leaves_once() {
    let mut rig = Rig::new(Timing::Virtual, Vec::new());
    rig.context.rules.method = platoon_model::Method::Alone;
    (0..700).for_each(|number| _ = rig.arrive(&format!("p{number}"), 10., 0.));
    let mut told = rig.settle();
    told.sort();
    told.dedup();
    assert_eq!(told.len(), 700);
    assert!(rig.coordinator.parties.is_empty() && rig.coordinator.backlog.earliest().is_none());
}
