//! What a coordinator gets from its driver, and what it asks of it.

use platoon_common::protocol::{Question, ToPod};
use platoon_common::results::NegotiationRecord;
use platoon_common::units::Time;
use platoon_common::world::Rules;
use platoon_common::{MeetingId, Pod, PodId, ProviderId};
use platoon_solver::Solvers;

use super::session::Session;
use crate::talks::Outcome;

/// How time passes for a coordinator.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Timing {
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

pub(crate) struct Context {
    pub(crate) rules: Rules,
    pub(crate) timing: Timing,
    /// The most pods in a meeting. A crowd meets in several.
    pub(crate) max_pods: usize,
    pub(crate) solvers: Solvers,
    /// For the driver to carry out, in order.
    pub(crate) effects: Vec<Effect>,
}

pub(crate) enum Effect {
    Tell {
        at: Time,
        provider: ProviderId,
        pod: PodId,
        message: ToPod,
    },
    Ask {
        at: Time,
        provider: ProviderId,
        question: Question,
    },
    /// Call `elapse` once everything up to this time has happened.
    Timer(Time),
    /// Take a [step](Session::step) of this meeting, and hand it back to `resume`.
    Plan(Box<Session>),
    /// Pods that had not met are being planned together.
    Met(Time),
    Record(NegotiationRecord),
    /// A meeting has ended, with an assignment for each of its pods.
    Commit {
        meeting: MeetingId,
        at: Time,
        pods: Vec<(ProviderId, PodId, Outcome)>,
    },
    /// A meeting has ended with none. These are the clients among its pods.
    Abandon {
        meeting: MeetingId,
        pods: Vec<PodId>,
    },
    /// A client has no route within its limits.
    Refuse(PodId),
}

impl Context {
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
