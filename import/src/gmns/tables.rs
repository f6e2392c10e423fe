//! The tables of a GMNS folder.

use std::path::{Path, PathBuf};

use platoon_input::{Fault, InputError};

use crate::paths::{name_of, plain_name};
use crate::remarks::Remarks;
use crate::table::{Column, Row, Table, TableKind};

/// The files of one network.
pub(crate) struct Files {
    pub(super) nodes: PathBuf,
    pub(super) links: PathBuf,
    pub(super) config: Option<PathBuf>,
    pub(super) geometry: Option<PathBuf>,
    pub(super) link_types: Option<PathBuf>,
    pub(super) movements: Option<PathBuf>,
    pub(super) phase_movements: Option<PathBuf>,
    pub(super) timing_phases: Option<PathBuf>,
    pub(super) timing_plans: Option<PathBuf>,
    pub(super) coordination: Option<PathBuf>,
}

impl Files {
    /// Whether a file is called as one of a network's is.
    pub(crate) fn is_named(file: &Path) -> bool {
        ["node.csv", "link.csv", "config.csv"].contains(&plain_name(file).as_str())
    }

    /// The network among a folder's files, if there is one.
    pub(crate) fn in_folder(files: &[PathBuf]) -> Result<Option<Self>, InputError> {
        let find = |name| files.iter().find(|file| plain_name(file) == name).cloned();
        let missing = |name| {
            Err(Fault::new(format!("there is no {name}"))
                .help("keep node.csv and link.csv in one folder")
                .into())
        };
        match (find("node.csv"), find("link.csv")) {
            (Some(nodes), Some(links)) => Ok(Some(Self {
                nodes,
                links,
                config: find("config.csv"),
                geometry: find("geometry.csv"),
                link_types: find("link_type.csv"),
                movements: find("movement.csv"),
                phase_movements: find("signal_phase_mvmt.csv"),
                timing_phases: find("signal_timing_phase.csv"),
                timing_plans: find("signal_timing_plan.csv"),
                coordination: find("signal_coordination.csv"),
            })),
            (Some(_), None) => missing("link.csv"),
            (None, Some(_)) => missing("node.csv"),
            (None, None) => Ok(None),
        }
    }
}

/// Reads a table with `parse`, and places the faults of both in its file. A column that resembles one
/// of `wanted` gets a warning.
pub(super) fn with_table<T>(
    path: &Path,
    kind: &'static TableKind,
    wanted: &[Column],
    remarks: &mut Remarks,
    parse: impl FnOnce(&Table, &mut Remarks) -> Result<T, InputError>,
) -> Result<T, InputError> {
    remarks.files.push(path.to_owned());
    let read = Table::read(path, kind, None).and_then(|table| {
        remarks.note_on(path, table.assumed.as_deref());
        remarks
            .warnings
            .extend(table.warnings(wanted).iter().map(|warning| format!("{}: {warning}", name_of(path))));
        parse(&table, remarks)
    });
    read.map_err(|error| error.in_file(path))
}

/// Shows `visit` each row of a table that must have the columns `needed`, unless it has no rows.
pub(super) fn each_row(
    path: &Path,
    kind: &'static TableKind,
    needed: &[Column],
    remarks: &mut Remarks,
    mut visit: impl FnMut(Row) -> Result<(), Fault>,
) -> Result<(), InputError> {
    with_table(path, kind, &[], remarks, |table, _| {
        if table.rows().len() > 0 {
            table.require(needed)?;
        }
        let mut faults = table.faults();
        faults.extend(table.rows().filter_map(|row| visit(row).err()));
        faults.finish()
    })
}
