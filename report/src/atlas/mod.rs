//! A network on paper: a point for every node and a line for every street, with y running down.

mod layout;
mod projection;

use platoon_model::geometry::{self, Point};
use platoon_model::{Coordinates, EdgeId, Network, NodeId};
use rustc_hash::FxHashMap;

use projection::Projection;
pub use projection::has_lon_lat;

/// On paper.
pub(crate) fn distance(a: Point, b: Point) -> f64 {
    geometry::distance(Coordinates::Planar, a, b)
}

/// An upright rectangle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) min: Point,
    pub(crate) max: Point,
}

impl Bounds {
    /// The least that holds `points`; for none, the origin.
    pub(crate) fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points = points.into_iter();
        let first = points.next().unwrap_or_default();
        points.fold(Self { min: first, max: first }, |Self { min, max }, [x, y]| Self {
            min: [min[0].min(x), min[1].min(y)],
            max: [max[0].max(x), max[1].max(y)],
        })
    }

    pub(crate) fn around(centre: Point, size: Point) -> Self {
        let corner = |side: f64| [0, 1].map(|axis| centre[axis] + side * size[axis] / 2.0);
        Self { min: corner(-1.0), max: corner(1.0) }
    }

    pub(crate) fn size(self) -> Point {
        [0, 1].map(|axis| self.max[axis] - self.min[axis])
    }

    /// The longer side.
    pub(crate) fn extent(self) -> f64 {
        self.size()[0].max(self.size()[1])
    }

    pub(crate) fn centre(self) -> Point {
        [0, 1].map(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        (0..2).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }
}

pub(crate) struct Atlas<'a> {
    pub(crate) network: &'a Network,
    /// Holds every street.
    pub(crate) bounds: Bounds,
    /// None where the picture is not to scale.
    pub(crate) metres_per_unit: Option<f64>,
    /// Tells the reader which positions are made up.
    pub(crate) caveat: Option<String>,
    points: Vec<Point>,
    /// None where the whole layout is made up.
    projection: Option<Projection>,
}

impl<'a> Atlas<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let missing = network.nodes().len() - network.positions().count();
        let usable = 2 * missing <= network.nodes().len() && Bounds::of(network.positions()).extent() > 0.0;
        let projection = usable.then(|| Projection::of(network));
        let (points, metres_per_unit, caveat) = match projection {
            Some(projection) => {
                let known = network.nodes().iter().map(|node| node.position.map(|at| projection.apply(at)));
                let scale = projection.scale(network);
                let caveat = format!("Nodes without coordinates are drawn near their neighbours: {missing}.");
                (
                    layout::complete(network, known.collect(), scale.map(|scale| scale.metres_per_unit)),
                    scale.filter(|scale| scale.is_true).map(|scale| scale.metres_per_unit),
                    (missing > 0).then_some(caveat),
                )
            }
            None => {
                let caveat =
                    "The network lacks coordinates, so its layout is made from the streets’ lengths.";
                (layout::invent(network), None, Some(caveat.into()))
            }
        };
        let mut atlas = Self { network, bounds: Bounds::of([]), metres_per_unit, caveat, points, projection };
        atlas.bounds = Bounds::of(network.edge_ids().flat_map(|edge| atlas.line(edge)));
        if atlas.bounds.extent() == 0.0 {
            atlas.bounds = Bounds::around(atlas.bounds.centre(), [1.0; 2]);
        }
        atlas
    }

    pub(crate) fn point(&self, node: NodeId) -> Point {
        self.points[node.index()]
    }

    /// The points between a street's ends.
    pub(crate) fn bends(&self, edge: EdgeId) -> impl Iterator<Item = Point> {
        self.network.edge(edge).shape.iter().filter_map(|&at| Some(self.projection?.apply(at)))
    }

    /// A street from its start to its end.
    pub(crate) fn line(&self, id: EdgeId) -> impl Iterator<Item = Point> {
        let edge = self.network.edge(id);
        std::iter::once(self.point(edge.from)).chain(self.bends(id)).chain([self.point(edge.to)])
    }

    /// For each of `edges`, how many line widths to the right of its middle it must be drawn, so as
    /// to cover none of the others between the same two nodes.
    pub(crate) fn lanes(&self, edges: &[EdgeId]) -> Vec<f64> {
        let ends = || edges.iter().map(|&id| self.network.edge(id)).map(|edge| (edge.from, edge.to));
        let mut count = FxHashMap::<_, f64>::default();
        let ranks: Vec<f64> =
            ends().map(|ends| *count.entry(ends).and_modify(|count| *count += 1.0).or_insert(1.0)).collect();
        let lane = |((from, to), rank): (_, f64)| {
            if count.contains_key(&(to, from)) { rank - 0.5 } else { rank - (count[&(from, to)] + 1.0) / 2.0 }
        };
        ends().zip(ranks).map(lane).collect()
    }
}

#[cfg(test)]
mod tests {
    use platoon_model::Edge;
    use platoon_model::fixtures::numbered;

    use super::*;

    fn unplaced(nodes: u32, edges: &[(u32, u32, f64)]) -> Network {
        let edges =
            edges.iter().map(|&(from, to, length_m)| Edge::new(NodeId(from), NodeId(to), length_m, 1.0));
        numbered(nodes, edges)
    }

    #[test]
    fn opposite_and_parallel_streets_get_lanes_of_their_own() {
        let network = unplaced(4, &[(0, 1, 1.), (1, 0, 1.), (0, 1, 1.), (1, 2, 1.), (1, 2, 1.), (2, 3, 1.)]);
        let lanes = Atlas::new(&network).lanes(&network.edge_ids().collect::<Vec<_>>());
        assert_eq!(lanes, [0.5, 0.5, 1.5, -0.5, 0.5, 0.0]);
    }

    #[test]
    fn an_invented_layout_keeps_the_nodes_of_odd_networks_apart() {
        let star: Vec<_> = (1..40).map(|leaf| (0, leaf, 5.0)).collect();
        let networks = [
            unplaced(0, &[]),
            unplaced(1, &[(0, 0, 3.0)]),
            unplaced(2, &[(0, 1, 1e15)]),
            unplaced(3, &[]),
            unplaced(4, &[(0, 1, 0.0), (1, 2, 0.0), (2, 3, 0.0)]),
            unplaced(7, &[(0, 1, 1.0), (1, 2, 1.0), (3, 4, 1.0), (4, 5, 1.0), (5, 3, 1.0)]),
            unplaced(40, &star),
        ];
        for network in networks {
            let Atlas { points, bounds, .. } = Atlas::new(&network);
            assert!(bounds.extent().is_normal() && points.iter().flatten().all(|value| value.is_finite()));
            for (index, &point) in points.iter().enumerate() {
                assert!(
                    points[..index].iter().all(|&other| distance(point, other) > 1e-3 * bounds.extent()),
                    "{points:?}"
                );
            }
        }
    }
}
