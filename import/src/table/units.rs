//! The units that a header or a cell may name.

use super::vocabulary::{squashed, words};

/// What a column measures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Dimension {
    Length,
    Speed,
    Time,
    /// Vehicles in a time.
    Flow,
}

use Dimension::{Flow, Length, Speed, Time};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    /// Its usual symbol, such as `mi` or `km/h`.
    pub(crate) name: &'static str,
    /// How many metres, km/h, seconds or vehicles per hour it is.
    pub(crate) scale: f64,
}

/// Each unit, and how it is written without spaces and punctuation.
const UNITS: [(Dimension, &str, f64, &str); 15] = [
    (Length, "m", 1.0, "m meter meters metre metres"),
    (Length, "km", 1000.0, "km kms kilometer kilometers kilometre kilometres"),
    (Length, "ft", 0.3048, "ft foot feet"),
    (Length, "mi", 1609.344, "mi mile miles"),
    (Speed, "km/h", 1.0, "kmh kph kmph kmhr kmperh kmperhour"),
    (Speed, "mph", 1.609344, "mph mih mihr milesperhour"),
    (Speed, "m/s", 3.6, "ms mps msec mpers meterspersecond metrespersecond"),
    (Speed, "ft/s", 1.09728, "fts fps ftsec feetpersecond"),
    (Time, "s", 1.0, "s sec secs second seconds"),
    (Time, "ms", 0.001, "ms millis milliseconds"),
    (Time, "min", 60.0, "min mins minute minutes"),
    (Time, "h", 3600.0, "h hr hrs hour hours"),
    (
        Flow,
        "vehicles per hour",
        1.0,
        "h hr vph vehh vehhr perh perhour hourly vehperh vehperhour vehiclesperhour",
    ),
    (
        Flow,
        "vehicles per day",
        1.0 / 24.0,
        "day 24h vpd vehd vehday perday daily vehperday vehiclesperday aadt adt",
    ),
    (Flow, "vehicles in 15 minutes", 4.0, "15min per15min veh15min"),
];

impl Dimension {
    /// What the column of this proper name measures, if anything.
    pub(super) fn of(name: &str) -> Option<Self> {
        match name {
            _ if name.contains("length") => Some(Length),
            _ if name.contains("speed") => Some(Speed),
            _ if name.ends_with("_s") => Some(Time),
            "count" | "trips" => Some(Flow),
            _ => None,
        }
    }

    /// The unit that `text` names.
    pub(super) fn unit(self, text: &str) -> Option<Unit> {
        let text = squashed(text);
        spelt_units()
            .find(|&(dimension, spelling, _)| dimension == self && spelling == text)
            .map(|found| found.2)
    }

    /// The unit that the last words of a name are, as in `TOP SPEED (km/h)`.
    pub(super) fn unit_ending(self, name: &str) -> Option<Unit> {
        let words = words(name);
        (words.len().saturating_sub(3)..words.len()).find_map(|first| self.unit(&words[first..].concat()))
    }
}

/// Every way to write every unit.
pub(super) fn spelt_units() -> impl Iterator<Item = (Dimension, &'static str, Unit)> {
    UNITS.iter().flat_map(|&(dimension, name, scale, spellings)| {
        spellings.split(' ').map(move |spelling| (dimension, spelling, Unit { name, scale }))
    })
}

/// A number, with the unit that its cell or else its header names.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Quantity {
    pub(crate) value: f64,
    pub(crate) unit: Option<Unit>,
}

impl Quantity {
    /// In metres, km/h, seconds or vehicles per hour. With no unit, it is taken to be in those.
    pub(crate) fn scaled(self) -> f64 {
        self.value * self.unit.map_or(1.0, |unit| unit.scale)
    }
}
