//! Files to read, and ways to look at what was read.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use platoon_import::{Imported, NetworkOptions, OrderOptions, OrderTable, load_network, read_orders};
use platoon_input::InputError;
use platoon_model::{Edge, Network};

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn with(files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, bytes) in files {
            std::fs::write(folder.path(name), bytes).unwrap();
        }
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Loads one of its files, or with an empty name the folder itself.
    pub(crate) fn load(
        &self,
        name: &str,
        set: impl FnOnce(&mut NetworkOptions),
    ) -> Result<Imported, InputError> {
        load_with(&self.path(name), set)
    }
}

pub(crate) fn load_with(
    source: &Path,
    set: impl FnOnce(&mut NetworkOptions),
) -> Result<Imported, InputError> {
    let mut options = NetworkOptions::default();
    set(&mut options);
    load_network(source, &options)
}

pub(crate) fn load_folder(files: &[(&str, &str)]) -> Result<Imported, InputError> {
    Folder::with(files).load("", |_| {})
}

pub(crate) fn load_file(name: &str, bytes: impl AsRef<[u8]>) -> Result<Imported, InputError> {
    Folder::with(&[(name, bytes)]).load(name, |_| {})
}

pub(crate) fn grid() -> Network {
    load_with("builtin:grid".as_ref(), |_| {}).unwrap().network
}

pub(crate) fn orders_on(
    network: &Network,
    bytes: impl AsRef<[u8]>,
    set: impl FnOnce(&mut OrderOptions),
) -> Result<OrderTable, InputError> {
    let mut options = OrderOptions::default();
    set(&mut options);
    read_orders(&Folder::with(&[("orders", bytes)]).path("orders"), network, &options)
}

/// Reads orders on the built-in grid.
pub(crate) fn orders(bytes: impl AsRef<[u8]>) -> Result<OrderTable, InputError> {
    orders_on(&grid(), bytes, |_| {})
}

pub(crate) fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// Each edge as `from>to`, sorted.
pub(crate) fn streets(network: &Network) -> String {
    let name = |node| &network.node(node).name;
    let mut all: Vec<_> =
        network.edges().iter().map(|edge| format!("{}>{}", name(edge.from), name(edge.to))).collect();
    all.sort();
    all.join(" ")
}

/// The length of all edges together, to the metre.
pub(crate) fn metres(network: &Network) -> f64 {
    network.edges().iter().map(|edge| edge.length_m).sum::<f64>().round()
}

#[track_caller]
pub(crate) fn edge<'a>(network: &'a Network, from: &str, to: &str) -> &'a Edge {
    let ends = (network.find(from), network.find(to));
    network
        .edges()
        .iter()
        .find(|edge| (Some(edge.from), Some(edge.to)) == ends)
        .expect("there is such an edge")
}

#[track_caller]
pub(crate) fn assert_says(remarks: &[String], words: &str) {
    assert!(remarks.iter().any(|remark| remark.contains(words)), "no {words:?} in {remarks:#?}");
}

/// Asserts an error whose faults each name their file and say what to do, and whose text has all `words`.
#[track_caller]
pub(crate) fn assert_refused<T: Debug>(result: Result<T, InputError>, words: &[&str]) {
    let error = result.unwrap_err();
    assert!(error.faults().iter().all(|fault| fault.file.is_some() && fault.help.is_some()), "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in:\n{error}");
    }
}
