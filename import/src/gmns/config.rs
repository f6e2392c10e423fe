//! `config.csv`, which states a network's units.

use std::path::Path;

use platoon_common::input::{Fault, InputError};

use super::with_table;
use crate::length::speed_unit;
use crate::remarks::Remarks;
use crate::table::{Column, Kind};
use crate::{LengthUnit, NetworkOptions};

const NAME: Column = Column(&["dataset_name"]);
const LONG_LENGTH: Column = Column(&["long_length"]);
const SHORT_LENGTH: Column = Column(&["short_length"]);
const SPEED: Column = Column(&["speed"]);
const CRS: Column = Column(&["crs"]);

const CONFIG: Kind = Kind {
    columns: &[NAME, LONG_LENGTH, SHORT_LENGTH, SPEED, CRS],
    help: "state the units in the columns long_length and speed, or remove the file",
    most_rows: 1000,
};

#[derive(Default)]
pub(super) struct Config {
    pub(super) name: Option<String>,
    /// The unit of links' lengths.
    pub(super) length_unit: Option<LengthUnit>,
    /// The unit of widths and offsets, which projected coordinates usually share.
    pub(super) short_unit: Option<LengthUnit>,
    /// The km/h in one unit of speed.
    pub(super) speed_unit: Option<f64>,
    /// Whether the coordinates are in degrees, where it names their system.
    pub(super) lon_lat: Option<bool>,
}

impl Config {
    pub(super) fn read(
        path: &Path,
        options: &NetworkOptions,
        remarks: &mut Remarks,
    ) -> Result<Self, InputError> {
        with_table(path, &CONFIG, remarks, |table, _| {
            let mut faults = table.faults();
            if let Some(row) = table.rows().nth(1) {
                faults.push(
                    Fault::new("this is a second row of settings").at_line(row.line()).help("keep one"),
                );
            }
            let config = table.rows().next().map(|row| Self {
                name: row.value(NAME).map(Into::into),
                length_unit: row.value(LONG_LENGTH).filter(|_| options.length_unit.is_none()).and_then(
                    |unit| {
                        let unknown = |_| {
                            row.fault(LONG_LENGTH, "is not a unit of length")
                                .help("write m, km, ft or mi, or give --length-unit")
                        };
                        faults.take(unit.parse().map_err(unknown))
                    },
                ),
                short_unit: row.text(SHORT_LENGTH).parse().ok(),
                speed_unit: row.value(SPEED).and_then(|unit| {
                    faults.take(speed_unit(unit).ok_or_else(|| {
                        row.fault(SPEED, "is not a unit of speed").help("write kph, mph or m/s")
                    }))
                }),
                lon_lat: row.value(CRS).map(|crs| {
                    let crs = crs.to_lowercase().replace(' ', "");
                    ["4326", "4269", "4258", "wgs84", "crs84", "longlat"]
                        .iter()
                        .any(|name| crs.contains(name))
                }),
            });
            faults.finish().map(|()| config.unwrap_or_default())
        })
    }
}
