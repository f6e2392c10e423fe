//! The part of a draft that pods can drive, and the steps from there to a network.

use platoon_common::input::{Fault, InputError};
use platoon_common::text::counted;
use platoon_common::units::rounded;
use platoon_common::{Edge, EdgeId, Network, NodeId};

use crate::draft::{Draft, Link};
use crate::remarks::Remarks;
use crate::{NetworkOptions, traffic};

/// A draft, with the part of it that pods can drive.
pub(crate) struct Streets {
    pub(crate) draft: Draft,
    /// All the draft's nodes and links, under their ids in the draft.
    pub(crate) whole: Network,
    /// The nodes that stay, by rising id.
    pub(crate) nodes: Vec<NodeId>,
    /// The links that stay, by rising id.
    pub(crate) links: Vec<EdgeId>,
}

impl Draft {
    /// Keeps the streets that pods can drive, and gives them their traffic.
    pub(crate) fn finish(
        self,
        options: &NetworkOptions,
        remarks: &mut Remarks,
    ) -> Result<Network, InputError> {
        let mut streets = Streets::all(self)?;
        streets.prune(remarks)?;
        streets.into_network(options, remarks)
    }
}

impl Streets {
    /// Every node and link of a draft.
    pub(crate) fn all(mut draft: Draft) -> Result<Self, InputError> {
        for link in &mut draft.links {
            link.edge.length_m = rounded(link.edge.length_m, 3);
        }
        let bare = |Link { edge, .. }: &Link| Edge::new(edge.from, edge.to, edge.length_m, 0.0);
        let whole =
            Network::new(draft.info.clone(), draft.nodes.clone(), draft.links.iter().map(bare).collect())?;
        Ok(Self { nodes: whole.node_ids().collect(), links: whole.edge_ids().collect(), whole, draft })
    }

    pub(crate) fn link(&self, id: EdgeId) -> &Link {
        &self.draft.links[id.index()]
    }

    /// Whether a node stays.
    pub(crate) fn has(&self, node: NodeId) -> bool {
        self.nodes.binary_search(&node).is_ok()
    }

    /// Drops connectors, loops, and all but the largest strongly connected part.
    fn prune(&mut self, remarks: &mut Remarks) -> Result<(), InputError> {
        let Draft { links, centroids, nodes, .. } = &self.draft;
        let open = self
            .whole
            .repriced(|id, edge| (!links[id.index()].connector && edge.from != edge.to).then_some(0.0));
        let connectors = links.iter().filter(|link| link.connector).count();
        self.links.retain(|&id| open.is_open(id));
        self.nodes.retain(|&node| !(open.leaving(node).is_empty() && open.entering(node).is_empty()));
        if self.links.is_empty() {
            let help = "check that it is the right source, and that it holds roads open to motor traffic";
            return Err(Fault::new("it holds no street that a pod can drive").help(help).into());
        }
        if connectors > 0 {
            let (centroids, connectors) =
                (counted(*centroids, "zone centroid"), counted(connectors, "connector"));
            remarks.note(format!("dropped {centroids} and {connectors}: not streets"));
        }
        remarks.dropped(links.len() - connectors - self.links.len(), "edge", "the same node at both ends");
        remarks.dropped((nodes.len() - self.nodes.len()).saturating_sub(*centroids), "node", "on no street");

        let largest = open.largest_component();
        if largest.len() < 2 {
            remarks.warn("no route leads back to where it starts, so all streets are kept, and some orders will be unroutable");
            return Ok(());
        }
        let before = (self.nodes.len(), self.links.len());
        let inside = |node| largest.binary_search(&node).is_ok();
        self.links.retain(|&id| inside(open.edge(id).from) && inside(open.edge(id).to));
        self.nodes = largest;
        if before.0 > self.nodes.len() {
            remarks.note(format!(
                "dropped {} and {}: unreachable from the largest connected part, or with no way back to it",
                counted(before.0 - self.nodes.len(), "node"),
                counted(before.1 - self.links.len(), "edge")
            ));
        }
        if self.nodes.len() * 2 < before.0 {
            remarks.warn(format!(
                "only {} of {} nodes can all reach each other; a larger extract may join the parts",
                self.nodes.len(),
                before.0
            ));
        }
        Ok(())
    }

    /// Gives the streets their traffic, and their nodes their final ids.
    pub(crate) fn into_network(
        mut self,
        options: &NetworkOptions,
        remarks: &mut Remarks,
    ) -> Result<Network, InputError> {
        let (flows, origin) = traffic::flows(&self, options, remarks)?;
        remarks.note(format!("traffic is {origin}"));
        self.draft.info.traffic = Some(origin);
        if options.congestion {
            traffic::slow_down(&mut self, &flows, remarks);
        }
        let mut final_id = vec![NodeId(0); self.draft.nodes.len()];
        for (node, id) in self.nodes.iter().zip(0..) {
            final_id[node.index()] = NodeId(id);
        }
        let edges = self.links.iter().map(|&id| {
            let mut edge = self.link(id).edge.clone();
            (edge.from, edge.to) = (final_id[edge.from.index()], final_id[edge.to.index()]);
            edge.speed_kmh = edge.speed_kmh.map(|speed| rounded(speed, 3).max(0.001));
            edge.density = traffic::density(flows[id.index()], edge.length_m);
            edge
        });
        let nodes = self.nodes.iter().map(|&id| self.whole.node(id).clone());
        Network::new(self.draft.info.clone(), nodes.collect(), edges.collect())
    }
}
