//! Street lines as GeoJSON. They are joined where they share a point, and read by OpenStreetMap's rules.

mod noding;
mod properties;

use platoon_input::{Fault, InputError};
use platoon_model::geometry::{Point, on_globe};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::crs::Crs;
use crate::draft::Draft;
use crate::remarks::{Remarks, quoted};
use crate::ways::{self, Use};
use crate::{LengthUnit, NetworkOptions};
use properties::Schema;

/// A feature collection, a feature or a geometry.
#[derive(Deserialize)]
struct Object {
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(default, alias = "geometries")]
    features: Vec<Object>,
    geometry: Option<Box<Object>>,
    properties: Option<Map<String, Value>>,
    coordinates: Option<Value>,
    /// GeoJSON before RFC 7946 could name a projection, and GIS programs still write it.
    crs: Option<Value>,
    /// ArcGIS servers say so when they return only some of the features.
    #[serde(rename = "exceededTransferLimit", default)]
    cut_short: bool,
}

#[derive(Default)]
struct Layer {
    /// Each line, and the index of its feature.
    lines: Vec<(Vec<Point>, usize)>,
    /// The properties of the features that have lines.
    features: Vec<Map<String, Value>>,
    others: usize,
}

impl Layer {
    fn add(&mut self, mut object: Object) -> Result<(), Fault> {
        let properties = object.properties.take().unwrap_or_default();
        if object.cut_short || properties.get("exceededTransferLimit") == Some(&Value::Bool(true)) {
            return Err(Fault::new("the download is incomplete: the server says exceededTransferLimit")
                .help("export the whole layer, or a smaller area"));
        }
        if object.kind != "GeometryCollection" && !object.features.is_empty() {
            return object.features.into_iter().try_for_each(|feature| self.add(feature));
        }
        let before = self.lines.len();
        self.add_lines(object.geometry.as_deref().unwrap_or(&object))?;
        match self.lines.len() > before {
            true => self.features.push(properties),
            false => self.others += 1,
        }
        Ok(())
    }

    fn add_lines(&mut self, geometry: &Object) -> Result<(), Fault> {
        let lines = match (geometry.kind.as_str(), &geometry.coordinates) {
            ("MultiLineString", Some(Value::Array(lines))) => lines.as_slice(),
            ("LineString" | "MultiLineString", Some(line)) => std::slice::from_ref(line),
            _ => return geometry.features.iter().try_for_each(|part| self.add_lines(part)),
        };
        let point = |point: &Value| Some([point[0].as_f64()?, point[1].as_f64()?]);
        for line in lines {
            let points =
                line.as_array().and_then(|points| points.iter().map(point).collect()).ok_or_else(|| {
                    Fault::new(format!(
                        "feature {} has coordinates that are not a line",
                        self.features.len() + self.others
                    ))
                    .help("give a list of [x, y] points")
                })?;
            self.lines.push((points, self.features.len()));
        }
        Ok(())
    }

    fn crs(
        &self,
        stated: Option<&Value>,
        unit: Option<LengthUnit>,
        remarks: &mut Remarks,
    ) -> Result<Crs, Fault> {
        let name = stated.map(|crs| match (&crs["properties"]["name"], &crs["properties"]["code"]) {
            (Value::String(name), _) => name.clone(),
            (_, Value::Null) => crs.to_string(),
            (_, code) => format!("EPSG:{code}"),
        });
        let in_degrees = self.lines.iter().flat_map(|(points, _)| points).copied().all(on_globe);
        let known = name.as_deref().map_or(Some(Crs::Geographic), Crs::parse);
        let known = known.filter(|&crs| in_degrees || crs != Crs::Geographic);
        let crs = known.or(unit.map(Crs::Projected)).ok_or_else(|| {
            let cause = match &name {
                Some(name) => {
                    format!("the coordinates do not fit the crs {}, or it is unknown", quoted(name))
                }
                None => "the coordinates are not longitudes and latitudes, and the file names no crs".into(),
            };
            Fault::new(cause).help("save it in EPSG:4326, or give the coordinates' unit with --length-unit")
        })?;
        if unit.is_some_and(|unit| crs != Crs::Projected(unit) && unit != LengthUnit::Metres) {
            remarks.warn(format!("--length-unit is ignored: the coordinates are in {}", crs.name()));
        }
        remarks
            .note(format!("lengths are measured along the lines, whose coordinates are in {}", crs.name()));
        Ok(crs)
    }
}

pub(crate) fn read(text: &str, options: &NetworkOptions, remarks: &mut Remarks) -> Result<Draft, InputError> {
    let (mut layer, mut stated_crs) = (Layer::default(), None);
    // A file may also hold one feature on each line.
    for object in serde_json::Deserializer::from_str(text).into_iter::<Object>() {
        let mut object = object.map_err(|error| Fault::from(error).help("export the GeoJSON file again"))?;
        stated_crs = stated_crs.or(object.crs.take());
        layer.add(object)?;
    }
    if layer.lines.is_empty() {
        return Err(Fault::new("this GeoJSON file holds no lines")
            .help("give the streets' centre lines, as LineString or MultiLineString features")
            .into());
    }
    remarks.dropped(layer.others, "feature", "not lines");
    let crs = layer.crs(stated_crs.as_ref(), options.length_unit, remarks)?;
    let mut schema = Schema::of(&layer.features);
    let uses: Vec<_> = layer.features.iter().map(|properties| schema.classify(properties)).collect();
    ways::note_dropped(uses.iter().copied(), "line", remarks);
    let from_osm = schema.is_from_osm();
    schema.report(remarks);

    let roads = layer.lines.iter().filter_map(|(points, feature)| match uses[*feature] {
        Use::Drivable(road) => Some((points.as_slice(), road)),
        Use::Closed | Use::NotForDriving => None,
    });
    let (points, segments) = noding::segments(roads, crs, remarks);
    let mut draft =
        ways::simplify(segments, crs, |vertex| points[vertex], |_, rank| (rank + 1).to_string(), remarks);
    draft.info.attribution = from_osm.then(|| crate::osm::ATTRIBUTION.into());
    Ok(draft)
}
