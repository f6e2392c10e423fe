//! Which nodes are zone centroids, and so which links are connectors and not streets.

use platoon_input::InputError;
use platoon_model::text::counted;
use platoon_model::{Edge, Network, NodeId};

use super::nodes::Role;
use crate::draft::{Draft, Link};
use crate::remarks::Remarks;

fn ends(link: &Link) -> [usize; 2] {
    [link.edge.from.index(), link.edge.to.index()]
}

/// Counts the centroids, and marks the links that end at one. Links that are typed as connectors are marked already.
pub(super) fn mark(draft: &mut Draft, roles: &[Role], remarks: &mut Remarks) -> Result<(), InputError> {
    let mut role = Some(Role::Centroid);
    if !roles.contains(&Role::Centroid) {
        role = namesakes_are_centroids(draft, roles, remarks)?.then_some(Role::ZoneNamesake);
    } else if draft.streets().flat_map(ends).all(|node| roles[node] == Role::Centroid) {
        remarks.note("every node is a centroid, so the links between them are the streets");
        role = None;
    }
    let (mut on_street, mut on_connector) = (vec![false; roles.len()], vec![false; roles.len()]);
    for link in &mut draft.links {
        link.connector |= ends(link).iter().any(|&node| Some(roles[node]) == role);
        for node in ends(link) {
            (if link.connector { &mut on_connector } else { &mut on_street })[node] = true;
        }
    }
    let is_centroid = |&node: &usize| Some(roles[node]) == role || on_connector[node] && !on_street[node];
    draft.centroids = (0..roles.len()).filter(is_centroid).count();
    Ok(())
}

/// Whether the nodes that have their zone's id are centroids. Small models put zones on real junctions,
/// and ids can agree by chance, so they are dropped only where the network bears it out.
fn namesakes_are_centroids(draft: &Draft, roles: &[Role], remarks: &mut Remarks) -> Result<bool, InputError> {
    let is_namesake = |node: NodeId| roles[node.index()] == Role::ZoneNamesake;
    let namesakes = |edge: &Edge| usize::from(is_namesake(edge.from)) + usize::from(is_namesake(edge.to));
    let links_with = |count| draft.streets().filter(move |link| namesakes(&link.edge) == count);
    let (connectors, between) = (links_with(1).count(), links_with(2).count());
    let count = roles.iter().filter(|&&role| role == Role::ZoneNamesake).count();
    if connectors <= 10 * between || count * 2 < draft.zones.len() {
        return Ok(false);
    }
    let edges = draft.streets().map(|link| Edge::new(link.edge.from, link.edge.to, 0.0, 0.0));
    let with = Network::new(draft.info.clone(), draft.nodes.clone(), edges.collect())?;
    let without = with.repriced(|_, edge| (namesakes(edge) == 0).then_some(0.0));
    let junctions = with.largest_component().into_iter().filter(|&node| !is_namesake(node)).count();
    let streets_hold_together = without.largest_component().len() * 10 >= junctions.max(2) * 9;
    let is_short_cut = |node| {
        let mut next = with.leaving(node).iter().map(|&edge| with.edge(edge).to);
        next.next().is_some_and(|first| next.any(|other| other != first))
    };
    let distort_routes = with.node_ids().filter(|&node| is_namesake(node)).any(is_short_cut)
        || links_with(1).all(|link| link.edge.length_m == 0.0);

    let dropped = streets_hold_together && distort_routes && between == 0 && !roles.contains(&Role::InZone);
    let nodes = counted(count, "node");
    remarks.warn(match dropped {
        true => format!("node_id equals zone_id at {nodes}, which count as zone centroids; to keep them, give them a node_type such as junction"),
        false => format!("node_id equals zone_id at {nodes}, which may be zone centroids but are kept; give them the node_type centroid, or junction"),
    });
    Ok(dropped)
}
