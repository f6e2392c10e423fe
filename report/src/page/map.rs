//! The streets and nodes of a run's page, with the totals of all orders on each.

use std::collections::BTreeSet;
use std::io;

use platoon_model::geometry::Point;
use platoon_model::{EdgeId, NodeId};
use platoon_results::Recording;
use serde::Serialize;

use super::numbering::Numbering;
use crate::atlas::Atlas;
use crate::junctions::JoinsAndSplits;
use crate::style::{as_printed, heat};

/// Points become whole numbers up to this.
const GRID: f64 = 1e6;
/// Streets that nobody drove are left out, the quietest first, once this many points are drawn.
const MAX_POINTS: usize = 400_000;
const SHADES: u32 = 24;

/// Name, x, y, joins, splits.
type NodeRow<'a> = (&'a str, f64, f64, usize, usize);
/// From, to, lane, length, density, pods, and each bend as x and y from the point before.
type StreetRow = (usize, usize, f64, f64, f64, usize, Vec<f64>);

#[derive(Serialize)]
pub(super) struct Map<'a> {
    nodes: Vec<NodeRow<'a>>,
    streets: Vec<StreetRow>,
    /// The nodes that have traffic lights, if the run had them on.
    lights: Vec<usize>,
    /// Provider and node.
    depots: Vec<(usize, usize)>,
    metres_per_unit: Option<f64>,
    caveats: Vec<String>,
    heat: Vec<String>,
    blues: Vec<String>,
    /// Holds the ends of every order.
    #[serde(skip)]
    pub(super) node_numbers: Numbering<NodeId>,
    /// Holds every street that was driven.
    #[serde(skip)]
    pub(super) street_numbers: Numbering<EdgeId>,
}

impl<'a> Map<'a> {
    pub(super) fn new(atlas: &Atlas<'a>, recording: &Recording) -> io::Result<Self> {
        let (summary, mut depots) = (&recording.summary, Vec::new());
        for (position, provider) in summary.providers.iter().enumerate() {
            let fleets = summary.fleets.iter().filter(|fleet| fleet.provider == provider.name);
            let names = fleets.flat_map(|fleet| &fleet.depots);
            depots.extend(names.filter_map(|name| Some((position, atlas.network.find(name.as_str())?))));
        }
        Self::with_places(atlas, recording, summary.signals.is_some(), &depots)
    }

    /// Each depot comes with the position of its provider.
    pub(super) fn with_places(
        atlas: &Atlas<'a>,
        recording: &Recording,
        has_lights: bool,
        depots: &[(usize, NodeId)],
    ) -> io::Result<Self> {
        let network = atlas.network;
        let (mut pods, mut counts) = (vec![0; network.edges().len()], JoinsAndSplits::new(network));
        recording.legs.each(|leg| {
            leg.edges.iter().for_each(|edge| pods[edge.index()] += leg.pods.len());
            counts.add(network, leg);
            Ok(())
        })?;
        let JoinsAndSplits { joins, splits, .. } = { counts };

        // The busiest streets get the shortest numbers, which the replay repeats most.
        let mut edges: Vec<_> = network.edge_ids().collect();
        let density = |id| network.edge(id).density;
        edges.sort_by(|&a, &b| pods[b.index()].cmp(&pods[a.index()]).then(density(b).total_cmp(&density(a))));
        let mut points = 0;
        edges.retain(|&edge| {
            points += 2 + network.edge(edge).shape.len();
            points <= MAX_POINTS || pods[edge.index()] > 0
        });
        let omitted = network.edges().len() - edges.len();
        let omission =
            (omitted > 0).then(|| format!("Quiet streets that no pod drove are left out: {omitted}."));

        let unit = atlas.bounds.extent() / GRID;
        let snap =
            |point: Point| [0, 1].map(|axis| as_printed((point[axis] - atlas.bounds.min[axis]) / unit, 0));
        let mut node_numbers =
            Numbering::of(recording.trips.iter().flat_map(|trip| [trip.origin, trip.destination]));
        let street = |(&id, lane): (&EdgeId, f64)| {
            let edge = network.edge(id);
            let mut last = snap(atlas.point(edge.from));
            let bends = atlas.bends(id).map(snap).flat_map(|bend| {
                let before = std::mem::replace(&mut last, bend);
                [bend[0] - before[0], bend[1] - before[1]]
            });
            let [from, to] = [edge.from, edge.to].map(|node| node_numbers.number(node));
            let (length_m, density) = (as_printed(edge.length_m, 2), as_printed(edge.density, 2));
            (from, to, lane, length_m, density, pods[id.index()], bends.collect())
        };
        let streets = edges.iter().zip(atlas.lanes(&edges)).map(street).collect();
        let lit = edges.iter().map(|&id| network.edge(id)).filter(|edge| has_lights && edge.signal.is_some());
        let lights: BTreeSet<_> = lit.map(|edge| node_numbers.number(edge.to)).collect();
        let depots = depots.iter().map(|&(provider, node)| (provider, node_numbers.number(node))).collect();
        let node = |&node: &NodeId| {
            let [x, y] = snap(atlas.point(node));
            (network.node(node).name.as_str(), x, y, joins[node.index()], splits[node.index()])
        };
        let shades = || (0..SHADES).map(|shade| f64::from(shade) / f64::from(SHADES - 1));
        Ok(Self {
            nodes: node_numbers.items().iter().map(node).collect(),
            streets,
            lights: lights.into_iter().collect(),
            depots,
            metres_per_unit: atlas.metres_per_unit.map(|metres| metres * unit),
            caveats: atlas.caveat.iter().cloned().chain(omission).collect(),
            heat: shades().map(heat).collect(),
            blues: shades()
                .map(|shade| format!("#{:x}", colorous::BLUES.eval_continuous(0.3 + 0.7 * shade)))
                .collect(),
            node_numbers,
            street_numbers: Numbering::of(edges),
        })
    }
}
