//! The names of files, and the files of a folder.

use std::fs;
use std::path::{Path, PathBuf};

use platoon_common::input::{Fault, InputError};

/// The last part of a path.
pub(crate) fn name_of(path: &Path) -> String {
    let whole = path.file_name().map_or_else(|| fs::canonicalize(path).unwrap_or_default(), PathBuf::from);
    whole.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The files of a folder that are not hidden, by name.
pub(crate) fn files_in(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let entries = fs::read_dir(Path::new(".").join(folder))
        .map_err(|error| Fault::new(format!("the folder cannot be read: {error}")).in_file(folder))?;
    let mut files: Vec<_> = entries
        .filter_map(|entry| Some(folder.join(entry.ok()?.file_name())))
        .filter(|path| path.is_file() && !name_of(path).starts_with('.'))
        .collect();
    files.sort();
    Ok(files)
}
