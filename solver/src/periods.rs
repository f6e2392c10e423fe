//! A solver for each period of a run's traffic, on one index for the whole process.

use std::sync::{Arc, Mutex, PoisonError};

use platoon_model::units::Time;
use platoon_model::world::{Period, Recent, Traffic};

use crate::Solver;

/// For how many periods the index is kept. One round of messages can touch several.
const KEPT: usize = 4;

/// Clones share each period's index, and have their own space to search in.
#[derive(Clone)]
pub struct Solvers {
    traffic: Traffic,
    indexed: Arc<Mutex<Recent<Period, Solver>>>,
    own: Recent<Period, Solver>,
}

impl Solvers {
    /// Indexes nothing until it is asked.
    pub fn new(traffic: Traffic) -> Self {
        Self { traffic, indexed: Arc::new(Mutex::new(Recent::new(KEPT))), own: Recent::new(KEPT) }
    }

    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    pub fn at(&mut self, time: Time) -> &mut Solver {
        self.get(self.traffic.period(time))
    }

    pub fn get(&mut self, period: Period) -> &mut Solver {
        self.own.get_or_make(period, |_| {
            let mut indexed = self.indexed.lock().unwrap_or_else(PoisonError::into_inner);
            let index = |last: Option<&Solver>| {
                let network = self.traffic.streets_in(period).into_owned();
                match last {
                    Some(last) => last.repriced(network),
                    None => Solver::new(network),
                }
            };
            indexed.get_or_make(period, index).clone()
        })
    }
}
