//! `.osm`, as the OpenStreetMap site, Overpass, OSMnx and the editors write it.

use platoon_input::{Fault, InputError};
use platoon_model::geometry::{Point, on_globe};

use super::lights::is_signal;
use super::{Extract, Way, history};
use crate::ways;
use crate::xml::{self, Attributes, Item};

fn position(node: &Attributes) -> Result<Point, Fault> {
    let point @ [lon, lat] = [node.number("lon")?, node.number("lat")?];
    let off = || Fault::new(format!("lon {lon} and lat {lat} are not on the globe")).help("give degrees");
    on_globe(point).then_some(point).ok_or_else(off)
}

/// Editors keep what their user has deleted in the file.
fn is_deleted(element: &Attributes) -> bool {
    element.text("action") == Some("delete") || element.text("visible") == Some("false")
}

/// A way whose end tag is still to come.
#[derive(Default)]
struct OpenWay {
    id: i64,
    nodes: Vec<i64>,
    tags: Vec<(String, String)>,
}

#[derive(Default)]
struct Reader {
    extract: Extract,
    /// The node whose end tag is still to come.
    node: Option<i64>,
    way: Option<OpenWay>,
    in_remark: bool,
    /// Whether the last node or way was a way, its id and its version.
    last: Option<(bool, i64, u64)>,
    is_history: bool,
}

impl Reader {
    /// The id of a node or way that is not deleted.
    fn id(&mut self, is_way: bool, element: &Attributes) -> Result<Option<i64>, Fault> {
        let id = element.number("id")?;
        let this = element.text("version").and_then(|version| Some((is_way, id, version.parse().ok()?)));
        // A history file lists the versions of each element in a row.
        self.is_history |= self.last.zip(this).is_some_and(|(a, b)| (a.0, a.1) == (b.0, b.1) && a.2 != b.2);
        self.last = this;
        Ok((!is_deleted(element)).then_some(id))
    }

    fn visit(&mut self, item: Item) -> Result<(), Fault> {
        match (item, &mut self.way) {
            (Item::Open("node", element), _) => {
                let node = element.attributes()?;
                self.node = self.id(false, &node)?;
                if let Some(id) = self.node {
                    self.extract.nodes.push((id, position(&node)?));
                }
            }
            (Item::Open("way", element), _) => {
                self.way =
                    self.id(true, &element.attributes()?)?.map(|id| OpenWay { id, ..OpenWay::default() });
            }
            (Item::Open("nd", element), Some(way)) => {
                let node = element.attributes()?;
                let id = node.number("ref")?;
                way.nodes.push(id);
                // Overpass can put the positions in the way, and list no nodes.
                if node.text("lat").is_some() {
                    self.extract.nodes.push((id, position(&node)?));
                }
            }
            (Item::Open("tag", element), Some(way)) => {
                let tag = element.attributes()?;
                way.tags
                    .extend(tag.text("k").zip(tag.text("v")).map(|(key, value)| (key.into(), value.into())));
            }
            (Item::Open("tag", element), None) if self.node.is_some() => {
                // A tag that cannot be read is no reason to refuse the streets.
                let tag = element.attributes().ok();
                let pair = tag.as_ref().and_then(|tag| tag.text("k").zip(tag.text("v")));
                self.extract.lights.extend(pair.filter(|&(key, value)| is_signal(key, value)).and(self.node));
            }
            (Item::Close("node"), _) => self.node = None,
            (Item::Close("way"), way) => {
                let whole =
                    |OpenWay { id, nodes, tags }| Some(Way { id, nodes, usage: ways::classify(&tags)? });
                self.extract.ways.extend(way.take().and_then(whole));
            }
            (Item::Open("remark", _), _) => self.in_remark = true,
            (Item::Text(text), _) if self.in_remark => self.extract.remark.push_str(text),
            (Item::Close("remark"), _) => self.in_remark = false,
            // The OpenStreetMap API reports a failure that comes after it has begun to answer like this.
            (Item::Open("error", _), _) => self.extract.remark.push_str("error"),
            _ => {}
        }
        Ok(())
    }
}

pub(crate) fn read(text: &str) -> Result<Extract, InputError> {
    let mut reader = Reader::default();
    xml::walk(text, "osm", |item| reader.visit(item))?;
    if reader.is_history { Err(history().into()) } else { Ok(reader.extract) }
}
