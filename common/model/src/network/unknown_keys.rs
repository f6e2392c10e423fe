//! The keys of a network file's nodes and edges that are not read. A file may have keys of its own,
//! but one of them may as well be a misspelt `speed_kmh`.

use std::collections::BTreeMap;

use serde_ignored::Path;
use serde_json::Value;

use crate::text::counted;
use platoon_input::closest;

/// Keys that only describe, and so could not have changed a result.
const LABELS: [&str; 9] = ["id", "name", "label", "ref", "osmid", "comment", "note", "description", "source"];
/// The most keys that get a warning each.
const MAX_LISTED: usize = 20;

/// How many records have each key, by the name of their type in the schema.
#[derive(Default)]
pub(super) struct UnknownKeys(BTreeMap<(&'static str, String), usize>);

impl UnknownKeys {
    pub(super) fn count(&mut self, path: &Path) {
        let Path::Map { parent: Path::Seq { parent: Path::Map { key: list, .. }, .. }, key } = path else {
            return;
        };
        let entry = (if list == "nodes" { "Node" } else { "Edge" }, key.clone());
        if !LABELS.contains(&key.as_str()) && (self.0.len() < MAX_LISTED || self.0.contains_key(&entry)) {
            *self.0.entry(entry).or_default() += 1;
        }
    }

    pub(super) fn warnings(self, schema: impl Fn() -> Value) -> Vec<String> {
        let warning = |((record, key), count): ((&str, String), usize)| {
            let schema = schema();
            let known = schema["$defs"][record]["properties"].as_object();
            let known: Vec<_> = known.into_iter().flat_map(|keys| keys.keys().map(String::as_str)).collect();
            let advice = match closest(&key, known.iter().copied()) {
                Some(near) => format!("did you mean {near:?}?"),
                None => format!("the keys that are read are {}", known.join(", ")),
            };
            format!("the key {key:?} of {} is ignored; {advice}", counted(count, &record.to_lowercase()))
        };
        self.0.into_iter().map(warning).collect()
    }
}
