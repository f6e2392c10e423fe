//! `movement.csv` and `signal_phase_mvmt.csv`, which say whose green each link has.

use std::collections::HashMap;

use platoon_input::InputError;
use platoon_model::{Network, NodeId};

use super::nodes::{CONTROL, Nodes, is_signal};
use super::tables::{Files, each_row};
use super::timing_plans::{self, PHASE};
use crate::draft::Draft;
use crate::greens::{self, Greens};
use crate::remarks::Remarks;
use crate::table::{Column, TableKind, whole};

const MOVEMENT: Column = Column(&["mvmt_id"]);
const NODE: Column = Column(&["node_id"]);
const INBOUND: Column = Column(&["ib_link_id"]);
const TYPE: Column = Column(&["type"]);
const PROTECTION: Column = Column(&["protection"]);

const MOVEMENTS: TableKind = TableKind {
    columns: &[MOVEMENT, NODE, INBOUND, TYPE, CONTROL],
    help: "give the columns mvmt_id, node_id and ib_link_id",
    most_rows: Network::MAX_EDGES,
};
const PHASE_MOVEMENTS: TableKind = TableKind {
    columns: &[PHASE, MOVEMENT, PROTECTION],
    help: "give the columns timing_phase_id and mvmt_id",
    most_rows: Network::MAX_EDGES,
};

/// The movements off each link into each node: whether one goes straight on, and its greens.
type Movements = HashMap<(String, NodeId), Vec<(bool, Greens)>>;

/// The greens of each movement, by its id.
fn greens(files: &Files, remarks: &mut Remarks) -> Result<HashMap<String, Greens>, InputError> {
    let mut all = HashMap::<String, Greens>::new();
    let (Some(phases), Some(path)) = (&files.timing_phases, &files.phase_movements) else { return Ok(all) };
    let phases = timing_plans::read(files, phases, remarks)?;
    each_row(path, &PHASE_MOVEMENTS, &[PHASE, MOVEMENT], remarks, |row| {
        // A right turn on red is no green.
        let phase =
            phases.get(whole(row.text(PHASE))).filter(|_| !row.text(PROTECTION).eq_ignore_ascii_case("rtor"));
        if let Some((movement, phase)) = row.value(MOVEMENT).zip(phase) {
            let own = all.entry(whole(movement).into());
            own.and_modify(|own| own.spans.extend(&phase.spans)).or_insert_with(|| phase.clone());
        }
        Ok(())
    })?;
    Ok(all)
}

/// Signal tables that cannot be read cost their timings and a warning, and not the streets.
fn or_warn<T: Default>(read: Result<T, InputError>, remarks: &mut Remarks) -> T {
    read.unwrap_or_else(|error| {
        if let Some(fault) = error.faults().first() {
            remarks.warn(format!("the signal tables are not read, so any timings are guessed: {fault}"));
        }
        T::default()
    })
}

/// Gives the links their lights, and marks the nodes whose movements are under a signal.
pub(super) fn install(files: &Files, nodes: &Nodes, draft: &mut Draft, remarks: &mut Remarks) {
    let mut greens = or_warn(greens(files, remarks), remarks);
    let mut movements = Movements::new();
    let read = files.movements.as_ref().map(|path| {
        each_row(path, &MOVEMENTS, &[NODE], remarks, |row| {
            let Some(&node) = nodes.ids.get(whole(row.text(NODE))) else { return Ok(()) };
            let greens = greens.remove(whole(row.text(MOVEMENT)));
            draft.lit.extend((greens.is_some() || is_signal(row.text(CONTROL))).then_some(node));
            if let Some(greens) = greens {
                let is_straight = row.text(TYPE).to_lowercase().starts_with("thr");
                movements
                    .entry((whole(row.text(INBOUND)).into(), node))
                    .or_default()
                    .push((is_straight, greens));
            }
            Ok(())
        })
    });
    or_warn(read.transpose(), remarks);
    if movements.is_empty() {
        if files.timing_phases.is_some() {
            remarks.note("no timing is tied to a link by signal_phase_mvmt.csv and movement.csv");
        }
        return;
    }
    let mut is_timed = vec![false; draft.nodes.len()];
    for link in &mut draft.links {
        let own = link.id.as_deref().and_then(|id| movements.remove(&(id.into(), link.edge.to)));
        if let Some(greens) = greens::of_street(own.into_iter().flatten()) {
            link.edge.signal = greens.signal();
            is_timed[link.edge.to.index()] |= greens.green_s() > 0.0;
        }
    }
    draft.lit.retain(|node| !is_timed[node.index()]);
}
