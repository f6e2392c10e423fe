//! The ways across each junction. A pod may take any, so all are written out, U-turns too.

use std::f64::consts::{PI, TAU};
use std::io::{self, Write};

use platoon_model::geometry::Point;
use platoon_model::{EdgeId, Network, NodeId};

use super::streets::Streets;
use super::xml;

pub(super) struct Connection {
    pub(super) from: EdgeId,
    pub(super) to: EdgeId,
    /// How sharply it turns, from 0 for straight on to π.
    pub(super) turn: f64,
}

impl Connection {
    /// The attributes that name it.
    pub(super) fn ends(&self) -> String {
        format!(r#"from="{}" to="{}" fromLane="0" toLane="0""#, self.from.0, self.to.0)
    }
}

pub(super) struct Junction {
    pub(super) node: NodeId,
    /// Those into one street stand together.
    pub(super) connections: Vec<Connection>,
}

impl Junction {
    pub(super) fn is_lit(&self, network: &Network) -> bool {
        self.connections.iter().any(|connection| network.edge(connection.from).signal.is_some())
    }
}

fn heading(step: Option<&[Point]>) -> f64 {
    step.map_or(0.0, |step| (step[1][1] - step[0][1]).atan2(step[1][0] - step[0][0]))
}

/// One for each node.
pub(super) fn all(streets: &Streets) -> Vec<Junction> {
    let mut arms = vec![[Vec::new(), Vec::new()]; streets.network.nodes().len()];
    for (id, edge) in streets.edges() {
        let line = streets.line(id);
        arms[edge.to.index()][0].push((id, heading(line.windows(2).next_back())));
        arms[edge.from.index()][1].push((id, heading(line.windows(2).next())));
    }
    let junction = |(node, [entering, leaving]): (NodeId, [Vec<(EdgeId, f64)>; 2])| {
        let connections = leaving.iter().flat_map(|&(to, after)| {
            let turn = move |before: f64| ((after - before + PI).rem_euclid(TAU) - PI).abs();
            entering.iter().map(move |&(from, before)| Connection { from, to, turn: turn(before) })
        });
        Junction { node, connections: connections.collect() }
    };
    streets.network.node_ids().zip(arms).map(junction).collect()
}

pub(super) fn write_nodes(streets: &Streets, junctions: &[Junction], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<nodes>")?;
    if let Some(credit) = &streets.network.info().attribution {
        writeln!(out, "  <!-- {} -->", xml::value(credit).replace("--", "- - "))?;
    }
    for junction in junctions {
        let name = streets.network.node(junction.node).name.as_str();
        let [x, y] = streets.point(junction.node);
        let kind = if junction.is_lit(streets.network) { "traffic_light" } else { "priority" };
        let (id, name) = (xml::id(name), xml::own_name(name));
        writeln!(out, r#"  <node id="{id}" x="{x:.2}" y="{y:.2}" type="{kind}">{name}</node>"#)?;
    }
    writeln!(out, "</nodes>")
}

pub(super) fn write_connections(junctions: &[Junction], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<connections>")?;
    for connection in junctions.iter().flat_map(|junction| &junction.connections) {
        writeln!(out, "  <connection {}/>", connection.ends())?;
    }
    writeln!(out, "</connections>")
}
