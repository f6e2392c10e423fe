//! Tells a file's format by its content, and names the formats that are not read.

use std::collections::BTreeSet;
use std::fmt;

use platoon_input::Fault;
use serde::Deserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};

use crate::xml;

pub(crate) const KINDS: &str = "give a platoon network file, a TNTP or GMNS folder, an .osm or .osm.pbf file, \
    a SUMO .net.xml, a MATSim network.xml, GeoJSON lines, builtin:grid or builtin:city";
const UNPACK: &str = "unpack it, and name what comes out";
const AS_GEOJSON: &str = "save its street lines as GeoJSON, in QGIS or with ogr2ogr";
const NETCONVERT: &str = "make a .net.xml of it with SUMO's netconvert";
const AS_GMNS: &str = "export its nodes and links as GMNS node.csv and link.csv";

/// Formats that are not read: where a file has its signature, the signature, its name, and what to do.
const SIGNATURES: [(usize, &[u8], &str, &str); 17] = [
    (0, b"PK\x03\x04", "a zip archive or a workbook", UNPACK),
    (0, b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (0, b"\xfd7zXZ", "an xz archive", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "a zstd archive", UNPACK),
    (0, b"Rar!\x1a", "a RAR archive", UNPACK),
    (0, b"\x1f\x8b", "a gzip archive inside another", UNPACK),
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"\0\0\x27\x0a", "an ESRI shapefile", AS_GEOJSON),
    (68, b"GPKG\0", "a GeoPackage", AS_GEOJSON),
    (
        0,
        b"SQLite format 3",
        "an SQLite database, such as a GeoPackage or an AequilibraE project",
        "export it as GMNS, or its street lines as GeoJSON",
    ),
    (0, b"PAR1", "a Parquet file", AS_GEOJSON),
    (0, b"fgb\x03", "a FlatGeobuf file", AS_GEOJSON),
    (0, b"\xff\xe0\x04o5", "an o5m file", "convert it with: osmium cat FILE -o map.osm.pbf"),
    (0, b"\x89HDF", "an HDF5 file, such as an OMX matrix", KINDS),
    (0, b"%PDF", "a PDF document", KINDS),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with: git lfs pull"),
];

/// A format that comes as one text file.
pub(crate) enum Format {
    Network,
    Published,
    GeoJson,
    OverpassJson,
    OsmXml,
    Sumo,
    Matsim,
}

pub(crate) fn not_read(name: &str, help: &str) -> Fault {
    Fault::new(format!("this is {name}, which platoon does not read as a network")).help(help)
}

pub(crate) fn shapefile() -> Fault {
    not_read("an ESRI shapefile", AS_GEOJSON)
}

/// Refuses a file that has the signature of a format that is not read.
pub(crate) fn check_signature(bytes: &[u8]) -> Result<(), Fault> {
    let found =
        SIGNATURES.iter().find(|(at, mark, ..)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(mark)));
    found.map_or(Ok(()), |(.., name, help)| Err(not_read(name, help)))
}

/// The format of a text, unless it may be one of a TNTP or GMNS network's files.
pub(crate) fn of_text(text: &str) -> Result<Option<Format>, Fault> {
    let text = text.trim_start();
    if text.starts_with('{') {
        of_json(text).map(Some)
    } else if text.starts_with("$VISION") {
        Err(not_read("a PTV Visum network", NETCONVERT))
    } else {
        xml::root(text).map_or(Ok(None), of_xml)
    }
}

/// The fault of a text that is in no format that is known.
pub(crate) fn unknown(name: &str, text: &str) -> Fault {
    match name.rsplit('.').next() {
        _ if text.trim().is_empty() => Fault::new("the file is empty").help(KINDS),
        Some("dbf" | "shx" | "prj") => shapefile(),
        Some("csv" | "tsv" | "xls") => not_read("a single table", AS_GMNS),
        _ if text.lines().take(20).any(|line| line.starts_with("t nodes")) => {
            not_read("an Emme network", AS_GMNS)
        }
        _ => Fault::new("this is not a kind of network that platoon reads").help(KINDS),
    }
}

fn of_xml(tag: &str) -> Result<Option<Format>, Fault> {
    let element =
        tag.split(|letter: char| letter.is_whitespace() || letter == '/').next().unwrap_or_default();
    let (name, help) = match element {
        "osm" => return Ok(Some(Format::OsmXml)),
        "net" => return Ok(Some(Format::Sumo)),
        "network" if tag.contains("vissim") => ("a PTV Vissim network", NETCONVERT),
        "network" => return Ok(Some(Format::Matsim)),
        "osmChange" => ("an OpenStreetMap change file", "give a whole extract"),
        "graphml" => ("GraphML", "save its edges as GeoJSON; in OSMnx, graph_to_gdfs gives them"),
        "kml" => ("KML", AS_GEOJSON),
        "gpx" => ("GPX", AS_GEOJSON),
        "OpenDRIVE" => ("OpenDRIVE", NETCONVERT),
        "nodes" | "edges" | "connections" => ("SUMO's plain XML", NETCONVERT),
        "configuration" | "sumoConfiguration" => {
            ("a SUMO configuration", "name the .net.xml file that it names")
        }
        "routes" | "additional" => ("a SUMO file of routes or additions", "name the .net.xml file"),
        "config" | "population" | "plans" => ("a MATSim configuration or population", "name its network.xml"),
        "html" | "HTML" => ("a web page (HTML)", "the download may have failed: fetch the raw file again"),
        _ if element.ends_with("FeatureCollection") => ("GML", AS_GEOJSON),
        // TNTP metadata, such as <NUMBER OF ZONES>, looks like a tag.
        _ if !element.contains(char::is_lowercase) || tag.contains(' ') && !tag.contains('=') => {
            return Ok(None);
        }
        _ => return Err(not_read(&format!("XML with the root <{element:.40}>"), KINDS)),
    };
    Err(not_read(name, help))
}

/// Collects the keys of an object as far as it can be read, so that a damaged file has a format too.
struct Keys<'a>(&'a mut BTreeSet<String>);

impl<'de> Visitor<'de> for Keys<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        // `format` settles it, and spares a large network file a second reading.
        while !self.0.contains("format")
            && let Some(key) = map.next_key()?
        {
            self.0.insert(key);
            map.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}

fn of_json(text: &str) -> Result<Format, Fault> {
    let mut keys = BTreeSet::new();
    // The format's own reader reports what is wrong with the text.
    let _ = serde_json::Deserializer::from_str(text).deserialize_map(Keys(&mut keys));
    let has = |wanted: &[&str]| wanted.iter().any(|key| keys.contains(*key));
    Ok(match () {
        () if has(&["format"]) => Format::Network,
        () if has(&["geometryType", "spatialReference"]) => return Err(not_read("Esri JSON", AS_GEOJSON)),
        () if has(&["arcs"]) && has(&["objects"]) => return Err(not_read("TopoJSON", AS_GEOJSON)),
        () if has(&["multigraph"]) => return Err(not_read("a NetworkX node-link graph", AS_GMNS)),
        () if has(&["graph"]) => Format::Published,
        () if has(&["elements"]) => Format::OverpassJson,
        () if has(&["nodes", "edges"]) => Format::Network,
        () if has(&["type", "features"]) => Format::GeoJson,
        () => Format::Network,
    })
}
