//! The providers that orders name, or are dealt to.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use platoon_input::{Fault, check_name, closest};
use platoon_model::text::counted;
use platoon_model::{Order, ProviderId};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use unicode_normalization::UnicodeNormalization;

use super::OrderOptions;
use super::columns::PROVIDER;
use crate::remarks::{Remarks, listed, quoted};
use crate::table::{Row, Table, is_blank, squashed, whole};

/// Those of a scenario that lists none.
const DEFAULT_PROVIDERS: [&str; 3] = ["A", "B", "C"];

pub(super) struct Providers {
    /// In the order of the scenario, or else of the table.
    all: Vec<ProviderId>,
    /// By each spelling, and by its [`normalised`] form.
    by_name: HashMap<String, ProviderId>,
    /// Whether the table names none.
    dealt: bool,
}

/// One text for all the names that look the same: `ü` may be one character or two, and a space of any kind.
fn normalised(name: &str) -> String {
    let visible =
        name.nfc().filter(|letter| !matches!(letter, '\u{ad}' | '\u{200b}' | '\u{2060}' | '\u{feff}'));
    visible.collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Providers {
    pub(super) fn new(table: &Table, options: &OrderOptions, remarks: &mut Remarks) -> Self {
        let fixed = options.providers.as_deref();
        let is_open = fixed.is_none() || options.other_providers;
        let dealt = table.rows().all(|row| row.text(PROVIDER).is_empty());
        let mut providers = Self { all: Vec::new(), by_name: HashMap::new(), dealt };
        match fixed {
            Some(fixed) => fixed.iter().for_each(|provider| providers.add(provider.clone())),
            None if dealt => DEFAULT_PROVIDERS.into_iter().for_each(|name| providers.add(name.into())),
            None => {}
        }
        let mut respelt = Vec::new();
        for name in table.rows().map(|row| row.text(PROVIDER)) {
            if name.is_empty() || providers.find_spelt(name).is_some() || check_name(name).is_err() {
                continue;
            }
            if let Some(known) = providers.find(name).cloned() {
                providers.by_name.insert(name.into(), known.clone());
                respelt.push(quoted(known.as_str()));
            } else if is_open {
                providers.add(whole(name).into());
            }
        }
        if !respelt.is_empty() {
            remarks.note(format!("names that look the same count as one provider: {}", listed(respelt)));
        }
        if is_open {
            providers.warn_of_near_names(remarks);
        }
        providers
    }

    fn add(&mut self, provider: ProviderId) {
        self.by_name.entry(normalised(provider.as_str())).or_insert_with(|| provider.clone());
        self.by_name.insert(provider.as_str().into(), provider.clone());
        self.all.push(provider);
    }

    fn warn_of_near_names(&self, remarks: &mut Remarks) {
        let mut spellings = HashMap::new();
        let pairs = self.all.iter().filter_map(|name| {
            let plain = squashed(&normalised(name.as_str()));
            Some((spellings.insert(plain.clone(), name).filter(|_| !plain.is_empty())?, name))
        });
        for (other, name) in pairs.take(6) {
            remarks.warn(format!(
                "{other:?} and {name:?} differ only in case or punctuation, but count as two providers"
            ));
        }
    }

    fn find_spelt(&self, name: &str) -> Option<&ProviderId> {
        self.by_name.get(name).or_else(|| self.by_name.get(whole(name)))
    }

    fn find(&self, name: &str) -> Option<&ProviderId> {
        self.find_spelt(name).or_else(|| self.by_name.get(&normalised(name)))
    }

    /// A row's provider. Where the table names none, it is nameless until [`Providers::deal`].
    pub(super) fn read(&self, row: Row) -> Result<ProviderId, Fault> {
        let name = row.text(PROVIDER);
        if self.dealt {
            return Ok(ProviderId::default());
        }
        if let Some(known) = self.find(name) {
            return Ok(known.clone());
        }
        check_name(name).map_err(|fault| fault.at_line(row.line()))?;
        let names = || self.all.iter().map(ProviderId::as_str);
        let help = match closest(name, names().take(1000)) {
            _ if name.is_empty() => "name the company that delivers the order".into(),
            Some(near) => format!("did you mean {}?", quoted(near)),
            None => format!("add it to the scenario, or use one of {}", listed(names().map(quoted))),
        };
        Err(row.fault(PROVIDER, "is not one of the scenario's providers").help(help))
    }

    /// The providers in a cell such as `A|B`.
    pub(super) fn list(&self, text: &str) -> Option<Vec<ProviderId>> {
        if is_blank(text) && self.find_spelt(text).is_none() {
            return None;
        }
        let names = text.split('|').map(str::trim).filter(|name| !name.is_empty());
        let found = names.map(|name| self.find(name).cloned().unwrap_or_else(|| whole(name).into()));
        Some(found.collect::<Vec<_>>()).filter(|found| !found.is_empty())
    }

    /// Where the table names no providers, deals them the origins in turn, in a seeded order.
    pub(super) fn deal(&self, orders: &mut [Order], seed: u64, remarks: &mut Remarks) -> Result<(), Fault> {
        if !self.dealt {
            return Ok(());
        }
        if self.all.is_empty() {
            return Err(
                Fault::new("there is no provider to deal the orders to").help("add a column provider")
            );
        }
        let mut origins = Vec::from_iter(orders.iter().map(|order| order.origin).collect::<BTreeSet<_>>());
        origins.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let owners: BTreeMap<_, _> = origins.iter().zip(self.all.iter().cycle()).collect();
        for order in orders {
            order.provider = owners[&order.origin].clone();
        }
        if let [only] = &self.all[..] {
            remarks
                .note(format!("the table names no provider, so its orders go to {}", quoted(only.as_str())));
            return Ok(());
        }
        remarks.note(format!(
            "the table names no provider, so its orders are dealt by their {} to {} (seed {seed})",
            counted(origins.len(), "origin"),
            listed(self.all.iter().take(origins.len()).map(|name| quoted(name.as_str())))
        ));
        Ok(())
    }
}
