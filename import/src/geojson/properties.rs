//! Turns a feature's properties, as GIS layers name them, into OpenStreetMap's tags.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::remarks::{Remarks, listed, quoted};
use crate::ways::{self, Use};

/// The names of the road's class. `fclass` is Geofabrik's.
const CLASS: [&str; 2] = ["highway", "fclass"];
const ONE_WAY: [&str; 3] = ["oneway", "one_way", "is_oneway"];
/// The names of the speed, and the unit of a bare number under each. The first that a feature has decides.
const SPEED: [(&str, &str); 9] = [
    ("maxspeed", ""),
    ("speed_kmh", ""),
    ("speed_kph", ""),
    ("speed_mph", " mph"),
    ("speed_limit_mph", " mph"),
    ("max_speed", ""),
    ("speed_limit", ""),
    ("speedlimit", ""),
    ("speed", ""),
];
/// A property with one of these in its name would probably change the streets, if it were read.
const TELLING: [&str; 7] = ["speed", "spd", "oneway", "one_way", "direct", "trafdir", "dir_"];

/// What a layer's properties are, and what could not be read of them.
#[derive(Default)]
pub(super) struct Schema {
    /// Whether its features have a class of road. Those without one are then railways, rivers and the like.
    has_classes: bool,
    /// Whether `oneway` is `F` for forward, `T` for backward and `B` for both, so that `T` is not true.
    has_direction_letters: bool,
    unread_names: BTreeSet<String>,
    unread_values: BTreeSet<String>,
    unitless_speeds: BTreeSet<&'static str>,
}

/// A property as a tag's value. A list keeps its brackets, as it does in OSMnx's tags.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
        Value::Number(number) => number.as_f64().map(|number| number.to_string()),
        other => Some(other.to_string()),
    }
}

/// The properties by their names in lower case, with the tags that some converters keep in one of them.
fn flattened(properties: &Map<String, Value>) -> Vec<(String, String)> {
    let nested = properties.get("tags").and_then(Value::as_object).into_iter().flatten();
    let plain =
        properties.iter().chain(nested).filter_map(|(key, value)| Some((key.to_lowercase(), text(value)?)));
    // GDAL writes "key"=>"value","key"=>"value".
    let hstore = properties.get("other_tags").and_then(Value::as_str).unwrap_or_default();
    let packed = hstore.trim_matches('"').split("\",\"").filter_map(|pair| pair.split_once("\"=>\""));
    plain.chain(packed.map(|(key, value)| (key.to_owned(), value.to_owned()))).collect()
}

fn first<'a>(tags: &'a [(String, String)], names: &[&str]) -> Option<&'a str> {
    names.iter().find_map(|name| tags.iter().find(|(key, _)| key == name)).map(|(_, value)| value.as_str())
}

impl Schema {
    pub(super) fn of(features: &[Map<String, Value>]) -> Self {
        let mut schema = Self::default();
        for tags in features.iter().map(flattened) {
            let class = first(&tags, &CLASS).map(|class| [("highway", class)]);
            // A city's own layer may have a column `highway` that holds route numbers or yes and no.
            schema.has_classes |=
                class.is_some_and(|tags| matches!(ways::classify(&tags), Some(Use::Drivable(_))));
            schema.has_direction_letters |=
                first(&tags, &ONE_WAY) == Some("B") || first(&tags, &["fclass"]).is_some();
        }
        schema
    }

    pub(super) fn is_from_osm(&self) -> bool {
        self.has_classes
    }

    fn one_way(&mut self, value: &str) -> String {
        let known = match (value.to_lowercase().as_str(), self.has_direction_letters) {
            ("ft" | "y" | "forward", _) | ("f", true) | ("t", false) => "yes",
            ("tf" | "backward", _) | ("t", true) => "-1",
            ("b" | "n" | "f" | "both", _) => "no",
            _ => value,
        };
        if ways::one_way(known).is_none() && !known.starts_with('[') && known != "nan" {
            self.unread_values.insert(quoted(value));
        }
        known.to_owned()
    }

    fn speed(&mut self, tags: &[(String, String)]) -> Option<String> {
        let (name, unit, value) =
            SPEED.iter().find_map(|&(name, unit)| Some((name, unit, first(tags, &[name])?)))?;
        let is_bare = value.parse::<f64>().is_ok();
        let names_unit = name == "maxspeed" || name.ends_with('h');
        if is_bare && !names_unit && ways::speed_limit(value).is_some() {
            self.unitless_speeds.insert(name);
        }
        Some(format!("{value}{}", if is_bare { unit } else { "" }))
    }

    pub(super) fn classify(&mut self, properties: &Map<String, Value>) -> Use {
        let tags = flattened(properties);
        let is_read = |key: &str| {
            key.contains(':') || ONE_WAY.contains(&key) || SPEED.iter().any(|(name, _)| *name == key)
        };
        let telling =
            |key: &&String| (*key == "dir" || TELLING.iter().any(|word| key.contains(word))) && !is_read(key);
        self.unread_names.extend(tags.iter().map(|(key, _)| key).filter(telling).map(|key| quoted(key)));
        let class = if self.has_classes { first(&tags, &CLASS).unwrap_or("no") } else { "road" };
        let read = [
            ("highway", Some(class.to_owned())),
            ("oneway", first(&tags, &ONE_WAY).map(|value| self.one_way(value))),
            ("maxspeed", self.speed(&tags)),
        ];
        // Of two tags with one key, the first counts.
        let read = read.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        ways::classify(&read.chain(tags).collect::<Vec<_>>()).unwrap_or(Use::NotForDriving)
    }

    pub(super) fn report(self, remarks: &mut Remarks) {
        let doubts = [
            (
                "these properties are not read",
                listed(self.unread_names),
                "call a speed limit maxspeed, and a direction oneway",
            ),
            ("these values of oneway count as two-way", listed(self.unread_values), "write yes, -1 or no"),
            (
                "these properties name no unit, and are taken as km/h",
                listed(self.unitless_speeds),
                "call them speed_kmh or speed_mph",
            ),
        ];
        for (what, which, advice) in doubts.into_iter().filter(|(_, which, _)| !which.is_empty()) {
            remarks.warn(format!("{what}: {which}; {advice}"));
        }
    }
}
