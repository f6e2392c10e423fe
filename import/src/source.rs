//! Tells what kind of source a path names, and loads it.

use std::path::{Path, PathBuf};

use platoon_common::Network;
use platoon_common::input::{self, Fault, InputError};

use crate::draft::Draft;
use crate::paths::{files_in, name_of};
use crate::remarks::{Remarks, listed};
use crate::streets::Streets;
use crate::{LengthUnit, builtin, gmns, osm, published, tntp};

/// How gzip, bzip2, zip, 7z and xz files start.
const ARCHIVES: [&[u8]; 5] = [b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"7z\xbc\xaf", b"\xfd7zXZ"];

const KINDS: &str = "give a platoon network file, a TNTP or GMNS folder, an .osm or .osm.pbf file, \
                     builtin:grid or builtin:city";

/// How to read a network.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// The seed of the background traffic; 1 by default.
    pub seed: u64,
    /// The unit of the source's lengths, whatever it states.
    pub length_unit: Option<LengthUnit>,
    /// A table of counts or of origin–destination trips, which replaces the source's own traffic.
    pub traffic: Option<PathBuf>,
    /// Whether traffic slows each street, by the source's own delay function.
    pub congestion: bool,
}

impl Default for NetworkOptions {
    fn default() -> Self {
        Self { seed: 1, length_unit: None, traffic: None, congestion: false }
    }
}

/// A network, and what there is to say about how it was read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Imported {
    /// The network.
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

/// Loads a network file, a TNTP or GMNS folder, an OpenStreetMap extract, the published graph
/// file, `builtin:grid` or `builtin:city`.
///
/// # Errors
/// Names the file and all that is wrong with it.
pub fn load_network(source: &Path, options: &NetworkOptions) -> Result<Imported, InputError> {
    let mut remarks = Remarks::default();
    let network = read(source, options, &mut remarks)
        .and_then(|loaded| match loaded {
            Loaded::Draft(mut draft) => {
                draft.info.name.get_or_insert_with(|| name_of(source));
                draft.finish(options, &mut remarks)
            }
            Loaded::Complete(network) => adjust(network, source, options, &mut remarks),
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
    let folder = source.parent().unwrap_or(Path::new(""));
    let from_osm = |extract: osm::Extract, remarks: &mut Remarks| {
        in_metres(options, remarks);
        Loaded::Draft(extract.into_draft(remarks))
    };
    if osm::pbf::is_one(&bytes) {
        return Ok(from_osm(osm::pbf::read(&bytes)?, remarks));
    }
    if ARCHIVES.iter().any(|start| bytes.starts_with(start)) {
        return Err(Fault::new("this is a compressed archive")
            .help("unpack it, and name what comes out")
            .into());
    }
    let (text, encoding) = (input::decode(&bytes), input::encoding_note(&bytes));
    drop(bytes);
    if text.trim_start().starts_with('{') {
        remarks.note_on(source, encoding);
        return match Network::from_json(&text) {
            Err(_) if published::is_one(&text) => published::read(&text, options, remarks),
            network => network.inspect(|_| in_metres(options, remarks)),
        }
        .map(Loaded::Complete);
    }
    if osm::xml::is_one(&text) {
        return Ok(from_osm(osm::xml::read(&text)?, remarks));
    }
    if gmns::Files::is_named(source)
        && let Some(files) = gmns::Files::in_folder(&files_in(folder)?)?
    {
        return gmns::read(&files, options, remarks).map(Loaded::Draft);
    }
    match tntp::Files::around(source, &text, || files_in(folder))? {
        Some(files) => tntp::read(&files, options, remarks).map(Loaded::Draft),
        None if text.trim().is_empty() => Err(Fault::new("the file is empty").help(KINDS).into()),
        None => Err(Fault::new("this is not a kind of network that platoon reads").help(KINDS).into()),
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
    let is_network = |file: &&PathBuf| {
        [".osm", ".pbf", ".json"].iter().any(|end| name_of(file).to_lowercase().ends_with(end))
    };
    let fault = Fault::new("this folder holds no _net.tntp file, and no node.csv and link.csv");
    match files.iter().filter(is_network).collect::<Vec<_>>().as_slice() {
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
            remarks.warn(crate::traffic::NO_DELAY_FUNCTION);
        }
        return Ok(network);
    }
    let draft = Draft {
        info: network.info().clone(),
        nodes: network.nodes().to_vec(),
        links: network.edges().iter().cloned().map(Into::into).collect(),
        ..Draft::default()
    };
    Streets::all(draft)?.into_network(options, remarks)
}
