//! What Overpass answers to `[out:json]`, which is also what OSMnx keeps in its cache.

use std::collections::BTreeMap;

use platoon_input::{Fault, InputError};
use serde::Deserialize;

use super::lights::is_signal;
use super::{Extract, Way};
use crate::ways;

#[derive(Deserialize)]
struct Answer {
    elements: Vec<Element>,
    #[serde(default)]
    remark: String,
}

#[derive(Deserialize)]
struct Element {
    #[serde(rename = "type")]
    kind: String,
    id: i64,
    lon: Option<f64>,
    lat: Option<f64>,
    #[serde(default)]
    nodes: Vec<i64>,
    /// With `out geom`, the position of each of a way's nodes that is inside the query's box.
    #[serde(default)]
    geometry: Vec<Option<Position>>,
    #[serde(default)]
    tags: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Position {
    lon: f64,
    lat: f64,
}

pub(crate) fn read(text: &str) -> Result<Extract, InputError> {
    let Answer { elements, remark } =
        serde_json::from_str(text).map_err(|error| Fault::from(error).help("download the file again"))?;
    let mut extract = Extract { remark, ..Extract::default() };
    for Element { kind, id, lon, lat, nodes, geometry, tags } in elements {
        if kind == "node" {
            extract.nodes.extend(lon.zip(lat).map(|point| (id, point.into())));
            extract.lights.extend(tags.iter().any(|(key, value)| is_signal(key, value)).then_some(id));
        } else if kind == "way"
            && let Some(usage) = ways::classify(&Vec::from_iter(tags))
        {
            let placed =
                nodes.iter().zip(geometry).filter_map(|(&id, at)| at.map(|at| (id, [at.lon, at.lat])));
            extract.nodes.extend(placed);
            extract.ways.push(Way { id, nodes, usage });
        }
    }
    Ok(extract)
}
