//! What stands under a map: the palette, the markers and a scale bar.

use std::io::{self, Write};

use super::frame::Frame;
use super::marker::Marker;
use super::panel::Panel;
use super::{MAP_WIDTH, MUTED};
use crate::style::{heat, round_step};

impl Panel<'_> {
    pub(super) fn legend(&self, frame: &Frame, out: &mut dyn Write) -> io::Result<()> {
        let all = self.plan.pods.len().max(1);
        let (step, every) = ((240.0 / all as f64).min(30.0), round_step(all as f64 / 10.0).max(1.0) as usize);
        writeln!(out, r#"<text y="19">Pods on a street</text>"#)?;
        for pods in 1..=all {
            let (x, colour) = ((pods - 1) as f64 * step, heat(self.share(pods)));
            // Each reaches to the end of the bar, so that no seam shows between them.
            let rest = all as f64 * step - x;
            writeln!(out, r#"<rect x="{x:.1}" y="26" width="{rest:.1}" height="10" fill="{colour}"/>"#)?;
            if pods == 1
                || pods == all
                || (pods % every == 0 && (every..=all - every).contains(&pods) && x >= 14.0)
            {
                let x = x + step / 2.0;
                writeln!(
                    out,
                    r#"<text x="{x:.1}" y="50" font-size="11" text-anchor="middle">{pods}</text>"#
                )?;
            }
        }
        for (marker, x, name) in [
            (Marker::Origin, 280.0, "origin"),
            (Marker::Destination, 350.0, "destination"),
            (Marker::Split, 448.0, "split point"),
        ] {
            marker.draw([x, 31.0], name, out)?;
            writeln!(out, r#"<text x="{}" y="35">{name}</text>"#, x + 14.0)?;
        }
        let Some(metres_per_pixel) = self.atlas.metres_per_unit.map(|metres| metres / frame.zoom) else {
            return Ok(());
        };
        let metres = round_step(50.0 * metres_per_pixel);
        let label = if metres < 1e3 { format!("{metres} m") } else { format!("{} km", metres / 1e3) };
        let length = metres / metres_per_pixel;
        writeln!(out, r#"<path d="M{MAP_WIDTH} 31v4h-{length:.1}v-4" fill="none" stroke="{MUTED}"/>"#)?;
        let x = MAP_WIDTH - length / 2.0;
        writeln!(
            out,
            r#"<text x="{x:.1}" y="29" font-size="11" text-anchor="middle" fill="{MUTED}">{label}</text>"#
        )
    }
}
