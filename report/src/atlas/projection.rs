//! How a network's coordinates come onto a plane.

use platoon_model::geometry::{EARTH_RADIUS_M, Point, line_length, on_globe};
use platoon_model::{Coordinates, Network};

use super::Bounds;

const METRES_PER_DEGREE: f64 = EARTH_RADIUS_M.to_radians();

/// Whether a network's `x` and `y` are longitude and latitude, and all in range for that.
pub fn has_lon_lat(network: &Network) -> bool {
    network.coordinates() == Coordinates::LonLat
        && network.positions().next().is_some()
        && network.positions().all(on_globe)
}

/// How large a unit on the plane is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) metres_per_unit: f64,
    /// Whether that holds for most streets, and not just on average.
    pub(super) is_true: bool,
}

/// Equirectangular about the network's middle latitude, which over a city is as good as any other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Projection {
    origin: Point,
    factors: Point,
    of_globe: bool,
}

impl Projection {
    pub(super) fn of(network: &Network) -> Self {
        if has_lon_lat(network) {
            return Self::of_globe(network);
        }
        // Coordinates may be of any size, and must bear being squared.
        let largest = network.positions().flatten().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
        Self { origin: [0.0; 2], factors: [1.0 / largest, -1.0 / largest], of_globe: false }
    }

    fn of_globe(network: &Network) -> Self {
        let [lon, _] = network.positions().next().unwrap_or_default();
        let [_, lat] = Bounds::of(network.positions()).centre();
        Self { origin: [lon, lat], factors: [lat.to_radians().cos(), -1.0], of_globe: true }
    }

    pub(super) fn apply(self, [x, y]: Point) -> Point {
        let east = x - self.origin[0];
        // A city may lie across the 180th meridian.
        let east = if self.of_globe { east - 360.0 * (east / 360.0).round() } else { east };
        [east * self.factors[0], (y - self.origin[1]) * self.factors[1]]
    }

    pub(super) fn scale(self, network: &Network) -> Option<Scale> {
        if self.of_globe {
            return Some(Scale { metres_per_unit: METRES_PER_DEGREE, is_true: true });
        }
        let [low, median, high] = stretches(network, self)?;
        Some(Scale { metres_per_unit: median, is_true: high < 1.25 * low })
    }
}

/// The quartiles of the streets' stated lengths over their lengths as drawn.
fn stretches(network: &Network, projection: Projection) -> Option<[f64; 3]> {
    let stretch = |edge: &platoon_model::Edge| {
        let [from, to] = [edge.from, edge.to].map(|node| network.node(node).position);
        let points = [&[from?], &edge.shape[..], &[to?]].concat().into_iter().map(|at| projection.apply(at));
        let drawn = line_length(Coordinates::Planar, &points.collect::<Vec<_>>());
        Some(edge.length_m / drawn).filter(|stretch| stretch.is_normal())
    };
    let mut all: Vec<f64> = network.edges().iter().filter_map(stretch).collect();
    all.sort_unstable_by(f64::total_cmp);
    (!all.is_empty()).then(|| [1, 2, 3].map(|quarter| all[all.len() * quarter / 4]))
}
