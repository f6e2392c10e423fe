//! Finds room for labels beside their markers.

use platoon_model::geometry::Point;

use crate::atlas::Bounds;

const HEIGHT: f64 = 13.0;

/// A generous guess at a text's width, since the reader's font is unknown.
pub(super) fn width(text: &str, font_size: f64) -> f64 {
    text.chars().map(|letter| if letter < '\u{2e80}' { 0.58 } else { 1.0 }).sum::<f64>() * font_size
}

/// `text`, cut short after `most` characters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// What is on a map already.
pub(super) struct Room {
    pub(super) size: Point,
    /// Markers and labels, which must stay clear.
    pub(super) taken: Vec<Bounds>,
    /// Points along the routes, which had better stay clear.
    pub(super) routes: Vec<Point>,
}

impl Room {
    /// Takes the best of the places around `marker` and gives its centre, if any is free.
    pub(super) fn take(&mut self, marker: Point, width: f64) -> Option<Point> {
        const SIDES: [Point; 8] =
            [[1., 0.], [-1., 0.], [0., -1.], [0., 1.], [1., -1.], [-1., -1.], [1., 1.], [-1., 1.]];
        let size = [width, HEIGHT];
        let place = |side: Point| {
            let gap = if side.contains(&0.0) { 8.0 } else { 6.5 };
            Bounds::around([0, 1].map(|axis| marker[axis] + side[axis] * (gap + size[axis] / 2.0)), size)
        };
        let is_free = |place: &Bounds| {
            (0..2).all(|axis| place.min[axis] >= 0.0 && place.max[axis] <= self.size[axis])
                && !self.taken.iter().any(|taken| taken.meets(*place))
        };
        let covered = |place: &Bounds| {
            self.routes.iter().filter(|&&point| place.meets(Bounds::around(point, [4.0; 2]))).count()
        };
        let best = SIDES.into_iter().map(place).filter(is_free).min_by_key(covered)?;
        self.taken.push(best);
        Some(best.centre())
    }
}
