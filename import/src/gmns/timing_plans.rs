//! `signal_timing_plan.csv`, `signal_timing_phase.csv` and `signal_coordination.csv`: when each phase is green.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use platoon_input::{Fault, InputError};
use platoon_model::text::counted;

use super::tables::{Files, each_row};
use crate::greens::{Greens, MOST_S};
use crate::remarks::Remarks;
use crate::table::{Column, Row, TableKind, whole};

pub(super) const PHASE: Column = Column(&["timing_phase_id"]);
const PLAN: Column = Column(&["timing_plan_id"]);
const CONTROLLER: Column = Column(&["controller_id"]);
const CYCLE: Column = Column(&["cycle_s", "cycle_length"]);
const NUMBER: Column = Column(&["signal_phase_num"]);
const MIN_GREEN: Column = Column(&["min_green"]);
const MAX_GREEN: Column = Column(&["max_green"]);
const CLEARANCE: Column = Column(&["clearance"]);
const RING: Column = Column(&["ring"]);
const BARRIER: Column = Column(&["barrier"]);
const POSITION: Column = Column(&["position"]);
const COORDINATED_PHASE: Column = Column(&["coord_phase"]);
const REFERENCE: Column = Column(&["coord_ref_to"]);
const OFFSET: Column = Column(&["offset"]);

/// Early versions of GMNS have the offset in the table of plans.
const PLANS: TableKind = TableKind {
    columns: &[PLAN, CONTROLLER, CYCLE, COORDINATED_PHASE, REFERENCE, OFFSET],
    help: "give the columns timing_plan_id and controller_id",
    most_rows: 1_000_000,
};
const PHASES: TableKind = TableKind {
    columns: &[PHASE, PLAN, NUMBER, MIN_GREEN, MAX_GREEN, CLEARANCE, RING, BARRIER, POSITION],
    help: "give the columns timing_phase_id, timing_plan_id, min_green, ring, barrier and position",
    most_rows: 1_000_000,
};

struct Phase {
    id: String,
    number: String,
    green_s: f64,
    clearance_s: f64,
    is_actuated: bool,
}

/// The moment of a phase that a plan's offset is the time of.
struct Coordination {
    phase: String,
    reference: String,
    offset_s: f64,
}

#[derive(Default)]
struct Plan {
    controller: String,
    cycle_s: Option<f64>,
    coordination: Option<Coordination>,
    /// By barrier, ring and position.
    phases: BTreeMap<[u32; 3], Phase>,
}

fn seconds(row: Row, column: Column) -> Result<Option<f64>, Fault> {
    match row.quantity(column)?.map(|time| time.scaled()) {
        Some(time) if !(0.0..=MOST_S).contains(&time) => {
            Err(row.fault(column, "is out of range").help("give seconds"))
        }
        time => Ok(time),
    }
}

fn coordination(row: Row) -> Result<Option<Coordination>, Fault> {
    let (phase, reference) = (whole(row.text(COORDINATED_PHASE)).into(), row.text(REFERENCE).to_lowercase());
    Ok(seconds(row, OFFSET)?.map(|offset_s| Coordination { phase, reference, offset_s }))
}

impl Plan {
    fn add_phase(&mut self, row: Row) -> Result<(), Fault> {
        let [barrier, ring, position] = [BARRIER, RING, POSITION].map(|column| {
            let wrong = |_| row.fault(column, "is not a whole number").help("count from 1");
            whole(row.text(column)).parse().map_err(wrong)
        });
        let (least, most) = (seconds(row, MIN_GREEN)?, seconds(row, MAX_GREEN)?);
        let phase = Phase {
            id: whole(row.text(PHASE)).into(),
            number: whole(row.text(NUMBER)).into(),
            green_s: most
                .or(least)
                .ok_or_else(|| row.fault(MIN_GREEN, "is not a number").help("give seconds"))?,
            clearance_s: seconds(row, CLEARANCE)?.unwrap_or(0.0),
            is_actuated: least.zip(most).is_some_and(|(least, most)| least != most),
        };
        let taken =
            || row.fault(POSITION, "is taken in its ring and barrier").help("give each phase its own");
        self.phases.insert([barrier?, ring?, position?], phase).map_or(Ok(()), |_| Err(taken()))
    }

