//! OpenStreetMap: the drivable ways of an extract, in any of its formats.

pub(crate) mod json;
mod lights;
pub(crate) mod pbf;
pub(crate) mod xml;

use platoon_input::Fault;
use platoon_model::NodeId;
use platoon_model::geometry::{Point, on_globe};
use platoon_model::text::counted;

use crate::BoundingBox;
use crate::crs::Crs;
use crate::draft::Draft;
use crate::remarks::{Remarks, quoted};
use crate::ways::{self, Segment, Use};

pub(crate) const ATTRIBUTION: &str = "© OpenStreetMap contributors, under the Open Database License";

struct Way {
    id: i64,
    nodes: Vec<i64>,
    usage: Use,
}

/// The highways of a file, and at least the nodes that they use.
#[derive(Default)]
pub(crate) struct Extract {
    nodes: Vec<(i64, Point)>,
    ways: Vec<Way>,
    /// The nodes that are traffic signals.
    lights: Vec<i64>,
    /// What Overpass has to say about the download.
    remark: String,
}

fn history() -> Fault {
    Fault::new("this is a history file (HistoricalInformation), with old versions of its nodes and ways")
        .help("take the map of today from it with: osmium time-filter FILE -o map.osm.pbf")
}

impl Extract {
    /// Overpass ends a query that fails with a remark, in a file that is otherwise sound.
    fn check_remark(&self, remarks: &mut Remarks) -> Result<(), Fault> {
        let remark = self.remark.trim();
        if ["error", "timed out", "out of memory"].iter().any(|words| remark.to_lowercase().contains(words)) {
            return Err(Fault::new(format!("the download is incomplete: Overpass says \"{remark:.200}\""))
                .help("download it again, with a longer [timeout:] or a smaller area"));
        }
        if !remark.is_empty() {
            remarks.warn(format!("check that the download is whole: it has the remark {}", quoted(remark)));
        }
        Ok(())
    }

    /// Makes the result independent of the file's order.
    fn sort(&mut self) {
        self.nodes.retain(|&(_, point)| on_globe(point));
        self.nodes.sort_by_key(|&(id, _)| id);
        self.nodes.dedup_by_key(|&mut (id, _)| id);
        self.lights.sort_unstable();
        self.lights.dedup();
        self.ways.sort_by_key(|way| way.id);
        self.ways.dedup_by(|a, b| a.id == b.id && a.nodes == b.nodes);
    }

    /// The segments of the drivable ways.
    fn segments(&self, remarks: &mut Remarks) -> Result<Vec<Segment>, Fault> {
        let (mut segments, mut drivable, mut cut, mut lost) = (Vec::new(), 0, 0, 0);
        for way in &self.ways {
            let Use::Drivable(road) = way.usage else { continue };
            let places: Vec<_> =
                way.nodes.iter().map(|id| self.nodes.binary_search_by_key(id, |&(id, _)| id).ok()).collect();
            let pairs = places.windows(2).filter_map(|pair| Some([pair[0]?, pair[1]?]));
            let before = segments.len();
            segments.extend(pairs.map(|ends| Segment { ends, road }));
            drivable += 1;
            cut += usize::from(places.contains(&None));
            lost += usize::from(segments.len() == before);
        }
        if lost > 0 && lost == drivable {
            return Err(Fault::new(format!("the file has {} but not their nodes", counted(lost, "road")))
                .help("in Overpass, end the query with `(._;>;); out;` or with `out geom;`"));
        }
        ways::note_dropped(self.ways.iter().map(|way| way.usage), "way", remarks);
        if cut > 0 {
            remarks.note(format!("cut {} at the edge of the extract", counted(cut, "way")));
        }
        if lost * 2 > drivable {
            remarks.warn(format!(
                "{lost} of {drivable} roads lack their nodes; check that the download is whole"
            ));
        }
        Ok(segments)
    }

    /// The streets, cut at their last node inside `bbox`, so that a country's extract never becomes a network.
    pub(crate) fn into_draft(
        mut self,
        bbox: Option<BoundingBox>,
        remarks: &mut Remarks,
    ) -> Result<Draft, Fault> {
        self.check_remark(remarks)?;
        self.sort();
        let mut segments = self.segments(remarks)?;
        let position = |node: usize| self.nodes[node].1;
        if let Some(bbox) = bbox.filter(|_| !segments.is_empty()) {
            let before = segments.len();
            segments.retain(|segment| segment.ends.iter().all(|&end| bbox.contains(position(end))));
            if segments.is_empty() {
                return Err(bbox.misses(self.nodes.iter().map(|&(_, point)| point)));
            }
            remarks.dropped(before - segments.len(), "segment", "outside --bbox");
        }
        let name = |node: usize, _| self.nodes[node].0.to_string();
        let lit = lights::junctions(&self.lights, &self.nodes, &segments, remarks);
        let mut draft = ways::simplify(segments, Crs::Geographic, position, name, remarks);
        let named = draft.nodes.iter().zip(0..).filter(|(node, _)| lit.contains(node.name.as_str()));
        draft.lit = named.map(|(_, id)| NodeId(id)).collect();
        draft.info.attribution = Some(ATTRIBUTION.into());
        Ok(draft)
    }
}
