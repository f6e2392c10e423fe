//! Finds a TNTP network's files, whose names follow no one rule.

use std::path::{Path, PathBuf};

use platoon_input::{self as input, Fault, InputError};

use super::parse;
use crate::paths::{name_of, plain_name};
use crate::remarks::listed;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Net,
    Nodes,
    GeoJson,
    Trips,
    Flows,
    /// Trips in an archive, as the collection keeps its largest tables.
    PackedTrips,
}

/// A file's role, by the last word of its name that tells one, and the words before that.
fn role(path: &Path) -> Option<(Role, String)> {
    let name = plain_name(path);
    let mut words: Vec<_> = name.split(|letter: char| !letter.is_alphanumeric()).collect();
    let extension = words.pop()?;
    let named = words.iter().enumerate().rev().find_map(|(at, word)| {
        let role = match *word {
            "net" | "network" => Role::Net,
            "node" | "nodes" => Role::Nodes,
            "trip" | "trips" => Role::Trips,
            "flow" | "flows" => Role::Flows,
            _ => return None,
        };
        Some((role, words[..at].concat()))
    });
    match (extension, named) {
        ("tntp" | "txt" | "dat", named) => named,
        ("geojson" | "json", Some((Role::Nodes, prefix))) => Some((Role::GeoJson, prefix)),
        ("geojson", None) => {
            words.concat().split_once("coord").map(|(prefix, _)| (Role::GeoJson, prefix.into()))
        }
        ("zip" | "7z", Some((Role::Trips, prefix))) => Some((Role::PackedTrips, prefix)),
        _ => None,
    }
}

/// Whether a file's name goes on with a word after the one that tells its role. A date is no word.
fn has_suffix(path: &Path) -> bool {
    let name = plain_name(path);
    let stem = name
        .rsplit_once('.')
        .map_or("", |(stem, _)| stem)
        .trim_end_matches(|letter: char| !letter.is_alphabetic());
    !["net", "network", "node", "nodes", "trip", "trips", "flow", "flows"]
        .iter()
        .any(|word| stem.ends_with(word))
}

/// Whether a file only goes with the one of its role, as `_Node-Conversion.txt` does.
fn is_side_file(path: &Path, role: Role) -> bool {
    let lacks = |content: fn(&str) -> bool| input::read_text(path).is_ok_and(|text| !content(&text));
    has_suffix(path)
        && match role {
            Role::Nodes => lacks(parse::holds_positions),
            Role::Trips => lacks(parse::holds_trips),
            Role::Flows => lacks(|text| parse::flows(text).is_ok_and(|(flows, _)| !flows.is_empty())),
            Role::Net | Role::GeoJson | Role::PackedTrips => false,
        }
}

fn nets(files: &[PathBuf]) -> Vec<&PathBuf> {
    let mut nets: Vec<_> = files.iter().filter(|file| matches!(role(file), Some((Role::Net, _)))).collect();
    let is_tntp = |file: &&PathBuf| plain_name(file).ends_with(".tntp");
    if nets.iter().any(is_tntp) {
        nets.retain(is_tntp);
    } else if nets.iter().any(|net| !has_suffix(net)) {
        nets.retain(|net| !has_suffix(net));
    }
    nets
}

/// The files of one network.
#[derive(Clone)]
pub(crate) struct Files {
    pub(super) net: PathBuf,
    pub(super) nodes: Option<PathBuf>,
    pub(super) geojson: Option<PathBuf>,
    pub(super) trips: Option<PathBuf>,
    pub(super) flows: Option<PathBuf>,
    pub(super) packed_trips: Option<PathBuf>,
    pub(super) readme: Option<PathBuf>,
}

impl Files {
    /// The network among a folder's files, if there is one.
    pub(crate) fn in_folder(files: &[PathBuf]) -> Result<Option<Self>, InputError> {
        match nets(files).as_slice() {
            [] => Ok(None),
            [net] => Ok(Some(Self::of(net, files))),
            nets => {
                let names = listed(nets.iter().map(|net| name_of(net)));
                Err(Fault::new(format!("this folder holds several networks: {names}"))
                    .help("name one of these files")
                    .into())
            }
        }
    }

    /// The network that a file with this text belongs to, if it is a TNTP file.
    pub(crate) fn around(
        file: &Path,
        text: &str,
        siblings: impl FnOnce() -> Result<Vec<PathBuf>, InputError>,
    ) -> Result<Option<Self>, InputError> {
        let has_links = text.lines().take(20).any(|line| line.to_uppercase().contains("<NUMBER OF LINKS>"));
        match role(file) {
            Some((Role::Net, _)) => Ok(Some(Self::of(file, &siblings()?))),
            Some(_) => Self::in_folder(&siblings()?),
            None if has_links => Ok(Some(Self::of(file, &siblings()?))),
            None => Ok(None),
        }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = PathBuf> {
        let others = [&self.nodes, &self.geojson, &self.trips, &self.flows, &self.packed_trips, &self.readme];
        others.into_iter().flatten().chain([&self.net]).cloned()
    }

    fn of(net: &Path, files: &[PathBuf]) -> Self {
        let prefix = role(net).map(|(_, prefix)| prefix);
        // Where a folder holds one network, its files belong to it whatever their names start with.
        let alone = prefix.is_some() && nets(files).len() == 1;
        let find = |wanted| {
            let found = files.iter().filter_map(|file| {
                let (role, start) = role(file)?;
                let same = Some(start) == prefix;
                let belongs = role == wanted && (same || alone) && !is_side_file(file, role);
                belongs.then(|| (!same, has_suffix(file), file))
            });
            found.min().map(|(.., file)| file.clone())
        };
        let is_readme = |file: &&PathBuf| {
            ["readme", "readme.md", "readme.txt", "readme.rst"].contains(&plain_name(file).as_str())
        };
        Self {
            net: net.to_owned(),
            nodes: find(Role::Nodes),
            geojson: find(Role::GeoJson),
            trips: find(Role::Trips),
            flows: find(Role::Flows),
            packed_trips: find(Role::PackedTrips),
            readme: files.iter().find(is_readme).cloned(),
        }
    }
}
