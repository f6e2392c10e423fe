//! A SUMO network's `tlLogic` programs, and the connections that they control.

use std::collections::{HashMap, HashSet};

use platoon_input::Fault;
use platoon_model::NodeId;

use crate::draft::Draft;
use crate::greens::{self, Greens, MOST_S};
use crate::remarks::{Remarks, listed, quoted};
use crate::xml::Attributes;

/// The states in which a vehicle drives on: green, green after a stop, and switched off.
const GO: &[u8] = b"GgsOo";
/// The most phases in a program. Each connection is looked up in all of them.
const MOST_PHASES: usize = 1000;

#[derive(Default)]
struct Program {
    offset_s: f64,
    /// Each phase's duration, and its state for each connection.
    phases: Vec<(f64, String)>,
    varies: bool,
    /// Whether its phases follow each other as they are listed. NEMA's run side by side.
    in_order: bool,
}

impl Program {
    fn greens(&self, index: usize) -> Greens {
        let mut greens = Greens { offset_s: self.offset_s, varies: self.varies, ..Greens::default() };
        for (duration_s, state) in &self.phases {
            if state.as_bytes().get(index).is_some_and(|state| GO.contains(state)) {
                greens.spans.push([greens.cycle_s, greens.cycle_s + duration_s]);
            }
            greens.cycle_s += duration_s;
        }
        greens
    }
}

/// A way across a junction, under a light.
struct Connection {
    lane: usize,
    to: String,
    program: String,
    index: usize,
    is_straight: bool,
}

#[derive(Default)]
pub(super) struct Lights {
    /// Of several with one id, SUMO runs the last.
    programs: Vec<(String, Program)>,
    /// By the edge that they leave.
    connections: HashMap<String, Vec<Connection>>,
    /// Whether a pod may use each lane of each street.
    streets: HashMap<String, Vec<bool>>,
    junctions: HashSet<String>,
}

impl Lights {
    pub(super) fn add_street(&mut self, id: String, open_lanes: Vec<bool>) {
        self.streets.insert(id, open_lanes);
    }

    pub(super) fn add_junction(&mut self, junction: &Attributes) {
        let is_lit = junction.text("type").is_some_and(|kind| kind.starts_with("traffic_light"));
        self.junctions.extend(junction.text("id").filter(|_| is_lit).map(Into::into));
    }

    pub(super) fn add_program(&mut self, logic: &Attributes) -> Result<(), Fault> {
        let offset_s: f64 = match logic.text("offset") {
            None | Some("begin") => 0.0,
            Some(_) => logic.number("offset")?,
        };
        if !offset_s.is_finite() {
            return Err(Fault::new(format!("offset {offset_s} is out of range")).help("give seconds"));
        }
        let kind = logic.text("type").unwrap_or("static");
        let program =
            Program { offset_s, phases: Vec::new(), varies: kind != "static", in_order: kind != "NEMA" };
        self.programs.push((logic.required("id")?.into(), program));
        Ok(())
    }

    pub(super) fn add_phase(&mut self, phase: &Attributes) -> Result<(), Fault> {
        let Some((_, program)) = self.programs.last_mut() else { return Ok(()) };
        program.phases.push((phase.quantity("duration", 1e9)?, phase.required("state")?.into()));
        program.in_order &= phase.text("next").is_none() && program.phases.len() <= MOST_PHASES;
        Ok(())
    }

    pub(super) fn add_connection(&mut self, connection: &Attributes) -> Result<(), Fault> {
        // A connection that its light leaves uncontrolled has the index -1.
        let Some(program) = connection.text("tl").filter(|_| connection.text("linkIndex") != Some("-1"))
        else {
            return Ok(());
        };
        self.connections.entry(connection.required("from")?.into()).or_default().push(Connection {
            lane: connection.number("fromLane")?,
            to: connection.required("to")?.into(),
            program: program.into(),
            index: connection.number("linkIndex")?,
            is_straight: connection.text("dir") == Some("s"),
        });
        Ok(())
    }

    /// Gives the streets their lights, and marks the lit junctions that have no program to go by.
    pub(super) fn install(mut self, draft: &mut Draft, remarks: &mut Remarks) {
        let mut programs: HashMap<_, _> = self.programs.into_iter().collect();
        programs.retain(|_, program| program.in_order);
        let mut never_green = Vec::new();
        for link in &mut draft.links {
            let id = link.id.as_deref().unwrap_or_default();
            let Some((connections, lanes)) = self.connections.get(id).zip(self.streets.get(id)) else {
                continue;
            };
            let driven = connections
                .iter()
                .filter(|way| lanes.get(way.lane) == Some(&true) && self.streets.contains_key(&way.to));
            let movements = driven
                .filter_map(|way| Some((way.is_straight, programs.get(&way.program)?.greens(way.index))));
            let Some(greens) = greens::of_street(movements) else { continue };
            self.junctions.remove(draft.nodes[link.edge.to.index()].name.as_str());
            match greens.green_s() > 0.0 && greens.cycle_s <= MOST_S {
                true => link.edge.signal = greens.signal(),
                false => never_green.push(quoted(id)),
            }
        }
        if !never_green.is_empty() {
            remarks.warn(format!(
                "a light that is never green, or whose cycle is over a day, is left out: at the edge {}",
                listed(never_green)
            ));
        }
        let nodes = (0..).map(NodeId).zip(&draft.nodes);
        draft.lit =
            nodes.filter(|(_, node)| self.junctions.contains(node.name.as_str())).map(|(id, _)| id).collect();
    }
}
