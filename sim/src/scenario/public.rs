//! A scenario for someone who must not learn the providers' policies.

use toml::{Table, Value};

use super::Scenario;
use super::read::FORMAT;

impl Scenario {
    /// The text of this scenario with its overrides and without any private key, for another folder.
    /// There `network` is its network as it was loaded, and `orders` a copy of its table, if it has one.
    pub fn public_toml(&self, network: &str, orders: Option<&str>) -> String {
        let mut table = self.table.clone();
        table.retain(|key, _| !["length_unit", "traffic", "congestion"].contains(&key));
        table.insert("format".into(), FORMAT.into());
        table.insert("network".into(), network.into());
        if let (Some(Value::Table(section)), Some(file)) = (table.get_mut("orders"), orders) {
            section.insert("file".into(), file.into());
        }
        let listed = table.get_mut("providers").and_then(Value::as_array_mut).into_iter().flatten();
        for (section, provider) in listed.filter_map(Value::as_table_mut).zip(&self.providers) {
            let private = Table::try_from(&provider.policy).unwrap_or_default();
            section.retain(|key, _| !private.contains_key(key));
        }
        table.to_string()
    }
}
