//! The unit of a source's lengths: given, stated or inferred, and never in silence.

use std::fmt;
use std::str::FromStr;

use platoon_model::Coordinates;
use platoon_model::geometry::{Point, distance, stretch_on_globe};
use platoon_model::units::typical;

use crate::draft::Draft;
use crate::remarks::Remarks;

/// The lengths that a network's typical street can have.
const PLAUSIBLE_M: std::ops::Range<f64> = 5.0..30_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LengthUnit {
    Metres,
    Kilometres,
    Feet,
    Miles,
}

use LengthUnit::{Feet, Kilometres, Metres, Miles};

impl LengthUnit {
    pub(crate) fn metres(self) -> f64 {
        match self {
            Metres => 1.0,
            Kilometres => 1000.0,
            Feet => 0.3048,
            Miles => 1609.344,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Metres => "metres",
            Kilometres => "kilometres",
            Feet => "feet",
            Miles => "miles",
        }
    }

    fn is_imperial(self) -> bool {
        matches!(self, Feet | Miles)
    }

    /// The unit of speed that goes with this one: the km/h in it, and its name.
    pub(crate) fn usual_speed(self) -> (f64, &'static str) {
        if self.is_imperial() { (Miles.metres() / 1000.0, "mph") } else { (1.0, "km/h") }
    }
}

impl FromStr for LengthUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().trim_end_matches('s') {
            "m" | "metre" | "meter" => Ok(Metres),
            "km" | "kilometre" | "kilometer" => Ok(Kilometres),
            "ft" | "foot" | "feet" => Ok(Feet),
            "mi" | "mile" => Ok(Miles),
            _ => Err(format!("{text:?} is not a unit of length: use m, km, ft or mi")),
        }
    }
}

impl fmt::Display for LengthUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Metres => "m",
            Kilometres => "km",
            Feet => "ft",
            Miles => "mi",
        })
    }
}

/// The km/h in one unit of speed, such as `mph` or `ft/min`.
pub(crate) fn speed_unit(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace(" per ", "/").replace(' ', "");
    let (length, time) = match text.as_str() {
        "mph" => ("mi", "h"),
        "kph" | "kmh" | "kmph" => ("km", "h"),
        "mps" => ("m", "s"),
        other => other.split_once('/')?,
    };
    let per_hour = match time {
        "h" | "hr" | "hour" => 1.0,
        "min" | "minute" => 60.0,
        "s" | "sec" | "second" => 3600.0,
        _ => return None,
    };
    Some(length.parse::<LengthUnit>().ok()?.metres() / 1000.0 * per_hour)
}

/// The unit in which lengths match the distances between their ends, if those ends are longitudes
/// and latitudes.
fn unit_on_globe(streets: &[(f64, [Point; 2])]) -> Option<LengthUnit> {
    let ratio = stretch_on_globe(streets)?;
    let crow_m = |&(_, [from, to]): &(f64, [Point; 2])| distance(Coordinates::LonLat, from, to);
    // A plane in units of 100 m would pass for degrees and kilometres, but for the size of its streets.
    typical(streets.iter().map(crow_m)).filter(|&metres| metres < PLAUSIBLE_M.end)?;
    let misfit = |unit: &LengthUnit| (ratio * unit.metres() / 1.1).ln().abs();
    let best = [Metres, Kilometres, Feet, Miles].into_iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
    best.filter(|unit| misfit(unit) < 1.0)
}

/// What a source says that bears on the unit of its lengths.
#[derive(Default)]
pub(crate) struct Evidence {
    /// The unit, and what states it.
    pub(crate) stated: Option<(LengthUnit, String)>,
    /// The km/h in the unit that it states for its speeds.
    pub(crate) speed_unit: Option<f64>,
}

