//! `node.csv`.

use std::collections::HashMap;
use std::path::Path;

use platoon_input::InputError;
use platoon_model::{Network, Node, NodeId};

use super::tables::with_table;
use crate::draft::Draft;
use crate::remarks::Remarks;
use crate::table::{Column, Row, TableKind, whole, words};

const ID: Column = Column(&["node_id"]);
const X: Column = Column(&["x_coord", "{x}", "{lon}"]);
const Y: Column = Column(&["y_coord", "{y}", "{lat}"]);
const TYPE: Column = Column(&["node_type"]);
const IS_CENTROID: Column = Column(&["is_centroid"]);
const ZONE: Column = Column(&["zone_id"]);

pub(super) const CONTROL: Column = Column(&["ctrl_type", "control_type"]);
/// osm2gmns keeps the node's `highway` tag here.
const OSM_HIGHWAY: Column = Column(&["osm_highway"]);

const NODES: TableKind = TableKind {
    columns: &[ID, X, Y, TYPE, IS_CENTROID, ZONE, CONTROL, OSM_HIGHWAY],
    help: "node.csv needs the column node_id, and should have x_coord and y_coord",
    most_rows: Network::MAX_NODES,
};

/// What a node's row says about its part in a zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Centroid,
    /// It has no type, and its id is its zone's, which is how DTALite and its kin mark a centroid.
    ZoneNamesake,
    InZone,
    Plain,
}

#[derive(Default)]
pub(super) struct Nodes {
    pub(super) ids: HashMap<String, NodeId>,
    pub(super) roles: Vec<Role>,
}

/// Programs that need a number write 0 or -1 for no zone.
fn zone(row: Row<'_>) -> Option<&str> {
    row.value(ZONE).map(whole).filter(|zone| !matches!(*zone, "0" | "-1"))
}

fn role(row: Row) -> Role {
    let flag = whole(row.text(IS_CENTROID)).to_lowercase();
    if row.text(TYPE).to_lowercase().contains("centroid") || matches!(flag.as_str(), "1" | "true") {
        return Role::Centroid;
    }
    let has_type = row.value(IS_CENTROID).is_some()
        || row.value(TYPE).is_some_and(|kind| kind.contains(char::is_alphabetic));
    match zone(row) {
        Some(zone) if zone == whole(row.text(ID)) && !has_type => Role::ZoneNamesake,
        Some(_) => Role::InZone,
        None => Role::Plain,
    }
}

/// Whether a `ctrl_type` is a traffic light, as `signal` and `signal_with_RTOR` are and `no_signal` is not.
pub(super) fn is_signal(control: &str) -> bool {
    let words = words(control);
    words.iter().any(|word| word.starts_with("signal"))
        && !words.iter().any(|word| matches!(word.as_str(), "no" | "non" | "not" | "un"))
}

impl Nodes {
    /// Keeps what it could read even where there are faults, so that the links can be checked too.
    pub(super) fn read(
        &mut self,
        path: &Path,
        draft: &mut Draft,
        remarks: &mut Remarks,
    ) -> Result<(), InputError> {
        with_table(path, &NODES, &[X, Y, TYPE, ZONE, CONTROL], remarks, |table, remarks| {
            table.require(&[ID])?;
            let mut faults = table.faults();
            for row in table.rows() {
                let (name, id) = (whole(row.text(ID)), NodeId(draft.nodes.len() as u32));
                if name.is_empty() || self.ids.insert(name.to_owned(), id).is_some() {
                    faults.push(row.fault(ID, "is on an earlier line too").help("give each node its own id"));
                }
                let [x, y] = [X, Y].map(|column| faults.take(row.number(column)).flatten());
                draft.nodes.push(Node::new(name, x.zip(y).map(Into::into)));
                self.roles.push(role(row));
                draft
                    .lit
                    .extend((is_signal(row.text(CONTROL)) || is_signal(row.text(OSM_HIGHWAY))).then_some(id));
                if let Some(zone) = zone(row) {
                    draft.zones.entry(zone.to_owned()).or_default().push(id);
                }
            }
            let is_code = |row: Row| whole(row.text(CONTROL)).parse().is_ok_and(|code: u32| code > 0);
            if draft.lit.is_empty() && table.rows().any(is_code) {
                remarks.warn("node.csv: ctrl_type holds numbers, whose meaning differs between programs, so no lights are read from it; write signal");
            }
            faults.finish()
        })
    }
}
