//! Positions for nodes that have none, such that distances on paper follow those along the streets.

use std::collections::VecDeque;

use platoon_model::Network;
use platoon_model::geometry::Point;
use platoon_model::search::Queue;
use platoon_model::units::typical;

use super::{Bounds, distance};

const PIVOTS: usize = 24;

/// Each node's neighbours, in either direction, and how far away they are.
type Links = Vec<Vec<(usize, f64)>>;

/// A layout from the streets alone: Pivot MDS (Brandes and Pich), then stress majorisation.
pub(super) fn invent(network: &Network) -> Vec<Point> {
    let links = links(network, 1.0);
    // Each pivot is the node farthest from those before it.
    let mut nearest = vec![f64::INFINITY; links.len()];
    let mut pivots = Vec::new();
    while let Some(pivot) = farthest(&nearest).filter(|_| pivots.len() < PIVOTS.min(links.len())) {
        let distances = distances(&links, pivot);
        nearest.iter_mut().zip(&distances).for_each(|(nearest, &distance)| *nearest = nearest.min(distance));
        pivots.push((pivot, distances));
    }
    let mut points = pivot_mds(&pivots);
    relax(&mut points, &(0..links.len()).collect::<Vec<_>>(), &links, &pivots);
    points
}

/// Keeps the `known` points, of which there must be some, and hangs the other nodes between them.
pub(super) fn complete(
    network: &Network,
    mut known: Vec<Option<Point>>,
    metres_per_unit: Option<f64>,
) -> Vec<Point> {
    let (free, mut queue): (VecDeque<_>, VecDeque<_>) =
        (0..known.len()).partition(|&node| known[node].is_none());
    if free.is_empty() {
        return known.into_iter().flatten().collect();
    }
    let spacing = Bounds::of(known.iter().flatten().copied()).extent() / (known.len() as f64).sqrt();
    let links = links(network, metres_per_unit.unwrap_or(typical_length_m(network) / spacing));
    while let Some(node) = queue.pop_front() {
        for &(next, length) in &links[node] {
            if known[next].is_none() {
                known[next] = known[node].map(|point| beside(point, next, length));
                queue.push_back(next);
            }
        }
    }
    let mut points: Vec<_> = known.into_iter().map(Option::unwrap_or_default).collect();
    relax(&mut points, &Vec::from(free), &links, &[]);
    points
}

fn typical_length_m(network: &Network) -> f64 {
    typical(network.edges().iter().map(|edge| edge.length_m).filter(|&length| length > 1e-9)).unwrap_or(1.0)
}

/// The streets as one connected graph: parts that no street reaches hang on the rim of the first.
fn links(network: &Network, metres_per_unit: f64) -> Links {
    let typical = typical_length_m(network) / metres_per_unit;
    let mut links = vec![Vec::new(); network.nodes().len()];
    let link = |links: &mut Links, a: usize, b: usize, length: f64| {
        links[a].push((b, length));
        links[b].push((a, length));
    };
    for edge in network.edges().iter().filter(|edge| edge.from != edge.to) {
        // A street of no length must still show.
        let length = (edge.length_m / metres_per_unit).max(typical / 5.0);
        link(&mut links, edge.from.index(), edge.to.index(), length);
    }
    let (mut reached, mut rim) = (vec![f64::INFINITY; links.len()], None);
    for node in 0..links.len() {
        if reached[node].is_infinite() {
            let last = spread(&links, node, &mut reached);
            match rim {
                Some(rim) => link(&mut links, rim, node, 2.0 * typical),
                None => rim = Some(last),
            }
        }
    }
    links
}

fn distances(links: &Links, source: usize) -> Vec<f64> {
    let mut distances = vec![f64::INFINITY; links.len()];
    spread(links, source, &mut distances);
    distances
}

/// Dijkstra's algorithm. Returns the node that it reached last.
fn spread(links: &Links, source: usize, distances: &mut [f64]) -> usize {
    let (mut queue, mut last) = (Queue::default(), source);
    distances[source] = 0.0;
    queue.push(0.0, source as u32);
    while let Some((here, node)) = queue.pop() {
        let node = node as usize;
        if here > distances[node] {
            continue;
        }
        last = node;
        for &(next, length) in &links[node] {
            if distances[node] + length < distances[next] {
                distances[next] = distances[node] + length;
                queue.push(distances[next], next as u32);
            }
        }
    }
    last
}

fn farthest(distances: &[f64]) -> Option<usize> {
    (0..distances.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]))
}

