//! Distances on the plane and on the globe.

use platoon_common::Coordinates;
use rstar::RTree;
use rstar::primitives::GeomWithData;

pub(crate) type Point = [f64; 2];

const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// Whether a point can be a longitude and a latitude.
pub(crate) fn on_globe([x, y]: Point) -> bool {
    x.abs() <= 180.0 && y.abs() <= 90.0
}

/// A point in space. Within a city, a chord of the globe is as long as its arc.
fn in_space(coordinates: Coordinates, [x, y]: Point) -> [f64; 3] {
    if coordinates == Coordinates::LonLat {
        let (lon, lat) = (x.to_radians(), y.to_radians());
        [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()].map(|part| part * EARTH_RADIUS_M)
    } else {
        // The clamp keeps squared distances finite, which the R-tree relies on.
        [x, y, 0.0].map(|part| part.clamp(-1e30, 1e30))
    }
}

/// In metres on the globe, and in the coordinates' own unit on a plane.
pub(crate) fn distance(coordinates: Coordinates, from: Point, to: Point) -> f64 {
    let (from, to) = (in_space(coordinates, from), in_space(coordinates, to));
    from.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The length of a line through `points`, in the unit of [`distance`].
pub(crate) fn line_length(coordinates: Coordinates, points: &[Point]) -> f64 {
    points.windows(2).map(|pair| distance(coordinates, pair[0], pair[1])).sum()
}

/// Finds the nearest of a set of places.
pub(crate) struct Nearest<T> {
    coordinates: Coordinates,
    tree: RTree<GeomWithData<[f64; 3], T>>,
}

impl<T: Copy + Ord> Nearest<T> {
    pub(crate) fn new(coordinates: Coordinates, places: impl Iterator<Item = (Point, T)>) -> Self {
        let places = places.map(|(point, item)| GeomWithData::new(in_space(coordinates, point), item));
        Self { coordinates, tree: RTree::bulk_load(places.collect()) }
    }

    /// The nearest place, and the least among equals.
    pub(crate) fn to(&self, point: Point) -> Option<T> {
        let nearest = self.tree.nearest_neighbors(&in_space(self.coordinates, point));
        nearest.into_iter().map(|place| place.data).min()
    }
}
