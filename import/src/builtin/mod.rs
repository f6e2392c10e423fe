//! The networks that need no file.

mod city;
mod junctions;

use platoon_input::{Fault, InputError};
use platoon_model::{Coordinates, Edge, Network, NetworkInfo, Node, NodeId};

use crate::remarks::Remarks;
use crate::{NetworkOptions, finish};

const SIDE: u32 = 5;
const BLOCK_M: f64 = 100.0;
/// By the sum of the rings of a street's two ends, where the centre is ring 0 and the rim ring 2.
const DENSITIES: [f64; 5] = [0.0, 10.0, 20.0, 40.0, 80.0];

fn info(name: &str) -> NetworkInfo {
    let mut info = NetworkInfo::default();
    info.name = Some(format!("builtin:{name}"));
    info.coordinates = Some(Coordinates::Planar);
    info
}

/// Five by five nodes, numbered row by row from the top left.
pub(crate) fn grid() -> Result<Network, InputError> {
    let place = |node: u32| (node % SIDE, node / SIDE);
    let ring = |node| place(node).0.abs_diff(SIDE / 2).max(place(node).1.abs_diff(SIDE / 2)) as usize;
    let all = || 0..SIDE * SIDE;
    let nodes = all().map(|node| {
        let (column, row) = place(node);
        let position = [column, SIDE - 1 - row].map(|steps| f64::from(steps) * BLOCK_M);
        Node::new((node + 1).to_string(), Some(position))
    });
    let edges = all()
        .flat_map(|from| all().map(move |to| (from, to)))
        .filter(|&(from, to)| place(from).0.abs_diff(place(to).0) + place(from).1.abs_diff(place(to).1) == 1)
        .map(|(from, to)| Edge::new(NodeId(from), NodeId(to), BLOCK_M, DENSITIES[ring(from) + ring(to)]));
    let mut info = info("grid");
    info.traffic = Some("fixed: dense at the rim and light in the centre".into());
    Network::new(info, nodes.collect(), edges.collect())
}

/// `city`, or `city:N` for another layout. The options' seed picks only its traffic.
pub(crate) fn city(name: &str, options: &NetworkOptions) -> Result<Network, InputError> {
    let layout =
        if name == "city" { Some(1) } else { name.strip_prefix("city:").and_then(|n| n.parse().ok()) };
    let layout = layout.ok_or_else(|| {
        Fault::new("there is no such built-in network")
            .help("use builtin:grid, builtin:city, or builtin:city:N with a number for another city")
    })?;
    let mut draft = city::draft(layout);
    draft.info = info(name);
    // What the generator throws away is of no interest to the user.
    let options = NetworkOptions { seed: options.seed, ..NetworkOptions::default() };
    let city = finish::network(draft, &options, &mut Remarks::default())?;
    let without_gaps =
        city.nodes().iter().zip(1_u32..).map(|(node, number)| Node::new(number.to_string(), node.position));
    Network::new(city.info().clone(), without_gaps.collect(), city.edges().to_vec())
}
