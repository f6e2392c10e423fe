//! Who a run's providers are: those that the scenario lists, those that its orders name, or else three.

use std::collections::BTreeSet;

use platoon_input::{Fault, InputError, Settings};
use platoon_model::Order;
use toml::Value;

use super::{ProviderSpec, Scenario, overrides, read};

/// Each provider is two agents, and in a cluster two processes.
const MAX_PROVIDERS: usize = 200;

/// The providers of generated orders, and the random depots of each.
const DEFAULT_PROVIDERS: [&str; 3] = ["A", "B", "C"];
const DEFAULT_DEPOTS: i64 = 3;

impl Scenario {
    pub(super) fn providers_for(&self, orders: Option<&[Order]>) -> Result<Vec<ProviderSpec>, InputError> {
        if self.providers.is_empty() || self.allows_other_providers() {
            let mut providers = self.completed(orders)?.read(read::providers)?;
            for provider in &mut providers {
                let listed = self
                    .providers
                    .iter()
                    .find(|listed| listed.name == provider.name && listed.depots == provider.depots);
                provider.depots_line = listed.and_then(|listed| listed.depots_line);
            }
            return Ok(providers);
        }
        check_count(self.providers.len())?;
        Ok(self.providers.clone())
    }

    /// The `[[providers]]` of a run, with their overrides, where it lists none or allows others. A table
    /// of orders then decides who takes part.
    pub(super) fn completed(&self, orders: Option<&[Order]>) -> Result<Settings, InputError> {
        let mut names: BTreeSet<&str> = match orders {
            Some(orders) => orders.iter().map(|order| order.provider.as_str()).collect(),
            None if self.providers.is_empty() => DEFAULT_PROVIDERS.into(),
            None => self.providers.iter().map(|provider| provider.name.as_str()).collect(),
        };
        check_count(names.len())?;
        let listed =
            self.table.get("providers").and_then(Value::as_array).into_iter().flatten().zip(&self.providers);
        let mut all: Vec<Value> = listed
            .filter(|(_, provider)| names.remove(provider.name.as_str()))
            .map(|(keys, _)| keys.clone())
            .collect();
        let depots = if orders.is_some() { 0 } else { DEFAULT_DEPOTS };
        let others =
            self.table.get(read::OTHER_PROVIDERS).and_then(Value::as_table).cloned().unwrap_or_default();
        all.extend(names.into_iter().map(|name| {
            let mut keys = others.clone();
            keys.insert("name".into(), name.into());
            if !keys.contains_key("depots") {
                keys.entry("random_depots").or_insert(depots.into());
            }
            Value::from(keys)
        }));
        let mut settings = Settings::default();
        settings.table.insert("providers".into(), all.into());
        overrides::apply(&mut settings, &self.deferred)?;
        Ok(settings)
    }
}

fn check_count(providers: usize) -> Result<(), Fault> {
    if providers > MAX_PROVIDERS {
        let fault = Fault::new(format!("there are {providers} providers; the limit is {MAX_PROVIDERS}"));
        return Err(fault.help("check that the orders' provider column holds companies"));
    }
    Ok(())
}
