//! The providers that orders name.

use std::collections::BTreeSet;

use platoon_common::ProviderId;
use platoon_common::input::{Fault, closest};

use super::PROVIDER;
use crate::remarks::{listed, quoted};
use crate::table::{Row, whole};

pub(super) struct Providers<'a> {
    /// The only ones that orders may name.
    pub(super) fixed: Option<&'a [ProviderId]>,
    /// Those that orders have named, so that they share one copy of each name.
    pub(super) named: BTreeSet<ProviderId>,
}

impl Providers<'_> {
    pub(super) fn find(&self, name: &str) -> Option<&ProviderId> {
        match self.fixed {
            Some(fixed) => {
                [name, whole(name)].iter().find_map(|name| fixed.iter().find(|known| known.as_str() == *name))
            }
            None => self.named.get(whole(name)),
        }
    }

    pub(super) fn read(&mut self, row: Row) -> Result<ProviderId, Fault> {
        let name = row.text(PROVIDER);
        let help = match (self.find(name), self.fixed) {
            (Some(known), _) => return Ok(known.clone()),
            (None, None) if name.is_empty() => "name the company that delivers the order".into(),
            (None, None) => {
                self.named.insert(whole(name).into());
                return Ok(whole(name).into());
            }
            (None, Some(fixed)) => match closest(name, fixed.iter().map(ProviderId::as_str)) {
                Some(near) => format!("did you mean {}?", quoted(near)),
                None => format!(
                    "add it to the scenario, or use one of {}",
                    listed(fixed.iter().map(|known| quoted(known.as_str())))
                ),
            },
        };
        Err(row.fault(PROVIDER, "is not one of the scenario's providers").help(help))
    }
}
