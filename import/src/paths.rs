//! The names of files, and the files of a folder.

use std::fs;
use std::path::{Path, PathBuf};

use platoon_input::{Fault, InputError};

/// The last part of a path.
pub(crate) fn name_of(path: &Path) -> String {
    let whole = path.file_name().map_or_else(|| fs::canonicalize(path).unwrap_or_default(), PathBuf::from);
    whole.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// A file's name in lower case, as it would be once unpacked.
pub(crate) fn plain_name(path: &Path) -> String {
    let name = name_of(path).to_lowercase();
    name.strip_suffix(".gz").or(name.strip_suffix(".bz2")).unwrap_or(&name).to_owned()
}

/// The files of a folder, by name, without hidden ones and the compressed copies of others.
pub(crate) fn files_in(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let entries = fs::read_dir(Path::new(".").join(folder))
        .map_err(|error| Fault::new(format!("the folder cannot be read: {error}")).in_file(folder))?;
    let mut files: Vec<_> = entries
        .filter_map(|entry| Some(folder.join(entry.ok()?.file_name())))
        .filter(|path| path.is_file() && !name_of(path).starts_with('.'))
        .filter(|path| plain_name(path) == name_of(path).to_lowercase() || !path.with_extension("").is_file())
        .collect();
    files.sort();
    Ok(files)
}
