//! The `maxspeed` tag: a number, or a country and a kind of road whose limit is the law's.

use crate::length::speed_unit;

const MPH: f64 = 1.609_344;
const WALKING_KMH: f64 = 7.0;
/// The limit in the towns of a country that [`IMPLIED`] does not list.
const URBAN_KMH: f64 = 50.0;
/// No limit, or no one limit.
const OPEN: f64 = f64::INFINITY;

/// A country's limits for cars in km/h: `living_street`, `urban`, `rural` and `motorway`.
const IMPLIED: [(&str, [f64; 4]); 38] = [
    ("AR", [WALKING_KMH, 40.0, 110.0, 130.0]),
    ("AT", [WALKING_KMH, 50.0, 100.0, 130.0]),
    ("BE", [20.0, 50.0, 90.0, 120.0]),
    ("BE-BRU", [20.0, 30.0, 70.0, 120.0]),
    ("BE-VLG", [20.0, 50.0, 70.0, 120.0]),
    ("BG", [20.0, 50.0, 90.0, 140.0]),
    ("BY", [20.0, 60.0, 90.0, 110.0]),
    ("CH", [20.0, 50.0, 80.0, 120.0]),
    ("CZ", [20.0, 50.0, 90.0, 130.0]),
    ("DE", [WALKING_KMH, 50.0, 100.0, OPEN]),
    ("DK", [15.0, 50.0, 80.0, 130.0]),
    ("EE", [20.0, 50.0, 90.0, OPEN]),
    ("ES", [20.0, 50.0, 90.0, 120.0]),
    ("FI", [20.0, 50.0, 80.0, 120.0]),
    ("FR", [20.0, 50.0, 80.0, 130.0]),
    ("GB", [20.0 * MPH, 30.0 * MPH, 60.0 * MPH, 70.0 * MPH]),
    ("GR", [20.0, 50.0, 90.0, 130.0]),
    ("HR", [WALKING_KMH, 50.0, 90.0, 130.0]),
    ("HU", [20.0, 50.0, 90.0, 130.0]),
    ("IT", [WALKING_KMH, 50.0, 90.0, 130.0]),
    ("KZ", [20.0, 60.0, 90.0, 110.0]),
    ("LT", [20.0, 50.0, 90.0, 130.0]),
    ("LU", [20.0, 50.0, 90.0, 130.0]),
    ("LV", [20.0, 50.0, 90.0, OPEN]),
    ("NL", [15.0, 50.0, 80.0, 130.0]),
    ("NO", [WALKING_KMH, 50.0, 80.0, 110.0]),
    ("PH", [20.0, 40.0, 80.0, 100.0]),
    ("PL", [20.0, 50.0, 90.0, 140.0]),
    ("PT", [20.0, 50.0, 90.0, 120.0]),
    ("RO", [20.0, 50.0, 90.0, 130.0]),
    ("RS", [10.0, 50.0, 80.0, 130.0]),
    ("RU", [20.0, 60.0, 90.0, 110.0]),
    ("SE", [WALKING_KMH, 50.0, 70.0, 110.0]),
    ("SI", [10.0, 50.0, 90.0, 130.0]),
    ("SK", [20.0, 50.0, 90.0, 130.0]),
    ("TR", [20.0, 50.0, 90.0, 120.0]),
    ("UA", [20.0, 50.0, 90.0, 130.0]),
    ("ZA", [WALKING_KMH, 60.0, 100.0, 120.0]),
];

/// The limits of a region such as `BE-VLG`, or else of its country.
fn implied(region: &str) -> [f64; 4] {
    let find = |code: &str| IMPLIED.iter().find(|(known, _)| *known == code).map(|&(_, limits)| limits);
    find(region).or_else(|| find(region.split('-').next()?)).unwrap_or([WALKING_KMH, URBAN_KMH, OPEN, OPEN])
}

/// A `maxspeed` in km/h. One that sets no limit, such as `none` or `DE:motorway`, gives none.
pub(crate) fn speed_limit(text: &str) -> Option<f64> {
    let text = text.split([';', '|']).next()?.trim();
    let region = text.split_once(':').map_or("", |(region, _)| region).to_uppercase().replace("UK", "GB");
    let [living_street, urban, rural, motorway] = implied(&region);
    let kmh = match text.rsplit(':').next()?.trim_start_matches("zone") {
        "walk" => WALKING_KMH,
        "bicycle_road" | "cyclestreet" => 30.0,
        "living_street" => living_street,
        "urban" | "nsl_restricted" => urban,
        "rural" | "nsl_single" => rural,
        "motorway" | "nsl_dual" => motorway,
        figure => {
            let (number, unit) = figure.split_at(figure.find(char::is_alphabetic).unwrap_or(figure.len()));
            let scale = match unit {
                "" if region.starts_with("GB") => MPH,
                "" => 1.0,
                unit => speed_unit(unit)?,
            };
            number.trim().parse::<f64>().ok()? * scale
        }
    };
    (1.0..=400.0).contains(&kmh).then_some(kmh)
}
