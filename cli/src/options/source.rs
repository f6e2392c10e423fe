//! The options of every command that reads a network.

use std::path::{Path, PathBuf};

use platoon_import::{BoundingBox, Imported, LengthUnit, NetworkOptions, load_network};
use platoon_input::InputError;

use crate::terminal::print_remarks;

#[derive(clap::Args, Clone)]
pub(crate) struct SourceArgs {
    /// The unit of the source's lengths: m, km, ft or mi [default: as stated, else inferred]
    #[arg(long, value_name = "UNIT")]
    length_unit: Option<LengthUnit>,

    /// A table of counts (from, to, count) or trips (origin, destination, trips) to take the traffic from
    #[arg(long, value_name = "FILE")]
    traffic: Option<PathBuf>,

    /// Let traffic slow each street, by the delay function of a TNTP source
    #[arg(long)]
    congestion: bool,

    /// Keep only the streets inside this box, in the source's coordinates (longitude first)
    #[arg(long, value_name = "WEST,SOUTH,EAST,NORTH", allow_hyphen_values = true)]
    bbox: Option<BoundingBox>,
}

impl SourceArgs {
    /// `options`, overridden by the flags that were given.
    pub(crate) fn over(&self, mut options: NetworkOptions) -> NetworkOptions {
        options.length_unit = self.length_unit.or(options.length_unit);
        options.traffic = self.traffic.clone().or(options.traffic);
        options.congestion |= self.congestion;
        options.bbox = self.bbox.or(options.bbox);
        options
    }

    /// Loads a network, and prints the notes and warnings on it.
    pub(crate) fn load(&self, source: &Path, seed: u64) -> Result<Imported, InputError> {
        let mut options = self.over(NetworkOptions::default());
        options.seed = seed;
        let imported = load_network(source, &options)?;
        print_remarks(&imported.notes, &imported.warnings);
        Ok(imported)
    }
}
