//! A scenario for someone who must not learn the providers' policies.

use platoon_input::InputError;
use toml::{Table, Value};

use super::Scenario;
use super::read::{FORMAT, OTHER_PROVIDERS};
use crate::Simulation;

impl Scenario {
    /// The text of this scenario with its overrides and without any private key, for another folder.
    /// There `network` is its network as it was loaded, and `orders` a copy of its table, if it has one.
    /// `simulation` must have been made from this scenario.
    pub fn public_toml(
        &self,
        simulation: &Simulation,
        network: &str,
        orders: Option<&str>,
    ) -> Result<String, InputError> {
        let mut table = self.table.clone();
        if table.remove(OTHER_PROVIDERS).is_some() || !self.deferred.is_empty() {
            table.extend(self.completed(orders.map(|_| simulation.orders()))?.table);
        }
        table.retain(|key, _| !["length_unit", "traffic", "congestion"].contains(&key));
        table.insert("format".into(), FORMAT.into());
        table.insert("network".into(), network.into());
        if let (Some(Value::Table(section)), Some(file)) = (table.get_mut("orders"), orders) {
            section.insert("file".into(), file.into());
        }
        let listed = table.get_mut("providers").and_then(Value::as_array_mut).into_iter().flatten();
        for (section, (_, policy)) in listed.filter_map(Value::as_table_mut).zip(simulation.policies()) {
            let private = Table::try_from(policy).unwrap_or_default();
            section.retain(|key, _| !private.contains_key(key));
        }
        Ok(table.to_string())
    }
}