/// A point `length` from `point`, in a direction of the node's own: so many golden angles round.
fn beside(point: Point, node: usize, length: f64) -> Point {
    let (sin, cos) = (node as f64 * 2.399_963).sin_cos();
    [point[0] + length * cos, point[1] + length * sin]
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn pivot_mds(pivots: &[(usize, Vec<f64>)]) -> Vec<Point> {
    let Some((first, from_first)) = pivots.first() else { return Vec::new() };
    let nodes = from_first.len();

    // The squared distances, centred in both directions.
    let mut columns: Vec<Vec<f64>> =
        pivots.iter().map(|(_, distances)| distances.iter().map(|d| d * d).collect()).collect();
    for column in &mut columns {
        let mean = column.iter().sum::<f64>() / nodes as f64;
        column.iter_mut().for_each(|value| *value -= mean);
    }
    for node in 0..nodes {
        let mean = columns.iter().map(|column| column[node]).sum::<f64>() / pivots.len() as f64;
        columns.iter_mut().for_each(|column| column[node] -= mean);
    }

    // The two leading eigenvectors of their Gram matrix, by power iteration.
    let gram: Vec<Vec<f64>> = columns.iter().map(|a| columns.iter().map(|b| dot(a, b)).collect()).collect();
    let mut leading = vec![0.0; gram.len()];
    let [xs, ys] = [0, 1].map(|axis| {
        let mut vector: Vec<f64> = (0..gram.len()).map(|index| beside([0.0; 2], index, 1.0)[axis]).collect();
        let mut eigenvalue = 0.0;
        for _ in 0..200 {
            vector = gram.iter().map(|row| dot(row, &vector)).collect();
            let along = dot(&vector, &leading);
            vector.iter_mut().zip(&leading).for_each(|(value, leading)| *value -= along * leading);
            eigenvalue = dot(&vector, &vector).sqrt().max(1e-100);
            vector.iter_mut().for_each(|value| *value /= eigenvalue);
        }
        let place = |node: usize| {
            columns.iter().zip(&vector).map(|(column, weight)| column[node] * weight).sum::<f64>()
        };
        let places: Vec<f64> = (0..nodes).map(|node| place(node) / eigenvalue.powf(0.25)).collect();
        leading = vector;
        places
    });

    let drawn: f64 = (0..nodes).map(|node| distance([xs[node], ys[node]], [xs[*first], ys[*first]])).sum();
    let driven: f64 = from_first.iter().sum();
    let scale = if drawn > 0.0 { driven / drawn } else { 0.0 };
    // Nodes that no pivot tells apart fall on one point, and need a nudge to part.
    let nudge = 1e-4 * driven / nodes as f64;
    (0..nodes).map(|node| beside([scale * xs[node], scale * ys[node]], node, nudge)).collect()
}

/// Moves each free node to where its neighbours and the pivots, on average, would have it.
fn relax(points: &mut [Point], free: &[usize], links: &Links, pivots: &[(usize, Vec<f64>)]) {
    // A pivot speaks for the nodes around it too.
    let pivot_weight = (points.len() as f64 / PIVOTS as f64).sqrt().max(1.0);
    for _ in 0..(1_000_000 / free.len().max(1)).clamp(2, 100) {
        for &node in free {
            let near = links[node].iter().map(|&(other, length)| (other, length, 1.0));
            let far = pivots.iter().map(|(pivot, distances)| (*pivot, distances[node], pivot_weight));
            // Two dead ends off one node can be alike to every pivot, and must still part.
            let crowding = links[node].iter().flat_map(|&(hub, length)| {
                links[hub].iter().take(64).map(move |&(sibling, _)| (sibling, length / 4.0, 1.0))
            });
            let crowding = crowding.filter(|&(other, room, _)| distance(points[node], points[other]) < room);
            let (mut sum, mut weights) = ([0.0; 2], 0.0);
            for (other, length, weight) in
                near.chain(far).chain(crowding).filter(|&(other, ..)| other != node)
            {
                let (here, there, weight) = (points[node], points[other], weight / (length * length));
                let stretch = length / distance(here, there).max(1e-9 * length);
                sum = [0, 1]
                    .map(|axis| sum[axis] + weight * (there[axis] + stretch * (here[axis] - there[axis])));
                weights += weight;
            }
            if weights.is_normal() {
                points[node] = sum.map(|sum| sum / weights);
            }
        }
    }
}
