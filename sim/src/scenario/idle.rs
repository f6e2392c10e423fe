//! Overrides that are valid, and still cannot take effect.

use platoon_model::Method;
use platoon_model::text::printable;
use platoon_model::world::{Protocol, WaitingPolicy};
use toml::Value;

use super::overrides::split;
use super::read::{GENERATED_ORDERS, OTHER_PROVIDERS};
use super::{ProviderSpec, Scenario};
use crate::Simulation;

const POLICY_KEYS: [&str; 5] = ["weights", "min_saving", "max_side_payment", "target_orders_per_h", "stance"];

impl Scenario {
    /// A warning for each override that changes nothing in `simulation`, which is a run of this scenario.
    pub fn idle_overrides(&self, simulation: &Simulation) -> Vec<String> {
        let has_table = self.orders.is_some();
        let providers = self.providers_for(has_table.then(|| simulation.orders())).unwrap_or_default();
        self.warn_of(|index, key, value| {
            let is_replaced = self.overrides[index + 1..]
                .iter()
                .filter_map(|text| split(text))
                .any(|(later, its_value)| replaces(&parts(&later), key) && its_value != *value);
            let replaced = is_replaced.then_some("a later --set or a flag replaces it");
            replaced.or_else(|| self.why_idle(key, &providers))
        })
    }

    /// A warning for each override of a policy, for a run whose providers already have theirs.
    pub fn policy_overrides(&self) -> Vec<String> {
        self.warn_of(|_, key, value| {
            let depth = if key[0] == OTHER_PROVIDERS { 1 } else { 2 };
            let is_private =
                key.get(depth).map_or_else(|| holds_policy(value), |key| POLICY_KEYS.contains(key));
            let reason = "under --nats each provider keeps the policy that its lsp-agent was started with";
            (matches!(key[0], "providers" | OTHER_PROVIDERS) && is_private).then_some(reason)
        })
    }

    fn warn_of(&self, reason: impl Fn(usize, &[&str], &Value) -> Option<&'static str>) -> Vec<String> {
        let warning = |(index, text): (usize, &String)| {
            let (key, value) = split(text)?;
            let reason = reason(index, &parts(&key), &value)?;
            Some(format!("setting `{}` has no effect, since {reason}", printable(&key.join("."))))
        };
        self.overrides.iter().enumerate().filter_map(warning).collect()
    }

    fn why_idle(&self, key: &[&str], providers: &[ProviderSpec]) -> Option<&'static str> {
        let (rules, has_table) = (&self.rules, self.orders.is_some());
        let is_empty = |list| self.table.get(list).and_then(Value::as_array).is_some_and(Vec::is_empty);
        let (holds, reason) = match *key {
            ["changes", "*", ..] => (is_empty("changes"), "there are no changes"),
            ["orders", "date_order" | "sheet" | "columns" | "outside", ..] => {
                (!has_table, "the orders are generated")
            }
            ["waiting", "fixed_s"] => {
                (rules.waiting.policy != WaitingPolicy::Fixed, "`waiting.policy` is not \"fixed\"")
            }
            ["negotiation", "rounds"] if rules.negotiation.protocol == Protocol::TakeItOrLeaveIt => {
                (true, "`negotiation.protocol` has only one round")
            }
            ["negotiation", "rounds" | "protocol"] | ["providers", _, "max_side_payment" | "stance"]
                if !rules.negotiation.side_payments =>
            {
                (true, "`negotiation.side_payments` is false")
            }
            ["negotiation", ..] | ["max_platoon_size" | "follower_cost" | "cross_provider"] => {
                (rules.method == Method::Alone, "`method` is \"alone\"")
            }
            ["signals", "priority_size"] if rules.signals.are_off() => (true, "`signals.mode` is \"off\""),
            ["signals", "priority_size"] => (rules.signals.priority_s == 0.0, "`signals.priority_s` is 0"),
            [OTHER_PROVIDERS, _, ..] => {
                let is_listed = |provider: &ProviderSpec| self.providers().contains(&provider.name);
                (providers.iter().all(is_listed), "every provider of the run is listed")
            }
            ["providers", name, key, ..] => return self.why_idle_for(name, key, providers),
            _ => return None,
        };
        holds.then_some(reason)
    }

    fn why_idle_for(&self, name: &str, key: &str, providers: &[ProviderSpec]) -> Option<&'static str> {
        let named =
            providers.iter().position(|provider| provider.name.as_str() == name).or(name.parse().ok());
        let picked = named.map_or(Some(providers), |index| providers.get(index..=index))?;
        let fleets = || picked.iter().filter_map(|provider| provider.fleet.as_ref());
        let (holds, reason) = match key {
            "depots" | "random_depots" => (
                self.orders.is_some() && fleets().count() == 0,
                "the orders come from a table, and there is no fleet",
            ),
            "charge_kw" | "chargers" => {
                (fleets().all(|fleet| fleet.battery_kwh.is_none()), "there is no `battery_kwh`")
            }
            _ => return None,
        };
        holds.then_some(reason)
    }
}

fn parts(key: &[String]) -> Vec<&str> {
    key.iter().map(String::as_str).collect()
}

fn replaces(later: &[&str], key: &[&str]) -> bool {
    match (later, key) {
        (["orders", "file"], ["orders", key]) if GENERATED_ORDERS.contains(key) => true,
        (["orders", "count"], ["orders", "file" | "date"]) => true,
        _ => {
            later.len() <= key.len()
                && later.iter().zip(key).all(|(later, part)| later == part || *later == "*")
        }
    }
}

fn holds_policy(value: &Value) -> bool {
    let in_table = |table: &toml::Table| POLICY_KEYS.iter().any(|key| table.contains_key(*key));
    value.as_table().is_some_and(in_table)
        || value.as_array().is_some_and(|items| items.iter().any(holds_policy))
}
