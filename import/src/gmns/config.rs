//! `config.csv`, which states a network's units.

use std::path::Path;

use platoon_input::{Fault, InputError};

use super::tables::with_table;
use crate::crs::Crs;
use crate::length::speed_unit;
use crate::remarks::{Remarks, quoted};
use crate::table::{Column, TableKind};
use crate::{LengthUnit, NetworkOptions};

const NAME: Column = Column(&["dataset_name"]);
const LONG_LENGTH: Column = Column(&["long_length"]);
const SHORT_LENGTH: Column = Column(&["short_length"]);
const SPEED: Column = Column(&["speed"]);
const CRS: Column = Column(&["crs", "epsg"]);

const CONFIG: TableKind = TableKind {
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
    pub(super) crs: Option<Crs>,
    /// The `crs` in quotes, where it is not a known one.
    pub(super) unknown_crs: Option<String>,
}

impl Config {
    pub(super) fn read(
        path: &Path,
        options: &NetworkOptions,
        remarks: &mut Remarks,
    ) -> Result<Self, InputError> {
        with_table(path, &CONFIG, &[LONG_LENGTH, SPEED, CRS], remarks, |table, _| {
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
                crs: row.value(CRS).and_then(Crs::parse),
                unknown_crs: row.value(CRS).filter(|crs| Crs::parse(crs).is_none()).map(quoted),
            });
            faults.finish().map(|()| config.unwrap_or_default())
        })
    }
}
