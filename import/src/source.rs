//! Tells what kind of source a path names, and loads it.

use std::path::{Path, PathBuf};

use platoon_input::{self as input, Fault, InputError};
use platoon_model::Network;

use crate::draft::Draft;
use crate::format::{self, Format, KINDS};
use crate::paths::{files_in, name_of, plain_name};
use crate::remarks::{Remarks, listed};
use crate::streets::Streets;
use crate::{
    LengthUnit, NetworkOptions, builtin, finish, geojson, gmns, matsim, osm, published, sumo, tntp, traffic,
};

/// A network, and what there is to say about how it was read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Imported {
    pub network: Network,
    /// What was inferred, and what was dropped and why.
    pub notes: Vec<String>,
    /// What looks wrong.
    pub warnings: Vec<String>,
    /// The files of the source and of the traffic, which the caller should not write over.
    pub files: Vec<PathBuf>,
}

/// A source that has been read.
enum Loaded {
    /// It still needs pruning and traffic.
    Draft(Draft),
    /// It stays as it is.
    Complete(Network),
}

/// Loads a network file, a TNTP or GMNS folder, an OpenStreetMap extract, a SUMO or MATSim network,
/// GeoJSON lines, the published graph file, `builtin:grid` or `builtin:city`. Any file may be compressed
/// with gzip or bzip2.
pub fn load_network(source: &Path, options: &NetworkOptions) -> Result<Imported, InputError> {
    let mut remarks = Remarks::default();
    let network = read(source, options, &mut remarks)
        .and_then(|loaded| match loaded {
            Loaded::Draft(mut draft) => {
                draft.info.name.get_or_insert_with(|| name_of(source));
                finish::network(draft, options, &mut remarks)
            }
            Loaded::Complete(network) => adjust(network, source, options, &mut remarks),
        })
        .and_then(|network| match options.bbox {
            Some(bbox) => finish::district(network, bbox, &mut remarks),
            None => Ok(network),
        })
        .map_err(|error| error.in_file(source))?;
    let Remarks { notes, warnings, mut files } = remarks;
    files.extend(options.traffic.clone());
    Ok(Imported { network, notes, warnings, files })
}

fn read(source: &Path, options: &NetworkOptions, remarks: &mut Remarks) -> Result<Loaded, InputError> {
    if let Some(name) = source.to_str().and_then(|text| text.strip_prefix("builtin:")) {
        in_metres(options, remarks);
        return match name {
            "grid" => builtin::grid().map(Loaded::Complete),
            _ => builtin::city(name, options).map(Loaded::Complete),
        };
    }
    if source.is_dir() {
        return read_folder(source, options, remarks);
    }
    let bytes = input::read_bytes(source)?;
    remarks.files.push(source.to_owned());
    if osm::pbf::is_one(&bytes) {
        return from_osm(osm::pbf::read(&bytes)?, options, remarks);
    }
    format::check_signature(&bytes)?;
    let (text, encoding) = (input::decode(&bytes), input::encoding_note(&bytes));
    drop(bytes);
    let Some(format) = format::of_text(&text)? else {
        return read_around(source, &text, options, remarks).map(Loaded::Draft);
    };
    if matches!(format, Format::Network | Format::Published) {
        remarks.note_on(source, encoding);
    }
    match format {
        Format::Network => {
            let (network, warnings) = Network::from_json_with_warnings(&text)?;
            remarks.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", name_of(source))));
            in_metres(options, remarks);
            Ok(Loaded::Complete(network))
        }
        Format::Published => published::read(&text, options, remarks).map(Loaded::Complete),
        Format::OsmXml => from_osm(osm::xml::read(&text)?, options, remarks),
        Format::OverpassJson => from_osm(osm::json::read(&text)?, options, remarks),
        Format::GeoJson => geojson::read(&text, options, remarks).map(Loaded::Draft),
        Format::Sumo => {
            in_metres(options, remarks);
            sumo::read(&text, remarks).map(Loaded::Draft)
        }
        Format::Matsim => matsim::read(&text, options, remarks).map(Loaded::Draft),
    }
}

fn from_osm(
    extract: osm::Extract,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Loaded, InputError> {
    in_metres(options, remarks);
    Ok(Loaded::Draft(extract.into_draft(options.bbox, remarks)?))
}

/// Reads the TNTP or GMNS network that a file with this text is part of.
fn read_around(
    file: &Path,
    text: &str,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Draft, InputError> {
    let siblings = || files_in(file.parent().unwrap_or(Path::new("")));
    if gmns::Files::is_named(file)
        && let Some(files) = gmns::Files::in_folder(&siblings()?)?
    {
        return gmns::read(&files, options, remarks);
    }
    match tntp::Files::around(file, text, siblings)? {
        Some(files) => tntp::read(&files, options, remarks),
        None => Err(format::unknown(&plain_name(file), text).into()),
    }
}

fn read_folder(folder: &Path, options: &NetworkOptions, remarks: &mut Remarks) -> Result<Loaded, InputError> {
    let files = files_in(folder)?;
    if let Some(files) = tntp::Files::in_folder(&files)? {
        return tntp::read(&files, options, remarks).map(Loaded::Draft);
    }
    if let Some(files) = gmns::Files::in_folder(&files)? {
        return gmns::read(&files, options, remarks).map(Loaded::Draft);
    }
    let ending_in = |ends: &[&str]| -> Vec<_> {
        files.iter().filter(|file| ends.iter().any(|end| plain_name(file).ends_with(end))).collect()
    };
    let mut networks = ending_in(&[".osm", ".pbf", ".json"]);
    if networks.is_empty() {
        networks = ending_in(&[".net.xml", "network.xml", ".geojson"]);
    }
    let fault = Fault::new("this folder holds no _net.tntp file, and no node.csv and link.csv");
    match networks.as_slice() {
        [] if !ending_in(&[".shp"]).is_empty() => Err(format::shapefile().into()),
        [] => Err(fault.help(KINDS).into()),
        [file] => read(file, options, remarks).map_err(|error| error.in_file(file)),
        several => Err(fault
            .help(format!("name one of its files: {}", listed(several.iter().map(|file| name_of(file)))))
            .into()),
    }
}

/// For a source whose lengths are in metres by definition.
fn in_metres(options: &NetworkOptions, remarks: &mut Remarks) {
    if options.length_unit.is_some_and(|unit| unit != LengthUnit::Metres) {
        remarks.warn("--length-unit is ignored: this source's lengths are always in metres");
    }
}

/// Names a complete network, and gives it the user's traffic. Its nodes and edges keep their places.
fn adjust(
    network: Network,
    source: &Path,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Network, InputError> {
    let network = network.or_named(|| name_of(source));
    if options.traffic.is_none() {
        if options.congestion {
            remarks.warn(traffic::NO_DELAY_FUNCTION);
        }
        return Ok(network);
    }
    finish::with_traffic(Streets::all(Draft::from(&network))?, options, remarks)
}
