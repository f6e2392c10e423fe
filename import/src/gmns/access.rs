//! Whether a link is a street that a pod may drive, by the free text of its uses and its type.

use std::collections::BTreeSet;

use crate::remarks::quoted;
use crate::table::{is_blank, words};

/// A link is closed by the words that are known to exclude a pod.
const OTHER_USES: [&str; 21] = [
    "walk",
    "walking",
    "ped",
    "pedestrian",
    "foot",
    "bike",
    "bicycle",
    "cycle",
    "scooter",
    "wheelchair",
    "bus",
    "transit",
    "tram",
    "rail",
    "railway",
    "train",
    "subway",
    "ferry",
    "emergency",
    "parking",
    "none",
];
const MOTOR_USES: [&str; 8] = ["all", "auto", "car", "truck", "sov", "hov", "motor", "vehicle"];
const OTHER_FACILITIES: [&str; 16] = [
    "sidewalk",
    "crosswalk",
    "footway",
    "footpath",
    "walkway",
    "pedestrian",
    "steps",
    "path",
    "trail",
    "bikeway",
    "cycleway",
    "busway",
    "rail",
    "railway",
    "tram",
    "ferry",
];

/// AequilibraE's modes, which it writes in one word: car, and then bicycle, transit and walk.
const MODE_LETTERS: &str = "cbtw";
/// What a connector joins when it is a real road.
const INTERCHANGES: [&str; 8] =
    ["freeway", "fwy", "highway", "motorway", "expressway", "ramp", "interchange", "hov"];

/// Whether a word of `allowed_uses` opens a link, if it is known.
fn opens(word: &str) -> Option<bool> {
    if OTHER_USES.contains(&word) {
        Some(false)
    } else if MOTOR_USES.iter().any(|known| word.starts_with(known)) {
        Some(true)
    } else {
        word.chars().all(|letter| MODE_LETTERS.contains(letter)).then(|| word.contains('c'))
    }
}

/// Notes in `unknown` the uses that open a link only because nothing is known against them.
pub(super) fn is_open(uses: &str, facility: &str, has_lanes: bool, unknown: &mut BTreeSet<String>) -> bool {
    let is_road = || !words(facility).iter().any(|word| OTHER_FACILITIES.contains(&word.as_str()));
    let uses = uses.to_lowercase();
    let mut uses: Vec<_> = uses
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|_| uses == "none" || !is_blank(&uses))
        .collect();
    uses.retain(|word| !word.is_empty());
    if uses.is_empty() {
        return is_road() && has_lanes;
    }
    if uses.iter().any(|word| opens(word) == Some(true)) {
        return true;
    }
    uses.retain(|word| opens(word).is_none() && is_road());
    unknown.extend(uses.iter().map(|word| quoted(word)));
    !uses.is_empty()
}

/// Whether a link's type is that of a zone connector.
pub(super) fn is_connector(facility: &str) -> bool {
    let facility = facility.to_lowercase();
    facility.contains("centroid")
        || facility.contains("connector") && !INTERCHANGES.iter().any(|road| facility.contains(road))
}
