//! A file of nothing but `[[changes]]`, for a city that is already running.

use std::path::Path;

use platoon_input::{self as input, Fault, Faults, InputError, Settings};
use platoon_model::world::{Change, World};

use super::{build, read};

/// The changes in `file`, with their streets looked up in `world`.
/// A file with none, or with anything else, is refused.
pub fn read_changes(file: &Path, world: &World) -> Result<Vec<Change>, InputError> {
    let parse = || {
        let specs = Settings::parse(&input::read_text(file)?)?.read(|root| {
            root.expect_format(read::FORMAT);
            root.sections("changes", |section| read::change(section, world.rules.cost))
        })?;
        let mut faults = Faults::default();
        if specs.is_empty() {
            faults.push(Fault::new("it has no change").help("begin each with a line [[changes]]"));
        }
        let changes = specs.iter().map(|spec| build::change(spec, &world.network, &mut faults)).collect();
        faults.finish().map(|()| changes)
    };
    parse().map_err(|error| error.in_file(file))
}
