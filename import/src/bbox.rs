//! The district that a user cuts out of a source.

use std::str::FromStr;

use platoon_input::Fault;
use platoon_model::geometry::Point;

/// A rectangle in a source's own coordinates, parsed from `west,south,east,north`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BoundingBox {
    least: Point,
    most: Point,
}

impl BoundingBox {
    pub(crate) fn contains(self, point: Point) -> bool {
        (0..2).all(|axis| (self.least[axis]..=self.most[axis]).contains(&point[axis]))
    }

    /// The fault of a box that holds no street of a source with these points.
    pub(crate) fn misses(self, points: impl Iterator<Item = Point> + Clone) -> Fault {
        let bound =
            |axis: usize, pick: fn(f64, f64) -> f64| points.clone().map(|point| point[axis]).reduce(pick);
        let [Some(west), Some(south), Some(east), Some(north)] =
            [bound(0, f64::min), bound(1, f64::min), bound(0, f64::max), bound(1, f64::max)]
        else {
            return Fault::new("--bbox needs coordinates, and the source has none").help("leave --bbox out");
        };
        let swapped = points.clone().any(|[x, y]| self.contains([y, x]) && !self.contains([x, y]));
        Fault::new("no street lies inside --bbox").help(format!(
            "{}give west,south,east,north within the source's {west},{south},{east},{north}",
            if swapped { "its longitudes and latitudes look swapped: " } else { "" }
        ))
    }
}

impl FromStr for BoundingBox {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split([',', ' ']).filter(|part| !part.is_empty());
        let numbers: Option<Vec<f64>> =
            parts.map(|part| part.parse().ok().filter(|value: &f64| value.is_finite())).collect();
        match numbers.as_deref() {
            Some(&[west, south, east, north]) if west < east && south < north => {
                Ok(Self { least: [west, south], most: [east, north] })
            }
            Some([_, _, _, _]) => {
                Err("in west,south,east,north, west must be less than east, and south less than north".into())
            }
            _ => Err("give four numbers, west,south,east,north, as in 24.93,60.16,24.96,60.18".into()),
        }
    }
}
