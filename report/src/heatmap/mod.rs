//! The heat map of `platoon solve`: an SVG file with a panel for each meeting.
//!
//! It uses plain attributes and no style sheet, so that drawing programs and LaTeX read it too.

mod frame;
mod labels;
mod legend;
mod marker;
mod panel;

use std::io::{self, Write};

use platoon_model::{Meeting, Network, Plan};

use crate::atlas::Atlas;
use crate::style::{credits, markup};
use frame::{Frame, path};
use panel::Panel;

const MAP_WIDTH: f64 = 680.0;
const MARGIN: f64 = 20.0;
const NOTE_HEIGHT: f64 = 15.0;
const INK: &str = "#1c1c1e";
const MUTED: &str = "#5f6368";

/// Draws each plan on the network, as the panels of one SVG picture.
pub fn heatmap<'a>(
    network: &Network,
    plans: impl IntoIterator<Item = (&'a Meeting, &'a Plan)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let atlas = Atlas::new(network);
    let panels: Vec<_> = plans.into_iter().map(|(meeting, plan)| Panel::new(&atlas, meeting, plan)).collect();
    let aspect = |panel: &Panel| panel.subject.size()[1] / panel.subject.size()[0];
    let map_height = (MAP_WIDTH * panels.iter().map(aspect).fold(0.55, f64::max).min(1.1)).round();
    let cell = [MAP_WIDTH + 2.0 * MARGIN, Panel::HEADER + map_height + Panel::LEGEND + MARGIN];
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };

    let notes: Vec<_> = atlas.caveat.iter().cloned().chain(credits(network.info())).flat_map(wrap).collect();
    let notes_top = panels.len().div_ceil(columns) as f64 * cell[1] + NOTE_HEIGHT;
    let (width, height) = (columns as f64 * cell[0], notes_top + notes.len() as f64 * NOTE_HEIGHT);
    writeln!(
        out,
        r##"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}" stroke-linecap="round" stroke-linejoin="round">
<title>Pods on each street</title>
<clipPath id="frame"><rect width="{MAP_WIDTH}" height="{map_height}"/></clipPath>
<rect width="{width}" height="{height}" fill="#fff"/>"##
    )?;

    // Panels with the same frame share one drawing of the streets.
    let mut frames = Vec::new();
    for (index, panel) in panels.iter().enumerate() {
        let frame = Frame::new(panel.subject, [MAP_WIDTH, map_height]);
        let streets = frames.iter().position(|drawn| *drawn == frame).unwrap_or(frames.len());
        if streets == frames.len() {
            draw_streets(&atlas, &frame, streets, out)?;
            frames.push(frame);
        }
        let (x, y) = ((index % columns) as f64 * cell[0], (index / columns) as f64 * cell[1]);
        writeln!(out, r#"<g class="panel" transform="translate({} {})">"#, x + MARGIN, y + MARGIN)?;
        panel.draw(&frame, streets, out)?;
        writeln!(out, "</g>")?;
    }
    for (index, note) in notes.iter().enumerate() {
        let y = notes_top + index as f64 * NOTE_HEIGHT;
        writeln!(out, r#"<text x="{MARGIN}" y="{y}" font-size="11" fill="{MUTED}">{}</text>"#, markup(note))?;
    }
    writeln!(out, "</svg>")
}

fn draw_streets(atlas: &Atlas, frame: &Frame, id: usize, out: &mut dyn Write) -> io::Result<()> {
    let edges: Vec<_> = atlas.network.edge_ids().filter(|&edge| frame.shows(atlas, edge)).collect();
    let width = (40.0 / (edges.len() as f64).sqrt()).clamp(0.4, 1.1);
    writeln!(out, r##"<defs><g id="streets-{id}" fill="none" stroke="#c4c4c4" stroke-width="{width:.2}">"##)?;
    // XML readers refuse very long attributes.
    for (edges, lanes) in edges.chunks(1_000).zip(atlas.lanes(&edges).chunks(1_000)) {
        let lines =
            edges.iter().zip(lanes).map(|(&edge, lane)| path(&frame.line(atlas, edge, 2.0 * width * lane)));
        writeln!(out, r#"<path d="{}"/>"#, lines.collect::<String>())?;
    }
    writeln!(out, "</g></defs>")
}

/// Breaks a note into lines that fit under one panel.
fn wrap(note: String) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in note.split(' ') {
        match lines
            .last_mut()
            .filter(|line| labels::width(line, 10.0) + labels::width(word, 10.0) < MAP_WIDTH)
        {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.into()),
        }
    }
    lines
}
