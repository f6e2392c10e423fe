//! The signs for an origin, a destination and a split.

use std::io::{self, Write};

use platoon_model::geometry::Point;

use super::INK;
use crate::style::markup;

#[derive(Clone, Copy)]
pub(super) enum Marker {
    Origin,
    Destination,
    Split,
    /// Large enough to show around a destination at the same node.
    WideSplit,
}

impl Marker {
    pub(super) fn draw(self, [x, y]: Point, title: &str, out: &mut dyn Write) -> io::Result<()> {
        let (class, fill, stroke, outline) = match self {
            Self::Origin => (
                "origin",
                "#0b6fb8",
                "#fff",
                "M0-12 3.2-4.4 11.4-3.7 5.2 1.7 7.1 9.7 0 5.4-7.1 9.7-5.2 1.7-11.4-3.7-3.2-4.4Z",
            ),
            Self::Destination => ("destination", "#fff", INK, "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0Z"),
            Self::Split => ("split", "#56b4e9", INK, "M0-6 6 0 0 6-6 0Z"),
            Self::WideSplit => ("split", "#56b4e9", INK, "M0-10 10 0 0 10-10 0Z"),
        };
        writeln!(
            out,
            r#"<path class="{class}" transform="translate({x:.1} {y:.1})" d="{outline}" fill="{fill}" stroke="{stroke}" stroke-width="1.4"><title>{}</title></path>"#,
            markup(title)
        )
    }
}
