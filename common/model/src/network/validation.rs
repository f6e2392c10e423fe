//! Makes a network of nodes and edges, or names all that is wrong with them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::outline::Lines;
use super::{Edge, Map, Network, NetworkInfo, Node, Signal, Tariff};
use crate::NodeId;
use platoon_input::{Fault, Faults, InputError};

impl Network {
    pub const MAX_NODES: usize = 5_000_000;

    pub const MAX_EDGES: usize = 12_000_000;

    /// The largest length or density, which keeps every sum of them finite.
    const MAX_FIGURE: f64 = 1e15;

    /// A network whose edges cost their density.
    ///
    /// # Errors
    /// Names every repeated node, dangling edge and impossible figure.
    pub fn new(info: NetworkInfo, nodes: Vec<Node>, edges: Vec<Edge>) -> Result<Self, InputError> {
        Self::checked(info, nodes, edges, &Lines::default())
    }

    pub(super) fn checked(
        info: NetworkInfo,
        nodes: Vec<Node>,
        edges: Vec<Edge>,
        lines: &Lines,
    ) -> Result<Self, InputError> {
        Self::check_size(nodes.len(), edges.len())?;
        let mut faults = Faults::default();
        let mut by_name = FxHashMap::default();
        for (id, node) in (0..).map(NodeId).zip(&nodes) {
            let mut refuse = |cause, help| {
                faults.push(
                    lines.at_node(id.index(), Fault::new(format!("node {:?} {cause}", node.name)).help(help)),
                );
            };
            if by_name.insert(node.name.clone(), id).is_some() {
                refuse("is listed twice", "give each node its own id");
            }
            if node.position.iter().flatten().any(|value| !value.is_finite()) {
                refuse("has a position that is not a number", "give finite coordinates, or none");
            }
        }
        for (index, edge) in edges.iter().enumerate() {
            if edge.from.index().max(edge.to.index()) >= nodes.len() {
                faults.push(Fault::new(format!("edge {index} ends at no node")));
            }
            let signal_fault = edge.signal.and_then(|signal| Self::signal_fault(index, signal));
            let found = Self::figure_faults(index, edge).chain(signal_fault);
            faults.extend(found.map(|fault| lines.at_edge(index, fault)));
        }
        faults.finish()?;
        let tariffs = edges.iter().map(|edge| Tariff::all_shared(edge.density)).collect();
        Ok(Self::priced(Arc::new(Map { info, nodes, edges, by_name }), tariffs))
    }

    /// Checks a network's size, so that a reader can refuse it before it has read it all.
    ///
    /// # Errors
    /// It is over [`Self::MAX_NODES`] or [`Self::MAX_EDGES`].
    pub fn check_size(nodes: usize, edges: usize) -> Result<(), Fault> {
        let limits = [("nodes", nodes, Self::MAX_NODES), ("edges", edges, Self::MAX_EDGES)];
        limits.into_iter().find(|(_, count, most)| count > most).map_or(Ok(()), |(what, count, most)| {
            Err(Fault::new(format!("the network has {count} {what}, which is over the limit of {most}"))
                .help("cut out the part of the city that the pods drive in"))
        })
    }

    fn signal_fault(index: usize, Signal { cycle_s, offset_s, green_s, .. }: Signal) -> Option<Fault> {
        let most = Self::MAX_FIGURE;
        let (field, value, help) = if !(cycle_s > 0.0 && cycle_s <= most) {
            ("cycle_s", cycle_s, format!("give a number above 0, up to {most:e}"))
        } else if !(green_s > 0.0 && green_s <= cycle_s) {
            ("green_s", green_s, format!("give a number above 0, up to its cycle_s of {cycle_s}"))
        } else if !(-most..=most).contains(&offset_s) {
            ("offset_s", offset_s, format!("give a number from -{most:e} to {most:e}"))
        } else {
            return None;
        };
        Some(Fault::new(format!("edge {index} has a signal with {field} {value:?}")).help(help))
    }

    fn figure_faults(index: usize, edge: &Edge) -> impl Iterator<Item = Fault> {
        let figures = [
            ("length_m", Some(edge.length_m), 0.0),
            ("density", Some(edge.density), 0.0),
            ("speed_kmh", edge.speed_kmh, 1e-3),
        ];
        figures.into_iter().filter_map(move |(field, value, least)| {
            let value = value.filter(|value| !(least..=Self::MAX_FIGURE).contains(value))?;
            let help = format!("give a number from {least} to {:e}", Self::MAX_FIGURE);
            Some(Fault::new(format!("edge {index} has {field} {value:?}")).help(help))
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Network, Signal};

    fn with_signal(signal: &str) -> String {
        let edge = format!(r#"{{"from": 1, "to": 2, "length_m": 1, "density": 1, "signal": {signal}}}"#);
        format!(
            r#"{{"format": "platoon-network/1", "nodes": [{{"id": 1}}, {{"id": 2}}], "edges": [{edge}]}}"#
        )
    }

    #[test]
    fn a_signal_is_written_only_where_there_is_one() {
        let lit =
            Network::from_json(&with_signal(r#"{"cycle_s": 90, "offset_s": -5, "green_s": 90}"#)).unwrap();
        let again = Network::from_json(&lit.to_json()).unwrap();
        assert_eq!(again.edges()[0].signal, Some(Signal::new(90., -5., 90.)));
        assert!(!Network::from_json(&with_signal("null")).unwrap().to_json().contains("signal"));
    }

    #[test]
    fn an_impossible_signal_is_named() {
        for (signal, words) in [
            (r#"{"cycle_s": 0, "offset_s": 0, "green_s": 0}"#, "edge 0 has a signal with cycle_s 0"),
            (r#"{"cycle_s": 90, "offset_s": 0, "green_s": 0}"#, "green_s 0"),
            (r#"{"cycle_s": 90, "offset_s": 0, "green_s": 91}"#, "green_s 91"),
            (r#"{"cycle_s": 90, "offset_s": 1e300, "green_s": 9}"#, "offset_s 1e300"),
            (r#"{"cycle_s": 90, "offset_s": 0}"#, "green_s"),
        ] {
            let error = Network::from_json(&with_signal(signal)).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
