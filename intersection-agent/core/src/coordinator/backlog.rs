//! The parties of a crowd that a coordinator has not got round to.

use std::collections::BTreeMap;

use platoon_model::units::Time;
use serde::{Deserialize, Serialize};

use super::party::Party;

/// The most parties that a coordinator attends to at once. Each of its steps looks at them all.
pub(super) const MAX_ATTENDED: usize = 200;

/// By the moment at which each next needs attention. Until then it takes part in nothing.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Backlog {
    parties: BTreeMap<(Time, u64), Party>,
    added: u64,
}

impl Backlog {
    pub(super) fn earliest(&self) -> Option<Time> {
        self.parties.first_key_value().map(|(&(time, _), _)| time)
    }

    pub(super) fn extend(&mut self, parties: impl Iterator<Item = Party>) {
        for party in parties {
            self.added += 1;
            self.parties.insert((party.moment(), self.added), party);
        }
    }

    /// Leaves in `attended` the earliest among them and its own.
    pub(super) fn exchange(&mut self, attended: &mut Vec<Party>) {
        self.extend(attended.drain(..));
        attended.extend((0..MAX_ATTENDED).map_while(|_| Some(self.parties.pop_first()?.1)));
    }
}