    /// Rings run side by side, and all of them wait at a barrier for the slowest. Phases that do not add
    /// up to the cycle are stretched to it.
    fn greens(&self) -> impl Iterator<Item = (String, Greens)> {
        let (mut starts, mut last) = (Vec::new(), None::<[u32; 2]>);
        let (mut barrier_s, mut ring_s, mut total_s) = (0.0, 0.0_f64, 0.0);
        for (&[barrier, ring, _], phase) in &self.phases {
            if last.is_none_or(|[before, _]| before != barrier) {
                barrier_s = total_s;
            }
            if last.replace([barrier, ring]) != Some([barrier, ring]) {
                ring_s = barrier_s;
            }
            starts.push((ring_s, phase));
            ring_s += phase.green_s + phase.clearance_s;
            total_s = ring_s.max(total_s);
        }
        let cycle_s = self.cycle_s.unwrap_or(total_s);
        let scale = if total_s > 0.0 { cycle_s / total_s } else { 1.0 };
        let varies = (cycle_s - total_s).abs() > 0.5 || self.phases.values().any(|phase| phase.is_actuated);
        let offset_s =
            self.coordination.as_ref().map_or(0.0, |Coordination { phase, reference, offset_s }| {
                let moment =
                    starts.iter().find(|(_, own)| own.number == *phase).map(|(start_s, own)| match () {
                        () if reference.contains("yellow") => start_s + own.green_s,
                        () if reference.contains("red") => start_s + own.green_s + own.clearance_s,
                        () => *start_s,
                    });
                offset_s - moment.unwrap_or(0.0) * scale
            });
        starts.into_iter().map(move |(start_s, phase)| {
            let spans = vec![[start_s, start_s + phase.green_s].map(|time| time * scale)];
            (phase.id.clone(), Greens { cycle_s, offset_s, spans, varies })
        })
    }
}

/// The green of each phase by its id. A controller runs the first of its plans that has a cycle length,
/// or else its first.
pub(super) fn read(
    files: &Files,
    phases: &Path,
    remarks: &mut Remarks,
) -> Result<HashMap<String, Greens>, InputError> {
    let (mut plans, mut order) = (HashMap::<String, Plan>::new(), Vec::new());
    let id = |row: Row| whole(row.text(PLAN)).to_owned();
    if let Some(path) = &files.timing_plans {
        each_row(path, &PLANS, &[PLAN, CONTROLLER], remarks, |row| {
            let plan = Plan {
                controller: whole(row.text(CONTROLLER)).into(),
                cycle_s: seconds(row, CYCLE)?.filter(|&cycle_s| cycle_s > 0.0),
                coordination: coordination(row)?,
                phases: BTreeMap::new(),
            };
            order.push(id(row));
            let repeated = || row.fault(PLAN, "is on an earlier line too").help("give each plan its own id");
            plans.insert(id(row), plan).map_or(Ok(()), |_| Err(repeated()))
        })?;
    }
    each_row(phases, &PHASES, &[PHASE, PLAN, RING, BARRIER, POSITION], remarks, |row| {
        let unlisted = || {
            order.push(id(row));
            Plan { controller: format!("of the plan {}", id(row)), ..Plan::default() }
        };
        plans.entry(id(row)).or_insert_with(unlisted).add_phase(row)
    })?;
    if let Some(path) = &files.coordination {
        each_row(path, &PLANS, &[PLAN, OFFSET], remarks, |row| {
            if let Some(plan) = plans.get_mut(&id(row)) {
                plan.coordination = coordination(row)?;
            }
            Ok(())
        })?;
    }
    let mut running: Vec<_> =
        order.iter().map(|id| &plans[id]).filter(|plan| !plan.phases.is_empty()).collect();
    running.sort_by_key(|plan| plan.cycle_s.is_none());
    let (listed, mut controllers) = (running.len(), HashSet::new());
    running.retain(|plan| controllers.insert(&plan.controller));
    if listed > running.len() {
        let others = counted(listed - running.len(), "timing plan");
        remarks.note(format!(
            "dropped {others}: each controller runs its first plan with a cycle_length all day"
        ));
    }
    Ok(running.into_iter().flat_map(Plan::greens).collect())
}
