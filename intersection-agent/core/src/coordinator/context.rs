//! What a coordinator gets from its driver, and what it asks of it.

use platoon_model::protocol::{Question, ToPod};
use platoon_model::records::NegotiationRecord;
use platoon_model::units::Time;
use platoon_model::world::Rules;
use platoon_model::{MeetingId, Pod, PodId, ProviderId};
use platoon_solver::Solvers;

use super::session::Session;
use super::timetables::Timetables;
use crate::talks::Allocation;

/// How time passes for a coordinator.
#[derive(Debug, Clone, Copy)]
pub enum Timing {
    /// Pods that come at one moment are reported together, and every question is answered in no
    /// time. So nothing else happens at a node while a question is open.
    Virtual,
    /// Messages take time, so meetings overlap, and each wait for a message has a timer.
    Wall {
        /// How long a meeting gathers after its first arrival.
        window_s: f64,
        /// A provider's time to reply.
        reply_s: f64,
        /// Tells the ids of meetings from those before a restart.
        epoch: u64,
    },
}

pub struct Context {
    pub rules: Rules,
    pub timing: Timing,
    /// The most pods in a meeting. A crowd meets in several.
    pub max_pods: usize,
    pub solvers: Solvers,
    pub(crate) timetables: Timetables,
    /// For the driver to carry out, in order.
    pub effects: Vec<Effect>,
}

pub enum Effect {
    /// Send this to a pod, to take effect at `at`.
    Tell { at: Time, provider: ProviderId, pod: PodId, message: ToPod },
    /// Put this to a provider, and hand its reply to `hear`.
    Ask { at: Time, provider: ProviderId, question: Question },
    /// Call `elapse` once everything up to this time has happened.
    Timer(Time),
    /// Take a [step](Session::step) of this meeting, and hand it back to `resume`.
    Plan(Box<Session>),
    /// Pods that had not met are being planned together.
    Met(Time),
    /// Keep this step of the talks for the results.
    Record(NegotiationRecord),
    /// A meeting has ended, with an assignment for each of its pods.
    Commit { meeting: MeetingId, at: Time, pods: Vec<(ProviderId, PodId, Allocation)> },
    /// A meeting has ended with none. These are the clients among its pods.
    Abandon { meeting: MeetingId, pods: Vec<PodId> },
    /// A client has no route within its limits.
    Refuse(PodId),
}

impl Context {
    pub fn new(rules: Rules, timing: Timing, max_pods: usize, solvers: Solvers) -> Self {
        Self { rules, timing, max_pods, solvers, timetables: Timetables::default(), effects: Vec::new() }
    }

    /// What a second of standing costs one pod: nothing, unless the run is in money.
    pub(super) fn standing_per_s(&self) -> f64 {
        self.solvers.traffic().costs().map_or(0.0, |costs| costs.standing_cost(1.0, []))
    }

    pub(super) fn tell(&mut self, at: Time, pod: &Pod, message: ToPod) {
        self.effects.push(Effect::Tell { at, provider: pod.provider.clone(), pod: pod.id.clone(), message });
    }

    pub(super) fn ask(&mut self, at: Time, questions: Vec<(ProviderId, Question)>) {
        let ask = |(provider, question)| Effect::Ask { at, provider, question };
        self.effects.extend(questions.into_iter().map(ask));
    }

    /// Sets the timer for the replies to what is asked at `now`, where replies can fail to come.
    /// They get half of the time until `expires` at most, so that a provider who drags its feet
    /// leaves the others time to agree.
    pub(super) fn time_replies(&mut self, now: Time, expires: Option<Time>) -> Option<Time> {
        let Timing::Wall { reply_s, .. } = self.timing else { return None };
        let end = now + expires.map_or(reply_s, |expires| reply_s.min((expires - now).max(0.0) / 2.0));
        self.effects.push(Effect::Timer(end));
        Some(end)
    }
}
