//! The part of the atlas that a panel shows, in pixels.

use std::fmt::Write;

use platoon_model::EdgeId;
use platoon_model::geometry::Point;

use crate::atlas::{Atlas, Bounds, distance};

/// Room inside the frame for markers and their labels.
const PADDING: f64 = 30.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Frame {
    pub(super) size: Point,
    /// Pixels for each unit of the atlas.
    pub(super) zoom: f64,
    centre: Point,
}

impl Frame {
    /// The whole network, unless the routes would be lost in it.
    pub(super) fn subject(atlas: &Atlas, routes: Bounds) -> Bounds {
        if routes.extent() > 0.0 && routes.extent() < 0.6 * atlas.bounds.extent() {
            let least = 0.02 * atlas.bounds.extent();
            Bounds::around(routes.centre(), routes.size().map(|side| 1.2 * side.max(least)))
        } else {
            Bounds::of([atlas.bounds.min, atlas.bounds.max, routes.min, routes.max])
        }
    }

    pub(super) fn new(subject: Bounds, size: Point) -> Self {
        let [across, down] = [0, 1].map(|axis| (size[axis] - 2.0 * PADDING) / subject.size()[axis]);
        Self { size, zoom: across.min(down), centre: subject.centre() }
    }

    pub(super) fn pixel(&self, point: Point) -> Point {
        [0, 1].map(|axis| (point[axis] - self.centre[axis]) * self.zoom + self.size[axis] / 2.0)
    }

    pub(super) fn shows(&self, atlas: &Atlas, edge: EdgeId) -> bool {
        Bounds::around(self.centre, self.size.map(|side| side / self.zoom))
            .meets(Bounds::of(atlas.line(edge)))
    }

    /// A street's points, `shift` pixels to the right of its direction.
    pub(super) fn line(&self, atlas: &Atlas, edge: EdgeId, shift: f64) -> Vec<Point> {
        let points: Vec<_> = atlas.line(edge).map(|point| self.pixel(point)).collect();
        let shifted = |(index, &[x, y]): (usize, &Point)| {
            let (before, after) =
                (points[index.saturating_sub(1)], points[(index + 1).min(points.len() - 1)]);
            let step = shift / distance(before, after).max(1e-9);
            [x - step * (after[1] - before[1]), y + step * (after[0] - before[0])]
        };
        points.iter().enumerate().map(shifted).collect()
    }
}

/// SVG path data.
pub(super) fn path(points: &[Point]) -> String {
    let mut data = String::new();
    for (index, [x, y]) in points.iter().enumerate() {
        let _ = write!(data, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' });
    }
    data
}
