//! The graph file of the method's authors. Their routes pass through centroids, so every node, edge
//! and density stays as it is.

use std::collections::HashMap;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::Coordinates::Planar;
use platoon_model::geometry::distance;
use platoon_model::units::rounded;
use platoon_model::{Edge, Network, NetworkInfo, Node, NodeId, NodeName};
use serde::Deserialize;

use crate::remarks::Remarks;
use crate::{LengthUnit, NetworkOptions};

#[derive(Deserialize)]
struct File {
    graph: Graph,
}

#[derive(Deserialize)]
struct Graph {
    nodes: Vec<NodeRecord>,
    edges: Vec<EdgeRecord>,
}

#[derive(Deserialize)]
struct NodeRecord {
    name: NodeName,
    coordinates: Position,
}

/// A position on a plane, for all that its parts are called.
#[derive(Deserialize)]
struct Position {
    lon: f64,
    lat: f64,
}

#[derive(Deserialize)]
struct EdgeRecord {
    from: NodeName,
    to: NodeName,
    weight: f64,
}

pub(crate) fn read(
    text: &str,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Network, InputError> {
    let File { graph } = serde_json::from_str(text).map_err(|error| {
        Fault::from(error).help("each node needs a name and coordinates, and each edge from, to and weight")
    })?;
    let unit = options.length_unit.unwrap_or(LengthUnit::Kilometres);
    remarks.note(format!(
        "lengths are the straight lines between the nodes, whose coordinates are taken as {}{}",
        unit.name(),
        if options.length_unit.is_some() { "" } else { "; --length-unit sets another unit" }
    ));
    remarks.note("every node, edge and density is kept as it is, centroids too");

    let position = |id: NodeId| {
        let Position { lon, lat } = graph.nodes[id.index()].coordinates;
        [lon, lat]
    };
    let ids: HashMap<_, _> = graph.nodes.iter().map(|node| &node.name).zip((0..).map(NodeId)).collect();
    let mut faults = Faults::default();
    let mut edges = Vec::new();
    for (index, edge) in graph.edges.iter().enumerate() {
        let [from, to] = [&edge.from, &edge.to].map(|name| {
            let unknown = || {
                Fault::new(format!("edge {index} names {name:?}, which is not a node"))
                    .help("add the node, or correct the edge")
            };
            faults.take(ids.get(name).copied().ok_or_else(unknown))
        });
        edges.extend(from.zip(to).map(|(from, to)| {
            let length_m = distance(Planar, position(from), position(to)) * unit.metres();
            Edge::new(from, to, rounded(length_m, 2), edge.weight)
        }));
    }
    faults.finish()?;
    let nodes = graph
        .nodes
        .iter()
        .zip((0..).map(NodeId))
        .map(|(node, id)| Node::new(node.name.clone(), Some(position(id))));
    let mut info = NetworkInfo::default();
    info.coordinates = Some(Planar);
    info.traffic = Some("the file's own densities".into());
    Network::new(info, nodes.collect(), edges)
}
