//! Lets one writer at a time into a folder of results.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

thread_local! {
    /// The folders that this thread holds, and would otherwise wait for itself to leave.
    static HELD: RefCell<Vec<PathBuf>> = const { RefCell::new(Vec::new()) };
}

/// While it lives, other processes and threads wait with their results for this folder.
#[derive(Debug)]
pub struct FolderLock {
    held: Option<(PathBuf, File)>,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl FolderLock {
    /// Makes the folder if there is none, and waits for its turn.
    pub fn take(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let folder = fs::canonicalize(folder)?;
        if HELD.with_borrow(|held| held.contains(&folder)) {
            return Ok(Self { held: None, _stays_on_its_thread: PhantomData });
        }
        // A lock on the folder itself leaves no file behind, but Windows and NFS give none.
        let file = File::open(&folder).and_then(|file| file.lock().map(|()| file)).or_else(|_| {
            let file = File::create(folder.join(".platoon-lock"))?;
            file.lock().unwrap_or_else(|error| tracing::debug!(%error, "this file system has no locks"));
            io::Result::Ok(file)
        })?;
        HELD.with_borrow_mut(|held| held.push(folder.clone()));
        Ok(Self { held: Some((folder, file)), _stays_on_its_thread: PhantomData })
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if let Some((folder, file)) = &self.held {
            // A child that another thread is starting shares the file for a moment.
            let _ = file.unlock();
            HELD.with_borrow_mut(|held| held.retain(|other| other != folder));
        }
    }
}
