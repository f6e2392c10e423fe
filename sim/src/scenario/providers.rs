//! Who a run's providers are: those that the scenario lists, else those that its orders name, else three.

use std::collections::BTreeSet;

use platoon_common::Order;
use platoon_common::input::{Fault, InputError, Settings};
use toml::{Table, Value};

use super::{ProviderSpec, Scenario, overrides, read};

/// Each provider is two agents, and in a cluster two processes.
const MAX_PROVIDERS: usize = 200;

/// The providers of generated orders, and the random depots of each.
const DEFAULT_PROVIDERS: [&str; 3] = ["A", "B", "C"];
const DEFAULT_DEPOTS: i64 = 3;

impl Scenario {
    pub(super) fn providers_for(&self, orders: Option<&[Order]>) -> Result<Vec<ProviderSpec>, InputError> {
        if self.providers.is_empty() {
            return self.unlisted(orders)?.read(read::providers);
        }
        check_count(self.providers.len())?;
        Ok(self.providers.clone())
    }

    /// The `[[providers]]` that stand in where it lists none, with their overrides.
    pub(super) fn unlisted(&self, orders: Option<&[Order]>) -> Result<Settings, InputError> {
        let (names, depots): (BTreeSet<&str>, _) = match orders {
            Some(orders) => (orders.iter().map(|order| order.provider.as_str()).collect(), 0),
            None => (DEFAULT_PROVIDERS.into(), DEFAULT_DEPOTS),
        };
        check_count(names.len())?;
        let provider = |name: &str| {
            Table::from_iter([("name".into(), name.into()), ("random_depots".into(), depots.into())])
        };
        let mut settings = Settings::default();
        settings
            .table
            .insert("providers".into(), Value::from(names.into_iter().map(provider).collect::<Vec<_>>()));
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
