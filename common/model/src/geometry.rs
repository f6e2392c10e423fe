//! Distances on the plane and on the globe.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::units::typical;

/// What a network's `x` and `y` mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Coordinates {
    /// Positions on a plane, in any unit.
    Planar,
    /// WGS 84 longitude and latitude.
    LonLat,
}

/// `[x, y]`, in some [`Coordinates`].
pub type Point = [f64; 2];

/// The mean radius.
pub const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// Whether a point can be a longitude and a latitude.
pub fn on_globe([x, y]: Point) -> bool {
    x.abs() <= 180.0 && y.abs() <= 90.0
}

/// A point in space. Within a city, a chord of the globe is as long as its arc.
#[inline]
pub fn in_space(coordinates: Coordinates, [x, y]: Point) -> [f64; 3] {
    if coordinates == Coordinates::LonLat {
        let (lon, lat) = (x.to_radians(), y.to_radians());
        [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()].map(|part| part * EARTH_RADIUS_M)
    } else {
        // The clamp keeps squared distances finite, which a search for the nearest point relies on.
        [x, y, 0.0].map(|part| part.clamp(-1e30, 1e30))
    }
}

/// In metres on the globe, and in the coordinates' own unit on a plane.
#[inline]
pub fn distance(coordinates: Coordinates, from: Point, to: Point) -> f64 {
    let (from, to) = (in_space(coordinates, from), in_space(coordinates, to));
    from.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The length of a line through `points`, in the unit of [`distance`].
pub fn line_length(coordinates: Coordinates, points: &[Point]) -> f64 {
    points.windows(2).map(|pair| distance(coordinates, pair[0], pair[1])).sum()
}

/// The typical length of `streets` over the metres between their ends, if all those ends can be
/// longitudes and latitudes. Small planar coordinates can, but then the lengths do not match.
pub fn stretch_on_globe(streets: &[(f64, [Point; 2])]) -> Option<f64> {
    if !streets.iter().all(|(_, ends)| ends.iter().copied().all(on_globe)) {
        return None;
    }
    typical(streets.iter().map(|&(length, [from, to])| length / distance(Coordinates::LonLat, from, to)))
}
