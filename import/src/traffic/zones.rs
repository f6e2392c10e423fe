//! Assigns the nodes to zones.

use std::collections::VecDeque;

use platoon_model::{Network, NodeId};

use crate::nearest::Nearest;
use crate::streets::Streets;

/// The street nodes of each of the draft's zones: those that are nearest to it. A zone that is left
/// with none takes the node that is nearest to it.
pub(super) fn members(streets: &Streets) -> Vec<Vec<NodeId>> {
    let zones = &streets.draft.zones;
    let marks =
        zones.values().enumerate().flat_map(|(zone, nodes)| nodes.iter().map(move |&node| (node, zone)));
    let zone_of = nearest(&streets.whole, marks.collect());
    let mut members = vec![Vec::new(); zones.len()];
    for &node in &streets.nodes {
        if let Some(zone) = zone_of[node.index()] {
            members[zone].push(node);
        }
    }
    if members.iter().any(Vec::is_empty) {
        let street_of = nearest(&streets.whole, streets.nodes.iter().map(|&node| (node, node)).collect());
        for (members, marks) in
            members.iter_mut().zip(zones.values()).filter(|(members, _)| members.is_empty())
        {
            members.extend(marks.iter().filter_map(|mark| street_of[mark.index()]));
        }
    }
    members
}

/// For each node, the label of the nearest mark: in a straight line where all nodes have positions,
/// and otherwise by the number of links, in either direction.
fn nearest<T: Copy + Ord>(network: &Network, marks: Vec<(NodeId, T)>) -> Vec<Option<T>> {
    let positions: Option<Vec<_>> = network.nodes().iter().map(|node| node.position).collect();
    // Some converters write one made-up position for every node.
    if let Some(positions) = positions.filter(|all| all.iter().any(|position| *position != all[0])) {
        let coordinates = network.coordinates();
        let marks =
            Nearest::new(coordinates, marks.iter().map(|&(node, label)| (positions[node.index()], label)));
        return positions.iter().map(|&position| marks.to(position)).collect();
    }
    let mut labels = vec![None; network.nodes().len()];
    let mut queue = VecDeque::from(marks);
    while let Some((node, label)) = queue.pop_front() {
        if labels[node.index()].is_none() {
            labels[node.index()] = Some(label);
            queue.extend(network.leaving(node).iter().map(|&edge| (network.edge(edge).to, label)));
            queue.extend(network.entering(node).iter().map(|&edge| (network.edge(edge).from, label)));
        }
    }
    labels
}
