//! `link.csv`, and the names of its types in `link_type.csv`.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::text::counted;
use platoon_model::{Edge, Network};

use super::access;
use super::nodes::Nodes;
use super::shapes::{self, GEOMETRY, GEOMETRY_ID, Shapes};
use super::tables::with_table;
use super::units::{Figure, Figures};
use crate::draft::{Draft, Link};
use crate::remarks::{Remarks, listed};
use crate::table::{Column, Row, Table, TableKind, whole};

const ID: Column = Column(&["link_id", "road_link_id"]);
const FROM: Column = Column(&["from_node_id", "from_node", "a_node"]);
const TO: Column = Column(&["to_node_id", "to_node", "b_node"]);
const DIRECTED: Column = Column(&["directed"]);
const DIR_FLAG: Column = Column(&["dir_flag"]);
const LENGTH: Column = Column(&["length"]);
const VDF_LENGTH: Column = Column(&["vdf_length_mi"]);
const SPEED: Column = Column(&["free_speed", "free_flow_speed"]);
/// Read only where there is no `free_speed`.
const SPEED_LIMIT: Column = Column(&["speed_limit"]);
const VDF_SPEED: Column = Column(&["vdf_free_speed_mph"]);
const LANES: Column = Column(&["lanes"]);
const USES: Column = Column(&["allowed_uses", "allowed_use"]);
const FACILITY: Column = Column(&["facility_type"]);
const TYPE: Column = Column(&["link_type"]);
const TYPE_NAME: Column = Column(&["link_type_name"]);
const TYPE_CODE: Column = Column(&["type_code"]);

const LINKS: TableKind = TableKind {
    columns: &[
        ID,
        FROM,
        TO,
        DIRECTED,
        DIR_FLAG,
        LENGTH,
        VDF_LENGTH,
        SPEED,
        SPEED_LIMIT,
        VDF_SPEED,
        LANES,
        USES,
        FACILITY,
        TYPE,
        TYPE_NAME,
        GEOMETRY,
        GEOMETRY_ID,
    ],
    help: "link.csv needs the columns from_node_id and to_node_id",
    most_rows: Network::MAX_EDGES,
};

const TYPES: TableKind = TableKind {
    columns: &[TYPE, TYPE_NAME, TYPE_CODE],
    help: "give link_type.csv the columns link_type and link_type_name, or remove it",
    most_rows: Network::MAX_EDGES,
};

/// What the rows of `link.csv` refer to.
pub(super) struct Lookups<'a> {
    pub(super) nodes: &'a Nodes,
    pub(super) shapes: Shapes,
    pub(super) type_names: HashMap<String, String>,
}

/// The name of each of DTALite's numbered link types, whose code `c` stands for a connector.
pub(super) fn type_names(path: &Path, remarks: &mut Remarks) -> Result<HashMap<String, String>, InputError> {
    with_table(path, &TYPES, &[], remarks, |table, _| {
        let name =
            |row: Row| if row.text(TYPE_CODE) == "c" { "connector" } else { row.text(TYPE_NAME) }.to_owned();
        Ok(table.rows().map(|row| (whole(row.text(TYPE)).to_owned(), name(row))).collect())
    })
}

/// Early versions of GMNS have no `directed`, and mark a link that goes both ways with `dir_flag` 0.
fn is_directed(row: Row, has_column: bool) -> Result<bool, Fault> {
    match row.value(DIRECTED).map(|text| whole(text).to_lowercase()).as_deref() {
        None => Ok(has_column || whole(row.text(DIR_FLAG)) != "0"),
        Some("1" | "true" | "t" | "yes" | "y" | "wahr") => Ok(true),
        Some("0" | "false" | "f" | "no" | "n" | "falsch") => Ok(false),
        Some(_) => Err(row
            .fault(DIRECTED, "is neither true nor false")
            .help("write 1 for one direction, or 0 for both")),
    }
}

/// A length or a speed, from its column and from the one that repeats it in miles.
fn figure(row: Row, [column, twin]: [Column; 2]) -> Result<Figure, Fault> {
    let read = |column| match row.quantity(column)? {
        Some(found) if !(0.0..=1e9).contains(&found.value) => {
            Err(row.fault(column, "is out of range").help("give a number from 0 to 1e9"))
        }
        found => Ok(found),
    };
    let (own, twin) = (read(column)?, read(twin)?);
    let scale = own.and_then(|own| Some(own.unit?.scale));
    Ok(Figure { value: own.map(|own| own.value), scale, twin: twin.map(|twin| twin.scaled()) })
}

/// A row that is open to motor traffic.
struct LinkRow {
    link: Link,
    directed: bool,
    figures: Figures,
}

