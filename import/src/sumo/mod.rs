//! SUMO's `.net.xml`: the edges that have a lane for cars or delivery vehicles, and their lights.

mod lights;

use platoon_input::{Fault, InputError};
use platoon_model::Coordinates::Planar;
use platoon_model::geometry::{Point, distance};

use crate::draft::Draft;
use crate::link_list::LinkList;
use crate::remarks::Remarks;
use crate::xml::{self, Attributes, Item};
use lights::Lights;

/// The vehicle classes whose lanes a pod may use. netconvert opens service roads to `delivery` alone.
const CLASSES: [&str; 2] = ["passenger", "delivery"];

/// An edge whose end tag is still to come.
struct OpenEdge {
    id: String,
    ends: [String; 2],
    shape: Vec<Point>,
    connector: bool,
    /// The length and speed of its fastest lane that a pod may use.
    lane: Option<(f64, f64)>,
    /// Whether a pod may use each lane.
    open_lanes: Vec<bool>,
}

impl OpenEdge {
    /// None for the edges inside junctions, which have no ends of their own.
    fn new(edge: &Attributes) -> Result<Option<Self>, Fault> {
        let function = edge.text("function");
        if matches!(function, Some("internal" | "crossing" | "walkingarea")) {
            return Ok(None);
        }
        Ok(Some(Self {
            id: edge.required("id")?.into(),
            ends: [edge.required("from")?.into(), edge.required("to")?.into()],
            shape: edge.text("shape").and_then(points).unwrap_or_default(),
            connector: function == Some("connector"),
            lane: None,
            open_lanes: Vec::new(),
        }))
    }

    fn add_lane(&mut self, lane: &Attributes) -> Result<(), Fault> {
        let (length_m, speed_mps) = (lane.quantity("length", 1e9)?, lane.quantity("speed", 1e9)?);
        self.open_lanes.push(is_open(lane));
        if is_open(lane) && self.lane.is_none_or(|(_, fastest)| speed_mps > fastest) {
            self.lane = Some((length_m, speed_mps));
        }
        Ok(())
    }
}

fn is_open(lane: &Attributes) -> bool {
    CLASSES.iter().any(|class| {
        let lists = |key| {
            let list = lane.text(key).filter(|list| !list.is_empty())?;
            Some(list.split_whitespace().any(|found| found == "all" || found == *class))
        };
        lists("allow").unwrap_or(lists("disallow") != Some(true))
    })
}

/// The points of `x,y x,y,z …`.
fn points(shape: &str) -> Option<Vec<Point>> {
    let point = |text: &str| {
        let mut parts = text.split(',').map(|part| part.parse().ok().filter(|part: &f64| part.is_finite()));
        Some([parts.next()??, parts.next()??])
    };
    shape.split_whitespace().map(point).collect()
}

pub(crate) fn read(text: &str, remarks: &mut Remarks) -> Result<Draft, InputError> {
    let (mut list, mut open, mut closed, mut from_osm) = (LinkList::default(), None, 0, false);
    let mut lights = Lights::default();
    xml::walk(text, "net", |item| {
        match (item, &mut open) {
            (Item::Open("edge", element), open) => {
                let edge = element.attributes()?;
                from_osm |= edge.text("type").is_some_and(|kind| kind.starts_with("highway."));
                *open = OpenEdge::new(&edge)?;
            }
            (Item::Open("lane", element), Some(edge)) => edge.add_lane(&element.attributes()?)?,
            (Item::Open("junction", element), _) => {
                let junction = element.attributes()?;
                if junction.text("type") != Some("internal") {
                    list.add_node(junction.required("id")?, junction.position()?)?;
                }
                lights.add_junction(&junction);
            }
            (Item::Open("tlLogic", element), _) => lights.add_program(&element.attributes()?)?,
            (Item::Open("phase", element), _) => lights.add_phase(&element.attributes()?)?,
            (Item::Open("connection", element), _) => lights.add_connection(&element.attributes()?)?,
            (Item::Close("edge"), open) => match open.take() {
                Some(OpenEdge {
                    id,
                    ends: [from, to],
                    shape,
                    connector,
                    open_lanes,
                    lane: Some((length_m, speed_mps)),
                }) => {
                    let link = list.add_link(&id, [&from, &to], length_m);
                    link.edge.speed_kmh = Some(speed_mps * 3.6).filter(|&kmh| kmh > 0.0);
                    (link.edge.shape, link.connector) = (shape, connector);
                    lights.add_street(id, open_lanes);
                }
                Some(_) => closed += 1,
                None => {}
            },
            _ => {}
        }
        Ok(())
    })?;
    remarks.dropped(closed, "edge", "no lane for passenger or delivery vehicles");
    remarks.note("lengths are those of the lanes, without the internal edges that cross junctions");
    let mut draft = list.into_draft()?;
    lights.install(&mut draft, remarks);
    draft.info.coordinates = Some(Planar);
    draft.info.attribution = from_osm.then(|| crate::osm::ATTRIBUTION.into());
    // SUMO's shapes start and end at the junctions, and ours hold only what lies between.
    for link in &mut draft.links {
        let ends = [link.edge.from, link.edge.to].map(|end| draft.nodes[end.index()].position);
        link.edge
            .shape
            .retain(|&point| ends.iter().flatten().all(|&end| distance(Planar, point, end) > 0.01));
    }
    Ok(draft)
}
