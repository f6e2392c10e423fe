//! One meeting's plan: its heading, routes and markers.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use platoon_model::geometry::Point;
use platoon_model::text::{counted, grouped, percent, printable};
use platoon_model::units::saving;
use platoon_model::{EdgeId, Meeting, NodeId, Plan, Status};

use super::frame::{Frame, path};
use super::labels::{self, Room, shortened};
use super::marker::Marker;
use super::{MAP_WIDTH, MUTED};
use crate::atlas::{Atlas, Bounds, distance};
use crate::splits::splits;
use crate::style::{heat, markup};

const LABEL_SIZE: f64 = 11.0;

pub(super) struct Panel<'a> {
    /// What the map must show.
    pub(super) subject: Bounds,
    pub(super) atlas: &'a Atlas<'a>,
    meeting: &'a Meeting,
    pub(super) plan: &'a Plan,
    pods_on: BTreeMap<EdgeId, usize>,
    origin: Option<NodeId>,
    destinations: BTreeMap<NodeId, Vec<&'a str>>,
    splits: BTreeSet<NodeId>,
}

impl<'a> Panel<'a> {
    /// The heights above and below the map.
    pub(super) const HEADER: f64 = 46.0;
    pub(super) const LEGEND: f64 = 58.0;

    pub(super) fn new(atlas: &'a Atlas<'a>, meeting: &'a Meeting, plan: &'a Plan) -> Self {
        let network = atlas.network;
        let mut pods_on = BTreeMap::new();
        for leg in &plan.legs {
            leg.edges.iter().for_each(|&edge| *pods_on.entry(edge).or_default() += leg.pods.len());
        }
        let mut destinations = BTreeMap::<_, Vec<_>>::new();
        for pod in &plan.pods {
            if let Some(node) = pod.route.last().and_then(|name| network.find(name.as_str())) {
                destinations.entry(node).or_default().push(pod.id.as_str());
            }
        }
        let end = |leg: usize| plan.legs[leg].edges.last().map(|&edge| network.edge(edge).to);
        let splits = splits(&plan.legs).filter_map(end).collect();
        let origin = network.find(meeting.origin.as_str());
        let routes = pods_on.keys().flat_map(|&edge| atlas.line(edge));
        let subject = Frame::subject(atlas, Bounds::of(routes.chain(origin.map(|node| atlas.point(node)))));
        Self { subject, atlas, meeting, plan, pods_on, origin, destinations, splits }
    }