impl Lookups<'_> {
    /// All that a row says about the kind of link that it is.
    fn facility(&self, row: Row) -> String {
        let type_name = self.type_names.get(whole(row.text(TYPE))).map_or("", String::as_str);
        [row.text(FACILITY), row.text(TYPE), row.text(TYPE_NAME), type_name].join(" ")
    }

    fn record(&self, table: &Table, row: Row, draft: &Draft, faults: &mut Faults) -> Option<LinkRow> {
        let [from, to] = [FROM, TO].map(|column| {
            let unknown =
                || row.fault(column, "is not in node.csv").help("add the node, or correct the link");
            faults.take(self.nodes.ids.get(whole(row.text(column))).copied().ok_or_else(unknown))
        });
        let speed = if table.has(SPEED) { SPEED } else { SPEED_LIMIT };
        let [length, speed] =
            [[LENGTH, VDF_LENGTH], [speed, VDF_SPEED]].map(|columns| faults.take(figure(row, columns)));
        let directed = faults.take(is_directed(row, table.has(DIRECTED)))?;
        let figures = Figures { length: length?, speed: speed? };
        let length = figures.length.value.or(figures.length.twin);
        let mut link = Link {
            id: row.value(ID).map(|id| whole(id).into()),
            ..Edge::new(from?, to?, length.unwrap_or(f64::NAN), 0.0).into()
        };
        if let Some(ends) = draft.ends(&link) {
            let line = row
                .value(GEOMETRY)
                .map(shapes::points)
                .or_else(|| self.shapes.get(whole(row.text(GEOMETRY_ID))).cloned());
            link.edge.shape = shapes::shape(line.unwrap_or_default(), ends);
        } else if length.is_none() {
            faults.push(
                row.fault(LENGTH, "is not a number").help("give the link a length, or its nodes coordinates"),
            );
        }
        Some(LinkRow { link, directed, figures })
    }
}

/// Adds the links that are open to motor traffic, and returns the length and speed that each has in the file.
pub(super) fn read(
    path: &Path,
    lookups: &Lookups,
    draft: &mut Draft,
    remarks: &mut Remarks,
) -> Result<Vec<Figures>, InputError> {
    let wanted = [DIRECTED, LENGTH, SPEED, USES, FACILITY];
    let records = with_table(path, &LINKS, &wanted, remarks, |table, remarks| {
        table.require(&[FROM, TO])?;
        let mut faults = table.faults();
        let (mut records, mut closed, mut unknown) = (Vec::new(), 0, BTreeSet::new());
        for row in table.rows() {
            let facility = lookups.facility(row);
            if !access::is_open(row.text(USES), &facility, whole(row.text(LANES)) != "0", &mut unknown) {
                closed += 1;
            } else if let Some(mut record) = lookups.record(table, row, draft, &mut faults) {
                record.link.connector = access::is_connector(&facility);
                records.push(record);
            }
        }
        remarks.dropped(closed, "link", "closed to motor traffic");
        if !unknown.is_empty() {
            remarks.warn(format!(
                "allowed_uses that platoon does not know count as motor traffic: {}",
                listed(unknown)
            ));
        }
        faults.finish().map(|()| records)
    })?;
    Ok(add_directions(records, draft, remarks))
}

/// Gives an undirected link its way back, unless that has a row of its own: one with the same id, as
/// AequilibraE writes it, or with the same length.
fn add_directions(records: Vec<LinkRow>, draft: &mut Draft, remarks: &mut Remarks) -> Vec<Figures> {
    let keys = |link: &Link| {
        let ends = [link.edge.from, link.edge.to];
        let by_id = link.id.clone().map(|id| (ends, Some(id), 0));
        by_id.into_iter().chain([(ends, None, link.edge.length_m.to_bits())])
    };
    let any_undirected = records.iter().any(|record| !record.directed);
    let rows: HashSet<_> =
        records.iter().filter(|_| any_undirected).flat_map(|record| keys(&record.link)).collect();
    let (mut all_figures, mut repeated) = (Vec::new(), 0);
    for LinkRow { link, directed, figures } in records {
        let mut back = (!directed).then(|| link.reversed());
        repeated += usize::from(back.take_if(|back| keys(back).any(|key| rows.contains(&key))).is_some());
        draft.links.extend([link].into_iter().chain(back));
        all_figures.resize(draft.links.len(), figures);
    }
    if repeated > 0 {
        remarks.note(format!(
            "the way back of {} has a row of its own, and is not added twice",
            counted(repeated, "undirected link")
        ));
    }
    all_figures
}
