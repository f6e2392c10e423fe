//! What a coordinator asks a provider, and what a provider answers.
//!
//! A question shows a provider its own pods only. An answer shows a decision, never the weights
//! behind it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{MeetingId, PodId, ProviderId, Terms};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Question {
    /// The meeting, unless the question is about waiting for one.
    pub meeting: Option<MeetingId>,
    /// Tells this question from the earlier ones of its meeting or node. The reply repeats it.
    pub serial: u64,
    pub ask: Ask,
}

impl Question {
    pub fn new(meeting: Option<MeetingId>, serial: u64, ask: Ask) -> Self {
        Self { meeting, serial, ask }
    }

    /// The reply that gives `answer` to this question.
    pub fn reply(&self, answer: Answer, reason: impl Into<Cow<'static, str>>) -> Reply {
        Reply { meeting: self.meeting.clone(), serial: self.serial, answer, reason: reason.into() }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ask {
    /// Do you take these terms? Accept, counter or reject.
    Proposal(Proposal),
    /// These plans cost the same in total; each lists the terms that it changes for you. Approve some.
    Ballot(Vec<Vec<Offer>>),
    /// Your pods could wait for company in these ways. Approve some.
    Wait(Vec<WaitOption>),
}

/// The terms of a plan for one provider.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Proposal {
    /// Its pods whose terms would change.
    pub pods: Vec<Offer>,
    /// The side payment asked of it; negative where it would be paid.
    pub transfer: f64,
    /// The round of talks, from 1.
    pub round: u32,
    /// The last round. Where it is 1, the proposal is to be taken or left.
    pub rounds: u32,
}

impl Proposal {
    pub fn new(pods: Vec<Offer>, transfer: f64, round: u32, rounds: u32) -> Self {
        Self { pods, transfer, round, rounds }
    }
}

/// The terms of a plan for one pod.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    pub pod: PodId,
    /// What the plan gives it.
    pub terms: Terms,
    /// What the rest of its standing plan gives it.
    pub fallback: Terms,
    /// The providers of the pods that it would travel with.
    pub partners: Vec<ProviderId>,
    /// In money: how much more its time at lights and in slower platoons would cost than under its fallback.
    #[serde(default)]
    pub standing_cost: f64,
}

impl Offer {
    pub fn new(pod: PodId, terms: Terms, fallback: Terms, partners: Vec<ProviderId>) -> Self {
        Self { pod, terms, fallback, partners, standing_cost: 0.0 }
    }

    /// How much less the pod would pay than under its standing plan.
    pub fn saving(&self) -> f64 {
        self.fallback.price - self.terms.price
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WaitOption {
    /// The waiting time, added up over the provider's pods.
    pub wait_s: f64,
    /// What they can expect to save; none under the `fixed` policy, which does not look ahead.
    pub saving: Option<f64>,
    /// In money: what that waiting time costs.
    #[serde(default)]
    pub standing_cost: f64,
    /// Where they would drive to meet the company: how much longer that makes their routes, added up.
    #[serde(default)]
    pub detour_m: f64,
    /// And how much longer those take.
    #[serde(default)]
    pub detour_s: f64,
}

impl WaitOption {
    pub fn new(wait_s: f64, saving: Option<f64>) -> Self {
        Self { wait_s, saving, standing_cost: 0.0, detour_m: 0.0, detour_s: 0.0 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reply {
    /// As in the question.
    pub meeting: Option<MeetingId>,
    /// As in the question.
    pub serial: u64,
    pub answer: Answer,
    /// Why, in words for the record.
    #[serde(default)]
    pub reason: Cow<'static, str>,
}

/// The kinds of answer. One that does not fit its question counts as a refusal.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    /// Yes, on these terms or any better.
    Accept,
    /// Yes, if the side payment is at most this.
    Counter(f64),
    Reject,
    /// These plans or options, by position.
    Approve(Vec<usize>),
}

impl Answer {
    /// Whether it approves of the plan or option at `position`.
    pub fn approves(&self, position: usize) -> bool {
        matches!(self, Self::Approve(approved) if approved.contains(&position))
    }
}
