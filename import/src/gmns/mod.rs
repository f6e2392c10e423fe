//! GMNS, the General Modeling Network Specification: `node.csv`, `link.csv` and `config.csv`.

mod config;
mod links;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use platoon_common::geometry::{line_length, on_globe};
use platoon_common::input::{Fault, Faults, InputError};
use platoon_common::text::counted;
use platoon_common::units::typical;
use platoon_common::{Coordinates, Network, Node, NodeId};

use crate::draft::{Draft, Link};
use crate::paths::name_of;
use crate::remarks::Remarks;
use crate::table::{Column, Kind, Table, whole};
use crate::{LengthUnit, NetworkOptions, length};
use config::Config;

const NODE_ID: Column = Column(&["node_id"]);
const X: Column = Column(&["x_coord"]);
const Y: Column = Column(&["y_coord"]);
const NODE_TYPE: Column = Column(&["node_type"]);
const ZONE: Column = Column(&["zone_id"]);

const NODES: Kind = Kind {
    columns: &[NODE_ID, X, Y, NODE_TYPE, ZONE],
    help: "node.csv needs the column node_id, and should have x_coord and y_coord",
    most_rows: Network::MAX_NODES,
};

/// The files of one network.
pub(crate) struct Files {
    nodes: PathBuf,
    links: PathBuf,
    config: Option<PathBuf>,
    geometry: Option<PathBuf>,
}

impl Files {
    /// Whether a file is called as one of a network's is.
    pub(crate) fn is_named(file: &Path) -> bool {
        ["node.csv", "link.csv", "config.csv"].contains(&name_of(file).to_lowercase().as_str())
    }

    /// The network among a folder's files, if there is one.
    pub(crate) fn in_folder(files: &[PathBuf]) -> Result<Option<Self>, InputError> {
        let find = |name| files.iter().find(|file| name_of(file).eq_ignore_ascii_case(name)).cloned();
        let missing = |name| {
            Err(Fault::new(format!("there is no {name}"))
                .help("keep node.csv and link.csv in one folder")
                .into())
        };
        match (find("node.csv"), find("link.csv")) {
            (Some(nodes), Some(links)) => {
                Ok(Some(Self { nodes, links, config: find("config.csv"), geometry: find("geometry.csv") }))
            }
            (Some(_), None) => missing("link.csv"),
            (None, Some(_)) => missing("node.csv"),
            (None, None) => Ok(None),
        }
    }
}

/// Reads a table with `parse`, and places the faults of both in its file.
fn with_table<T>(
    path: &Path,
    kind: &'static Kind,
    remarks: &mut Remarks,
    parse: impl FnOnce(&Table, &mut Remarks) -> Result<T, InputError>,
) -> Result<T, InputError> {
    remarks.files.push(path.to_owned());
    let read = Table::read(path, kind, None).and_then(|table| {
        remarks.note_on(path, table.assumed.as_deref());
        table
            .warnings(kind.columns)
            .iter()
            .for_each(|text| remarks.warn(format!("{}: {text}", name_of(path))));
        parse(&table, remarks)
    });
    read.map_err(|error| error.in_file(path))
}

/// Each node's place in the draft and whether it is a centroid, by its id.
type Ids = HashMap<String, (NodeId, bool)>;

