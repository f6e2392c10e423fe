//! Deprecated: what earlier releases offered, and platoon itself no longer uses.

#![allow(deprecated)]

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::protocol::{Route, Stage};
use crate::units::Time;
use crate::world::{Period, Recent, Traffic};
use crate::{EdgeId, MeetingId, Network, Pod};

/// A [`Timetable`](crate::protocol::Timetable) of one stop, as pod-agents once sent to each node ahead.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Announcement {
    pub pod: Pod,
    pub eta_s: Time,
    /// The first streets that it means to drive from there.
    pub onward: Vec<EdgeId>,
    /// How many pods will leave with it, itself included.
    pub platoon_size: usize,
    /// As in its arrival.
    pub last_meeting: Option<MeetingId>,
    /// How much longer its route may become, where that is limited. Only `rendezvous` asks.
    pub slack_m: Option<f64>,
    /// What is left of its waiting budget, likewise.
    #[serde(default)]
    pub wait_left_s: f64,
}

impl Announcement {
    /// A pod that is alone and has met no one.
    pub fn new(pod: Pod, eta_s: Time, onward: Vec<EdgeId>) -> Self {
        Self { pod, eta_s, onward, platoon_size: 1, last_meeting: None, slack_m: None, wait_left_s: 0.0 }
    }
}

impl Route {
    #[deprecated(note = "use `legs`, which copies nothing")]
    pub fn stages(&self) -> &[Stage] {
        let (lists, count, own) = self.stage_lists();
        lists.get_or_init(|| vec![OnceLock::new(); count].into())[own]
            .get_or_init(|| self.legs().map(Stage::of).collect())
    }

    #[deprecated(note = "use `ahead`, which copies nothing")]
    pub fn steps(&self) -> impl Iterator<Item = (&Stage, EdgeId)> + Clone {
        self.stages().iter().flat_map(|stage| stage.edges.iter().map(move |&edge| (stage, edge)))
    }
}

impl Traffic {
    #[deprecated(note = "use `streets_in`, which does not keep each period's network for good")]
    pub fn network(&self, period: Period) -> &Network {
        let lent = self.lent().get_or_init(|| vec![OnceLock::new(); self.starts().len()].into());
        lent[period.0].get_or_init(|| self.streets_in(period).into_owned())
    }

    #[deprecated(note = "use `streets_at`")]
    pub fn at(&self, time: Time) -> &Network {
        self.network(self.period(time))
    }

    /// The periods after `period`, each with its start.
    #[deprecated]
    pub fn after(&self, period: Period) -> impl Iterator<Item = (Period, Time)> {
        (period.0 + 1..self.starts().len()).map(|index| (Period(index), self.starts()[index]))
    }
}

/// Something costly that is made for a period's network, such as a solver, kept for the few
/// periods that were last asked for.
#[deprecated]
#[derive(Debug)]
pub struct PerPeriod<T> {
    traffic: Traffic,
    make: fn(Network) -> T,
    kept: Recent<Period, T>,
}

impl<T> PerPeriod<T> {
    /// Makes nothing until it is asked.
    pub fn new(traffic: Traffic, make: fn(Network) -> T) -> Self {
        Self { traffic, make, kept: Recent::new(3) }
    }

    pub fn get(&mut self, period: Period) -> &mut T {
        self.kept.get_or_make(period, |_| (self.make)(self.traffic.streets_in(period).into_owned()))
    }
}
