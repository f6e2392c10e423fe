//! Keeps what was made for the last few periods of a run.

use super::recent::Recent;
use super::traffic::{Period, Traffic};
use crate::Network;

/// Something costly that is made for a period's network, such as a solver, kept for the few
/// periods that were last asked for.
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

    /// The one for `period`.
    pub fn get(&mut self, period: Period) -> &mut T {
        self.kept.get_or_make(period, |_| (self.make)(self.traffic.streets_in(period).into_owned()))
    }
}
