//! Writes a cluster's files, and keeps whatever stood in their place.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Context;
use platoon_input::{self as input, Fault, InputError};

const REPLACED: &str = "replaced";

pub(crate) struct Folder {
    path: PathBuf,
    /// Where the files go that this writing replaces.
    attic: PathBuf,
    replaced: usize,
}

impl Folder {
    /// Takes a folder that is new or empty, or that holds the file `mark` of an earlier writing.
    pub(crate) fn open(path: &Path, mark: &str) -> Result<Self, InputError> {
        let refuse = |cause: String| Fault::new(cause).in_file(path).help("give --out a new folder");
        let entries = fs::create_dir_all(path).and_then(|()| fs::read_dir(Path::new(".").join(path)));
        let mut entries = entries.map_err(|error| refuse(format!("the folder cannot be made: {error}")))?;
        if entries.next().is_some() && !path.join(mark).exists() {
            return Err(refuse("this folder holds other files than a cluster's".into()).into());
        }
        let mut attics = (1_u64..).map(|number| path.join(REPLACED).join(number.to_string()));
        let attic = attics.find(|attic| !attic.exists()).unwrap_or_default();
        Ok(Self { path: path.to_owned(), attic, replaced: 0 })
    }

    /// Makes a folder that only its owner can enter. The files in it stay readable, since a
    /// container gets them one by one and has a user of its own.
    pub(crate) fn close_to_others(&self, name: &str) -> anyhow::Result<()> {
        let path = self.path.join(name);
        fs::create_dir_all(&path)
            .and_then(|()| set_mode(&path, 0o700))
            .with_context(|| path.display().to_string())
    }

    pub(crate) fn write(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
        self.replace(name, bytes.as_ref(), 0o644)
    }

    pub(crate) fn write_program(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
        self.replace(name, bytes.as_ref(), 0o755)
    }

    /// Writes a file unless it is there and holds something.
    pub(crate) fn write_once(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
        if fs::metadata(self.path.join(name)).is_ok_and(|found| found.len() > 0) {
            return Ok(());
        }
        self.write(name, bytes)
    }

    /// Where the replaced files went, and how many they are.
    pub(crate) fn replaced(self) -> Option<(PathBuf, usize)> {
        (self.replaced > 0).then_some((self.attic, self.replaced))
    }

    fn replace(&mut self, name: &str, bytes: &[u8], mode: u32) -> anyhow::Result<()> {
        let path = self.path.join(name);
        let named = || path.display().to_string();
        match fs::read(&path) {
            Ok(earlier) if earlier == bytes => return set_mode(&path, mode).with_context(named),
            Ok(earlier) => {
                self.close_to_others(REPLACED)?;
                let kept = self.attic.join(name);
                input::write_atomically(&kept, |out| out.write_all(&earlier))
                    .with_context(|| kept.display().to_string())?;
                self.replaced += 1;
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).with_context(named),
        }
        input::write_atomically(&path, |out| out.write_all(bytes))
            .and_then(|()| set_mode(&path, mode))
            .with_context(named)
    }
}

#[cfg(unix)]
pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode))
}

#[cfg(not(unix))]
pub(crate) fn set_mode(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}
