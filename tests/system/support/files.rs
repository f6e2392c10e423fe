//! Where the tests find, put and read files.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::command::finish;

/// The checkout.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The full path of a file in the outside data.
pub(crate) fn data(path: &str) -> String {
    let folder = std::env::var("PLATOON_DATA").expect("PLATOON_DATA names the folder of outside data");
    root().join(folder).join(path).to_str().unwrap().to_owned()
}

pub(crate) type Row = BTreeMap<String, String>;

pub(crate) fn scratch_with(files: &[(&str, &str)]) -> TempDir {
    let scratch = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| write(scratch.path(), name, text));
    scratch
}

/// A folder with the files that a release wrote.
pub(crate) fn released(commit: &str) -> TempDir {
    let (scratch, archive) = (scratch_with(&[]), data(&format!("released/{commit}.tar.gz")));
    finish(Command::new("tar").args(["xzf", &archive, "-C"]).arg(scratch.path())).ok();
    scratch
}

pub(crate) fn read_table(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// What a fresh clone holds, and what is about to be committed.
pub(crate) fn fresh_clone() -> TempDir {
    let clone = tempfile::tempdir().unwrap();
    let list = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
    let files = finish(Command::new("git").current_dir(root()).args(list)).ok().stdout;
    for name in files.split('\0').filter(|name| root().join(name).is_file()) {
        let copy = clone.path().join(name);
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(root().join(name), copy).unwrap();
    }
    clone
}

pub(crate) fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

pub(crate) fn write(folder: &Path, name: &str, content: impl ToString) {
    fs::write(folder.join(name), content.to_string()).unwrap();
}

pub(crate) fn read_json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

pub(crate) fn read_json_lines(path: &Path) -> Vec<Value> {
    fs::read_to_string(path).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
