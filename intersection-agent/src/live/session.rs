//! One live meeting, and the part of its work that a solver thread does.

use std::time::{Duration, Instant};

use platoon_common::bus::live::{self, Assignment};
use platoon_common::protocol::{Answer, Question, Reply};
use platoon_common::units::Time;
use platoon_common::world::Rules;
use platoon_common::{Meeting, MeetingId, NodeId, ProviderId};
use platoon_solver::{Limit, Solver};

use super::guest::Guest;
use super::seating;
use crate::talks::{Desk, Outcome, Talks};

pub(super) struct Session {
    pub(super) id: MeetingId,
    pub(super) node: NodeId,
    pub(super) opened: Instant,
    /// When its window or its wait for replies ends.
    pub(super) alarm: Instant,
    /// Once the talks have begun, in the order of the seats.
    pub(super) guests: Vec<Guest>,
    /// Guests that turned out to have no route, and have yet to be told.
    pub(super) unroutable: Vec<Guest>,
    talks: Option<Talks>,
    /// Providers that owe a reply. One that still does at the next step is not asked again.
    silent: Vec<ProviderId>,
}

/// Where a step has led.
pub(super) enum Progress {
    Asking(Vec<(ProviderId, Question)>),
    /// In the order of the guests.
    Planned(Vec<Assignment>),
    Abandoned,
}

impl Session {
    pub(super) fn open(id: MeetingId, node: NodeId, opened: Instant) -> Self {
        let (guests, unroutable, silent) = Default::default();
        Self { id, node, opened, alarm: opened, guests, unroutable, talks: None, silent }
    }

    /// The time until the first of its pods gives up.
    pub(super) fn time_left(&self, now: Instant) -> Duration {
        self.guests
            .iter()
            .map(|guest| guest.deadline.saturating_duration_since(now))
            .min()
            .unwrap_or_default()
    }

    /// Notes a reply, and says whether it was awaited.
    pub(super) fn hear(&mut self, is_sender: impl Fn(&ProviderId) -> bool, reply: Reply) -> bool {
        let (Some(talks), Some(sender)) = (&mut self.talks, self.silent.iter().position(is_sender)) else {
            return false;
        };
        let awaited = talks.hear(&self.silent[sender], reply);
        if awaited {
            self.silent.swap_remove(sender);
        }
        awaited
    }

    pub(super) fn has_begun(&self) -> bool {
        self.talks.is_some()
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.talks.as_ref().is_some_and(Talks::is_waiting)
    }

    /// Takes the talks as far as they go without a reply, and solves for about `budget` at most.
    pub(super) fn step(&mut self, solver: &mut Solver, rules: &Rules, budget: Duration) -> Progress {
        let start = Instant::now();
        if self.time_left(start).is_zero() {
            return Progress::Abandoned;
        }
        let end = start + budget.min(self.time_left(start) / 2);
        let time_left = || end.saturating_duration_since(Instant::now());
        let mut talks = self.talks.take().unwrap_or_else(|| self.begin(solver, rules));
        loop {
            let mut desk = Desk::new(solver, rules, Limit::Deadline(&time_left));
            let outcome = talks.proceed(&mut desk);
            for record in desk.records {
                let provider = record.provider.as_ref().map(ProviderId::as_str);
                tracing::debug!(meeting = %self.id, provider, step = ?record.step, reason = ?record.reason, "talks");
            }
            if let Some(outcome) = outcome {
                let assign = |Outcome { route, price, transfer }| {
                    Assignment::new(self.id.clone(), route, price, transfer, self.guests.len())
                };
                return Progress::Planned(outcome.into_iter().map(assign).collect());
            }
            let (unasked, asked): (Vec<_>, Vec<_>) =
                desk.questions.into_iter().partition(|(provider, _)| self.silent.contains(provider));
            for (provider, question) in unasked {
                talks.hear(&provider, question.reply(Answer::Reject, "silent before"));
            }
            if !asked.is_empty() {
                self.silent.extend(asked.iter().map(|(provider, _)| provider.clone()));
                self.talks = Some(talks);
                return Progress::Asking(asked);
            }
        }
    }

    fn begin(&mut self, solver: &mut Solver, rules: &Rules) -> Talks {
        let mut meeting =
            Meeting::new(self.id.clone(), solver.network().node(self.node).name.clone(), Vec::new());
        meeting.sharing = rules.sharing;
        let seats = seating::seat(&meeting, self.node, &self.guests, solver);
        for (guest, seat) in std::mem::take(&mut self.guests).into_iter().zip(&seats) {
            if seat.is_some() { &mut self.guests } else { &mut self.unroutable }.push(guest);
        }
        Talks::new(meeting, seats.into_iter().flatten(), Time(live::unix_ms() / 1e3), solver.network())
    }
}
