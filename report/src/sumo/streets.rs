//! The streets, in metres on a plane.

use std::io::{self, Write};

use platoon_model::geometry::{Point, line_length};
use platoon_model::units::typical;
use platoon_model::{Coordinates, Edge, EdgeId, Network, NodeId};

use super::xml;
use crate::atlas::Atlas;

/// SUMO takes no shorter edge.
const LEAST_LENGTH_M: f64 = 0.1;

pub(super) fn length_m(edge: &Edge) -> f64 {
    edge.length_m.max(LEAST_LENGTH_M)
}

pub(super) fn metres_per_second(speed_kmh: f64) -> f64 {
    platoon_model::driven_m(1.0, speed_kmh)
}

pub(super) struct Streets<'a> {
    pub(super) network: &'a Network,
    atlas: Atlas<'a>,
    metres_per_unit: f64,
    /// The speed of a street that has no limit.
    open_kmh: f64,
}

impl<'a> Streets<'a> {
    pub(super) fn new(network: &'a Network, open_kmh: f64) -> Self {
        let atlas = Atlas::new(network);
        let drawn = |id| line_length(Coordinates::Planar, &atlas.line(id).collect::<Vec<_>>());
        let by_lengths = || typical(network.edge_ids().map(|id| network.edge(id).length_m / drawn(id)));
        let metres_per_unit = atlas.metres_per_unit.or_else(by_lengths).unwrap_or(1.0);
        Self { network, atlas, metres_per_unit, open_kmh }
    }

    /// All but loops, which SUMO does not take and no route has.
    pub(super) fn edges(&self) -> impl Iterator<Item = (EdgeId, &'a Edge)> {
        self.network.edge_ids().zip(self.network.edges()).filter(|(_, edge)| edge.from != edge.to)
    }

    /// On paper y runs down, and in SUMO up.
    fn placed(&self, [x, y]: Point) -> Point {
        let bounds = self.atlas.bounds;
        [x - bounds.min[0], bounds.max[1] - y].map(|part| part * self.metres_per_unit)
    }

    pub(super) fn point(&self, node: NodeId) -> Point {
        self.placed(self.atlas.point(node))
    }

    /// A street from its start to its end, with no point twice in a row.
    pub(super) fn line(&self, id: EdgeId) -> Vec<Point> {
        let mut line: Vec<_> = self.atlas.line(id).map(|point| self.placed(point)).collect();
        line.dedup();
        line
    }

    pub(super) fn write_edges(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<edges>")?;
        for (id, edge) in self.edges() {
            let [from, to] = [edge.from, edge.to].map(|end| xml::id(self.network.node(end).name.as_str()));
            let speed = metres_per_second(edge.speed_kmh.unwrap_or(self.open_kmh));
            write!(out, r#"  <edge id="{}" from="{from}" to="{to}" numLanes="1""#, id.0)?;
            write!(out, r#" speed="{speed:.4}" length="{:.3}""#, length_m(edge))?;
            if let line @ [_, _, _, ..] = &self.line(id)[..] {
                let points: Vec<_> = line.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
                write!(out, r#" shape="{}""#, points.join(" "))?;
            }
            writeln!(out, "/>")?;
        }
        writeln!(out, "</edges>")
    }
}