    pub(super) fn draw(&self, frame: &Frame, streets: usize, out: &mut dyn Write) -> io::Result<()> {
        self.heading(out)?;
        writeln!(out, r#"<g transform="translate(0 {})">"#, Self::HEADER)?;
        writeln!(out, r##"<rect width="{MAP_WIDTH}" height="{}" fill="#f7f7f7"/>"##, frame.size[1])?;
        writeln!(out, r##"<g clip-path="url(#frame)"><use xlink:href="#streets-{streets}"/></g>"##)?;
        let mut room = Room { size: frame.size, taken: Vec::new(), routes: self.routes(frame, out)? };
        self.markers(frame, &mut room, out)?;
        writeln!(out, r#"</g><g class="legend" transform="translate(0 {})">"#, Self::HEADER + frame.size[1])?;
        self.legend(frame, out)?;
        writeln!(out, "</g>")
    }

    fn heading(&self, out: &mut dyn Write) -> io::Result<()> {
        let Plan { id, pods, total_cost, unroutable, status, .. } = self.plan;
        let alone = self.plan.alone_cost();
        let cost = |cost: f64| grouped(cost, if alone < 100.0 { 2 } else { 0 });
        let saving = saving(alone, *total_cost);
        let title = match (pods.len(), saving) {
            (0, _) => "No pod has a route".into(),
            (count, 1e-9..) => format!("{count} pods pay {} less than alone", percent(saving)),
            (count, _) => format!("{}, and no saving", counted(count, "pod")),
        };
        let network = self.atlas.network.info().name.as_deref();
        let facts = [
            Some(id.as_str()).filter(|id| !id.is_empty()).map(|id| format!("Meeting {}", shortened(id, 24))),
            network.map(|name| shortened(name, 24)),
            Some(format!("cost {}, alone {}", cost(*total_cost), cost(alone))),
            (*status == Status::Optimal).then(|| "proven optimal".into()),
            (!unroutable.is_empty()).then(|| format!("{} unroutable", unroutable.len())),
        ];
        let facts = markup(&facts.into_iter().flatten().collect::<Vec<_>>().join(" · "));
        writeln!(out, r#"<text y="15" font-size="18" font-weight="bold">{title}</text>"#)?;
        writeln!(out, r#"<text y="35" fill="{MUTED}">{facts}</text>"#)
    }

    /// From 0 for one pod to 1 for all.
    pub(super) fn share(&self, pods: usize) -> f64 {
        (pods.saturating_sub(1) as f64 / (self.plan.pods.len().max(2) - 1) as f64).min(1.0)
    }

    /// Draws the used streets, and gives points all along them.
    fn routes(&self, frame: &Frame, out: &mut dyn Write) -> io::Result<Vec<Point>> {
        let edges: Vec<_> = self.pods_on.keys().copied().collect();
        let mut streets: Vec<_> = (self.pods_on.iter().zip(self.atlas.lanes(&edges)))
            .map(|((&edge, &pods), lane)| {
                let width = 2.0 + 4.5 * self.share(pods).sqrt();
                (pods, edge, width, frame.line(self.atlas, edge, lane * (width + 3.0)))
            })
            .collect();
        streets.sort_by_key(|&(pods, ..)| pods);

        // A dark rim keeps the light end of the palette visible on paper.
        writeln!(out, r#"<g fill="none" stroke="{}">"#, heat(0.0))?;
        for (.., width, line) in streets.iter().filter(|&&(pods, ..)| pods > 1) {
            writeln!(out, r#"<path d="{}" stroke-width="{:.1}"/>"#, path(line), width + 1.2)?;
        }
        for (pods, edge, width, line) in &streets {
            let (colour, edge) = (heat(self.share(*pods)), self.atlas.network.edge(*edge));
            let title =
                format!("{} → {}: {}", self.name(edge.from), self.name(edge.to), counted(*pods, "pod"));
            writeln!(
                out,
                r#"<path class="used" d="{}" stroke="{colour}" stroke-width="{width:.1}"><title>{}</title></path>"#,
                path(line),
                markup(&title)
            )?;
        }
        writeln!(out, "</g>")?;

        let along = |pair: &[Point]| {
            let (from, to) = (pair[0], pair[1]);
            let steps = (distance(from, to) / 5.0).ceil();
            (0..steps as usize)
                .map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * step as f64 / steps))
        };
        Ok(streets.iter().flat_map(|(.., line)| line.windows(2).flat_map(along)).collect())
    }

    fn name(&self, node: NodeId) -> &str {
        self.atlas.network.node(node).name.as_str()
    }

    fn markers(&self, frame: &Frame, room: &mut Room, out: &mut dyn Write) -> io::Result<()> {
        let pixel = |node| frame.pixel(self.atlas.point(node));
        let mut mark = |marker: Marker, node, size, title: String| {
            room.taken.push(Bounds::around(pixel(node), [size; 2]));
            marker.draw(pixel(node), &title, out)
        };
        for &node in &self.splits {
            let marker =
                if self.destinations.contains_key(&node) { Marker::WideSplit } else { Marker::Split };
            mark(marker, node, 10.0, format!("Split at {}", self.name(node)))?;
        }
        for (&node, pods) in &self.destinations {
            let title = format!("{}: destination of {}", self.name(node), pods.join(", "));
            mark(Marker::Destination, node, 10.0, title)?;
        }
        if let Some(node) = self.origin {
            mark(Marker::Origin, node, 20.0, format!("Origin {}", self.meeting.origin))?;
        }

        for (&node, pods) in &self.destinations {
            let names = printable(&pods.join(", "));
            let label = match pods.len() {
                count @ 2.. if names.chars().count() > 20 => counted(count, "pod"),
                _ => shortened(&names, 20),
            };
            let Some([x, y]) = room.take(pixel(node), labels::width(&label, LABEL_SIZE)) else { continue };
            // The halo is a text of its own, since not every reader knows `paint-order`.
            for paint in [r##" stroke="#f7f7f7" stroke-width="3" aria-hidden="true""##, ""] {
                let (y, label) = (y + 4.0, markup(&label));
                writeln!(
                    out,
                    r#"<text x="{x:.1}" y="{y:.1}" font-size="{LABEL_SIZE}" text-anchor="middle"{paint}>{label}</text>"#
                )?;
            }
        }
        Ok(())
    }
}
