//! Where a run keeps its long lists until they are written.

use std::io;
use std::path::{Path, PathBuf};

use platoon_results::{Log, Recording};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Debug, Clone)]
pub enum Storage {
    Memory,
    /// In files with no name, on the disk that this folder is or will be on. They go with the process.
    Near(PathBuf),
}

impl Storage {
    pub(super) fn recording(&self) -> io::Result<Recording> {
        let (legs, platoons, ledger, negotiations) = (self.log()?, self.log()?, self.log()?, self.log()?);
        Ok(Recording { legs, platoons, ledger, negotiations, moves: self.log()?, ..Recording::default() })
    }

    fn log<T: Serialize + DeserializeOwned>(&self) -> io::Result<Log<T>> {
        let Self::Near(folder) = self else { return Ok(Log::default()) };
        tempfile::tempfile_in(nearest_existing(folder)).map(Log::backed_by)
    }
}

/// `path`, or the innermost folder around it that exists.
pub(crate) fn nearest_existing(path: &Path) -> &Path {
    path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."))
}
