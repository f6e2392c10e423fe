//! GMNS, the General Modeling Network Specification: `node.csv`, `link.csv` and `config.csv`, as the
//! specification has them and as DTALite, Path4GMNS, osm2gmns and AequilibraE write them.

mod access;
mod centroids;
mod config;
mod lights;
mod links;
mod nodes;
mod shapes;
mod tables;
mod timing_plans;
mod units;

use std::path::Path;

use platoon_input::{Faults, InputError};

use crate::NetworkOptions;
use crate::draft::Draft;
use crate::paths::name_of;
use crate::remarks::Remarks;
use config::Config;
use links::Lookups;
use nodes::Nodes;
pub(crate) use tables::Files;

pub(crate) fn read(
    files: &Files,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Draft, InputError> {
    let (mut draft, mut nodes, mut faults) = (Draft::default(), Nodes::default(), Faults::default());
    let config = files.config.as_ref().and_then(|path| faults.take(Config::read(path, options, remarks)));
    let config = config.unwrap_or_default();
    faults.take(nodes.read(&files.nodes, &mut draft, remarks));
    let shapes = files.geometry.as_ref().and_then(|path| faults.take(shapes::read(path, remarks)));
    let types = files.link_types.as_ref().and_then(|path| faults.take(links::type_names(path, remarks)));
    let lookups =
        Lookups { nodes: &nodes, shapes: shapes.unwrap_or_default(), type_names: types.unwrap_or_default() };
    let figures = match draft.nodes.is_empty() {
        true => Ok(Vec::new()),
        false => links::read(&files.links, &lookups, &mut draft, remarks),
    };
    let figures = faults.finish_with(figures)?;

    let folder =
        || name_of(files.links.parent().filter(|path| *path != Path::new("")).unwrap_or(Path::new(".")));
    draft.info.name = Some(config.name.clone().unwrap_or_else(folder));
    centroids::mark(&mut draft, &nodes.roles, remarks)?;
    let unit = units::set_lengths(&mut draft, &figures, &config, options, remarks);
    units::set_speeds(&mut draft, &figures, &config, unit, remarks);
    lights::install(files, &nodes, &mut draft, remarks);
    Ok(draft)
}