pub(crate) fn read(
    files: &Files,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Draft, InputError> {
    let mut draft = Draft::default();
    let mut faults = Faults::default();
    let config = files
        .config
        .as_ref()
        .and_then(|path| faults.take(Config::read(path, options, remarks)))
        .unwrap_or_default();
    let mut ids = Ids::new();
    faults
        .take(with_table(&files.nodes, &NODES, remarks, |table, _| read_nodes(table, &mut draft, &mut ids)));
    let shapes = files
        .geometry
        .as_ref()
        .and_then(|path| faults.take(links::shapes(path, remarks)))
        .unwrap_or_default();
    if !ids.is_empty() {
        faults.take(links::read(&files.links, &ids, &shapes, &mut draft, remarks));
    }
    faults.finish()?;

    let folder =
        || name_of(files.links.parent().filter(|path| *path != Path::new("")).unwrap_or(Path::new(".")));
    draft.info.name = Some(config.name.clone().unwrap_or_else(folder));
    let unit = set_lengths(&mut draft, &config, options, remarks);
    if draft.links.iter().any(|link| link.edge.speed_kmh.is_some()) {
        let scale = config.speed_unit.unwrap_or_else(|| {
            let (scale, name) = unit.usual_speed();
            remarks.note(format!(
                "the speed unit is inferred as {name}, to go with the lengths; config.csv can state it"
            ));
            scale
        });
        draft.links.iter_mut().flat_map(|link| &mut link.edge.speed_kmh).for_each(|speed| *speed *= scale);
    }
    Ok(draft)
}

fn read_nodes(table: &Table, draft: &mut Draft, ids: &mut Ids) -> Result<(), InputError> {
    table.require(&[NODE_ID])?;
    let mut faults = table.faults();
    for row in table.rows() {
        let (name, id) = (whole(row.text(NODE_ID)), NodeId(draft.nodes.len() as u32));
        let centroid = row.text(NODE_TYPE).to_lowercase().contains("centroid");
        if name.is_empty() || ids.insert(name.to_owned(), (id, centroid)).is_some() {
            faults.push(row.fault(NODE_ID, "is on an earlier line too").help("give each node its own id"));
        }
        let [x, y] = [X, Y].map(|column| faults.take(row.number(column)).flatten());
        draft.nodes.push(Node::new(name, x.zip(y).map(Into::into)));
        draft.centroids += usize::from(centroid);
        if let Some(zone) = row.value(ZONE) {
            draft.zones.entry(whole(zone).to_owned()).or_default().push(id);
        }
    }
    faults.finish()
}

/// Turns lengths into metres, and measures those that are missing along their links' shapes.
fn set_lengths(
    draft: &mut Draft,
    config: &Config,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> LengthUnit {
    let missing = draft.links.iter().filter(|link| link.edge.length_m.is_nan()).count();
    let all_missing = missing == draft.links.len();
    let mut positions = draft.nodes.iter().filter_map(|node| node.position).peekable();
    if config.lon_lat.unwrap_or(all_missing) && positions.peek().is_some() && positions.all(on_globe) {
        draft.info.coordinates = Some(Coordinates::LonLat);
    }
    let unit = match all_missing {
        true => options.length_unit.or(config.short_unit).unwrap_or(LengthUnit::Metres),
        false => length::convert(draft, options.length_unit, config.length_unit, remarks),
    };
    if missing == 0 {
        return unit;
    }
    let coordinates = draft.info.coordinates.unwrap_or(Coordinates::Planar);
    let drawn = |link: &Link| {
        draft.ends(link).map_or(0.0, |[from, to]| {
            line_length(coordinates, &[&[from], &link.edge.shape[..], &[to]].concat())
        })
    };
    let drawn: Vec<_> = draft.links.iter().map(drawn).collect();
    let known = typical(draft.links.iter().zip(&drawn).map(|(link, drawn)| link.edge.length_m / drawn));
    let (scale, taken_as) = match (coordinates, known) {
        (Coordinates::LonLat, _) => (1.0, "taken as longitude and latitude".into()),
        (_, Some(scale)) => (scale, "at the scale of the other links".into()),
        _ => (unit.metres(), format!("taken as {}; --length-unit sets another unit", unit.name())),
    };
    remarks.note(format!(
        "the missing length of {} is measured from the coordinates, {taken_as}",
        counted(missing, "edge")
    ));
    for (link, drawn) in draft.links.iter_mut().zip(drawn).filter(|(link, _)| link.edge.length_m.is_nan()) {
        link.edge.length_m = drawn * scale;
    }
    unit
}
