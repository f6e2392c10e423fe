//! What a way's tags say to a motor vehicle.

use super::maxspeed::speed_limit;

/// The kinds of road that a pod drives, and the speed at which background traffic is routed over
/// one that has no speed limit.
const ROADS: [(&str, f64); 10] = [
    ("motorway", 100.0),
    ("trunk", 70.0),
    ("primary", 50.0),
    ("secondary", 50.0),
    ("tertiary", 40.0),
    ("unclassified", 30.0),
    ("road", 30.0),
    ("residential", 25.0),
    ("service", 15.0),
    ("living_street", 10.0),
];
/// The most specific first.
const ACCESS_KEYS: [&str; 4] = ["motorcar", "motor_vehicle", "vehicle", "access"];
const ONE_WAY_KEYS: [&str; 4] = ["oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"];
const OPEN: [&str; 8] =
    ["yes", "permissive", "designated", "destination", "delivery", "customers", "discouraged", "unknown"];

/// How a way may be driven in one direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Direction {
    pub(crate) limit_kmh: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Road {
    /// Along the way's nodes, and against them.
    pub(crate) directions: [Option<Direction>; 2],
    pub(crate) usual_kmh: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Use {
    Drivable(Road),
    /// A road that its tags close to a pod.
    Closed,
    /// A highway that is not for driving through: a footway, a track, a parking aisle.
    NotForDriving,
}

/// The value of a tag. Exports from pandas write `nan` where there is none.
fn tag<'a, K: AsRef<str>>(tags: &'a [(K, K)], key: &str) -> Option<&'a str> {
    let found = tags.iter().find(|(found, _)| found.as_ref() == key);
    found.map(|(_, value)| value.as_ref()).filter(|value| !matches!(*value, "" | "nan"))
}

/// The items of `['a', 'b']`, which OSMnx writes for a way that it has merged from several; or else the one value.
fn parts(value: &str) -> impl Iterator<Item = &str> {
    let list = value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let items = list.unwrap_or(value).split(move |letter| list.is_some() && letter == ',');
    items.map(|item| item.trim_matches([' ', '\'', '"']))
}

/// Whether a `oneway` value opens a way along its nodes, and against them, if it is a known one.
pub(crate) fn one_way(value: &str) -> Option<[bool; 2]> {
    match value.to_lowercase().as_str() {
        "yes" | "true" | "1" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "false" | "0" | "alternating" => Some([true, true]),
        // Its direction changes with the hour, so neither can be relied on.
        "reversible" => Some([false, false]),
        _ => None,
    }
}

/// The use of a way, if it is a highway at all. A merged way is as closed and as slow as its worst part.
pub(crate) fn classify<K: AsRef<str>>(tags: &[(K, K)]) -> Option<Use> {
    let tag = |key: &str| tag(tags, key);
    let has =
        |key, values: &[&str]| tag(key).is_some_and(|value| parts(value).any(|part| values.contains(&part)));
    let speeds = parts(tag("highway")?).map(|highway| {
        ROADS.iter().find(|(kind, _)| *kind == highway.trim_end_matches("_link")).map(|&(_, kmh)| kmh)
    });
    let off_street =
        has("area", &["yes"]) || has("service", &["parking_aisle", "drive-through", "emergency_access"]);
    let Some(usual_kmh) = speeds.reduce(|a, b| Some(a?.min(b?))).flatten().filter(|_| !off_street) else {
        return Some(Use::NotForDriving);
    };
    let stated = ONE_WAY_KEYS.into_iter().find_map(tag);
    let implied = has("highway", &["motorway"]) || has("junction", &["roundabout", "circular"]);
    let directions = [0, 1].map(|side| {
        let allowed = stated.map_or(side == 0 || !implied, |value| {
            parts(value).all(|part| one_way(part).is_none_or(|open| open[side]))
        });
        let directed = |key: &str| tag(&format!("{key}:{}", ["forward", "backward"][side])).or(tag(key));
        let access = ACCESS_KEYS.into_iter().find_map(directed);
        let open = access
            .into_iter()
            .flat_map(parts)
            .all(|access| access.split(';').any(|value| OPEN.contains(&value.trim())));
        let limits = directed("maxspeed").into_iter().flat_map(parts).filter_map(speed_limit);
        (allowed && open).then(|| Direction { limit_kmh: limits.reduce(f64::min) })
    });
    Some(if directions == [None, None] { Use::Closed } else { Use::Drivable(Road { directions, usual_kmh }) })
}