/// The unit in which the lengths are about the distances between their ends on a plane, which is in
/// metres or feet, if that is kilometres or miles.
fn long_unit_on_plane(streets: &[(f64, [Point; 2])]) -> Option<LengthUnit> {
    match typical(
        streets.iter().map(|&(length, [from, to])| distance(Coordinates::Planar, from, to) / length),
    )? {
        1400.0..1700.0 | 4400.0..5600.0 => Some(Miles),
        850.0..1050.0 | 2800.0..3450.0 => Some(Kilometres),
        _ => None,
    }
}

/// Turns a draft's lengths from the source's unit into metres, and returns that unit. It also
/// settles what the coordinates are, where the source does not say.
pub(crate) fn convert(
    draft: &mut Draft,
    given: Option<LengthUnit>,
    evidence: &Evidence,
    remarks: &mut Remarks,
) -> LengthUnit {
    let stated = evidence.stated.as_ref().map(|&(unit, _)| unit);
    let placed: Vec<_> =
        draft.streets().filter_map(|link| Some((link.edge.length_m, draft.ends(link)?))).collect();
    let measured = unit_on_globe(&placed).filter(|_| draft.info.coordinates != Some(Coordinates::Planar));
    if draft.info.coordinates.is_none() && draft.nodes.iter().any(|node| node.position.is_some()) {
        draft.info.coordinates = Some(measured.map_or(Coordinates::Planar, |_| Coordinates::LonLat));
    }
    let median = typical(draft.streets().map(|link| link.edge.length_m)).unwrap_or(100.0);
    // In metres a minute, this would be over 120 km/h on the typical street.
    let too_fast = typical(draft.streets().filter_map(|link| Some(link.edge.length_m / link.free_time?)))
        .is_some_and(|pace| (2000.0..7000.0).contains(&pace));
    let on_plane = long_unit_on_plane(&placed);
    let by_speed =
        [Miles, Kilometres].into_iter().find(|unit| evidence.speed_unit == Some(unit.usual_speed().0));
    let imperial = match given.or(stated) {
        Some(unit) => unit.is_imperial(),
        None if median < 20.0 => on_plane.or(by_speed).map_or(too_fast, LengthUnit::is_imperial),
        None => too_fast || on_plane == Some(Miles),
    };
    let likely = measured.unwrap_or(match (median < 20.0, imperial) {
        (true, false) => Kilometres,
        (true, true) => Miles,
        (false, false) => Metres,
        (false, true) => Feet,
    });

    let unit = given.or(stated).unwrap_or(likely);
    let name = unit.name();
    remarks.note(match (given, &evidence.stated, measured) {
        (Some(_), ..) => format!("lengths are in {name}, as --length-unit says"),
        (_, Some((_, by)), _) => format!("lengths are in {name}, as {by} states"),
        (.., Some(_)) => {
            format!("the length unit is inferred as {name}, from the coordinates; --length-unit sets another")
        }
        _ => format!(
            "the length unit is inferred as {name}, since the typical street is {median} long; \
             --length-unit sets another"
        ),
    });
    if matches!(unit, Kilometres | Miles) && given.or(stated).or(measured).or(on_plane).is_none() {
        let other = if unit == Miles { Kilometres } else { Miles };
        remarks.warn(format!(
            "{name} are only a guess, and the lengths may as well be in {}; say which with --length-unit km or --length-unit mi",
            other.name()
        ));
    }
    let median_m = median * unit.metres();
    if measured.map_or(!PLAUSIBLE_M.contains(&median_m), |measured| measured != unit) {
        let length = if median_m < 10_000.0 {
            format!("{median_m:.1} m")
        } else {
            format!("{:.0} km", median_m / 1000.0)
        };
        let advice = match likely == unit {
            true => "check the unit, and set it with --length-unit".to_owned(),
            false => format!("they look like {}: use --length-unit {likely}", likely.name()),
        };
        remarks.warn(format!(
            "the lengths are implausible in {name}, which makes the typical street {length} long{}; {advice}",
            if measured.is_some() { " and contradicts the coordinates" } else { "" },
        ));
    }
    for link in &mut draft.links {
        link.edge.length_m *= unit.metres();
    }
    unit
}
