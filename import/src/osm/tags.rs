//! What a way's tags say to a motor vehicle.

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
const OPEN: [&str; 8] =
    ["yes", "permissive", "designated", "destination", "delivery", "customers", "discouraged", "unknown"];

/// How a way may be driven in one direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Lane {
    pub(super) limit_kmh: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Road {
    /// Along the way's nodes, and against them.
    pub(super) lanes: [Option<Lane>; 2],
    pub(super) usual_kmh: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Use {
    Drivable(Road),
    /// A road that its tags close to a pod.
    Closed,
    /// A highway that is not for driving through: a footway, a track, a parking aisle.
    NotForDriving,
}

/// A `maxspeed` in km/h. One that names no number, such as `none` or `DE:rural`, gives none.
fn speed_limit(text: &str) -> Option<f64> {
    let text = text.split([';', '|']).next()?.trim();
    match text.rsplit(':').next()?.trim_start_matches("zone") {
        "walk" | "living_street" => Some(7.0),
        "urban" => Some(50.0),
        figure => {
            let (number, unit) =
                figure.split_at(figure.find(|letter: char| letter.is_alphabetic()).unwrap_or(figure.len()));
            let unit = match unit {
                "" if text.starts_with("GB:") => "mph",
                "" => "km/h",
                unit => unit,
            };
            Some(number.trim().parse::<f64>().ok()? * crate::length::speed_unit(unit)?)
                .filter(|kmh| (1.0..=400.0).contains(kmh))
        }
    }
}

/// The use of a way, if it is a highway at all.
pub(super) fn classify<K: AsRef<str>>(tags: &[(K, K)]) -> Option<Use> {
    let tag =
        |key: &str| tags.iter().find(|(found, _)| found.as_ref() == key).map(|(_, value)| value.as_ref());
    let highway = tag("highway")?;
    let off_street = tag("area") == Some("yes")
        || matches!(tag("service"), Some("parking_aisle" | "drive-through" | "emergency_access"));
    let Some(&(_, usual_kmh)) =
        ROADS.iter().find(|(kind, _)| *kind == highway.trim_end_matches("_link") && !off_street)
    else {
        return Some(Use::NotForDriving);
    };
    let one_way = match tag("oneway:motor_vehicle").or(tag("oneway")) {
        Some("yes" | "true" | "1") => [true, false],
        Some("-1" | "reverse") => [false, true],
        // Its direction changes with the hour, so neither can be relied on.
        Some("reversible") => [false, false],
        None if highway == "motorway" || matches!(tag("junction"), Some("roundabout" | "circular")) => {
            [true, false]
        }
        _ => [true, true],
    };
    let lanes = [0, 1].map(|side| {
        let directed = |key: &str| tag(&format!("{key}:{}", ["forward", "backward"][side])).or(tag(key));
        let access = ACCESS_KEYS.into_iter().find_map(directed);
        let open = access.is_none_or(|access| access.split(';').any(|value| OPEN.contains(&value.trim())));
        (one_way[side] && open).then(|| Lane { limit_kmh: directed("maxspeed").and_then(speed_limit) })
    });
    Some(if lanes == [None, None] { Use::Closed } else { Use::Drivable(Road { lanes, usual_kmh }) })
}
