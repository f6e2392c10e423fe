//! The steps from a draft to a network: pruning, traffic, and the cut to a district.

use platoon_input::InputError;
use platoon_model::Network;
use platoon_model::text::counted;

use crate::draft::Draft;
use crate::remarks::Remarks;
use crate::streets::Streets;
use crate::{BoundingBox, NetworkOptions, traffic};

/// Keeps the streets that pods can drive, and gives them their traffic.
pub(crate) fn network(
    draft: Draft,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Network, InputError> {
    let mut streets = Streets::all(draft)?;
    streets.prune(remarks)?;
    with_traffic(streets, options, remarks)
}

pub(crate) fn with_traffic(
    mut streets: Streets,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Network, InputError> {
    let (flows, origin) = traffic::flows(&streets, options, remarks)?;
    remarks.note(format!("traffic is {origin}"));
    streets.draft.info.traffic = Some(origin);
    if options.congestion {
        traffic::slow_down(&mut streets, &flows, remarks);
    }
    for (link, flow) in streets.draft.links.iter_mut().zip(flows) {
        link.edge.density = traffic::density(flow, link.edge.length_m);
    }
    streets.into_network()
}

/// The streets that have both ends in a box. They keep their traffic, through traffic included.
pub(crate) fn district(
    network: Network,
    bbox: BoundingBox,
    remarks: &mut Remarks,
) -> Result<Network, InputError> {
    let inside = |node| network.node(node).position.is_some_and(|point| bbox.contains(point));
    if network.node_ids().all(inside) {
        return Ok(network);
    }
    let mut draft = Draft::from(&network);
    draft.links.retain(|link| inside(link.edge.from) && inside(link.edge.to));
    if draft.links.is_empty() {
        return Err(bbox.misses(network.positions()).into());
    }
    // The nodes outside would be reported as being on no street.
    let mut pruning = Remarks::default();
    let mut streets = Streets::all(draft)?;
    streets.prune(&mut pruning)?;
    remarks.warnings.extend(pruning.warnings);
    let district = streets.into_network()?;
    remarks.note(format!(
        "dropped {} and {}: outside --bbox, or cut off by it",
        counted(network.nodes().len() - district.nodes().len(), "node"),
        counted(network.edges().len() - district.edges().len(), "edge")
    ));
    Ok(district)
}
