//! The reports that are not yet in a finished folder, kept on the operator's disk. There is a file for each
//! day, and a checkpoint that says how much of each file counts.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use platoon_model::protocol::{decode, encode};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::audit::Mismatch;
use crate::records::Report;

const FORMAT: &str = "platoon-spool/1";
const CHECKPOINT: &str = "checkpoint";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Item {
    Report(Report),
    Mismatch(Mismatch),
}

/// What one day has so far.
#[derive(Default, Clone, Serialize, Deserialize)]
struct Day {
    /// How much of its file counts.
    bytes: u64,
    /// What comes after that. Each item has its length before it.
    #[serde(skip)]
    unwritten: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<D, S> {
    format: String,
    days: D,
    state: S,
}

pub(super) struct Spool {
    folder: PathBuf,
    days: BTreeMap<u64, Day>,
    /// Days whose files can go once the checkpoint no longer names them.
    removed: Vec<u64>,
    /// The lease does not keep an operator that has lost it from writing here for a moment longer.
    lock: Option<File>,
}

/// One day as it was at some moment, for another thread to read.
pub(super) struct Excerpt {
    pub(super) day: u64,
    file: PathBuf,
    content: Day,
}

impl Spool {
    pub(super) fn folder(out: &Path, city: &str) -> PathBuf {
        out.join(format!(".platoon-{city}"))
    }

    /// With the state of its last checkpoint, if it has one.
    pub(super) fn open<S: DeserializeOwned>(folder: PathBuf) -> anyhow::Result<(Self, Option<S>)> {
        #[derive(Deserialize)]
        struct Version {
            format: String,
        }
        let file = folder.join(CHECKPOINT);
        let mut spool = Self { folder, days: BTreeMap::new(), removed: Vec::new(), lock: None };
        let is_taken = spool.lock().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock);
        let folder = spool.folder.display();
        ensure!(!is_taken, "another `platoon live` is using {folder}\n  help: stop it first");
        if !file.is_file() {
            return Ok((spool, None));
        }
        let read = || {
            let bytes = fs::read(&file)?;
            let Version { format } = decode(&bytes)?;
            ensure!(format == FORMAT, "it has the format {format:?}, which needs a later platoon");
            Ok(decode(&bytes)?)
        };
        let Checkpoint { days, state, .. } = read().with_context(|| format!("reading {}", file.display()))?;
        spool.days = days;
        Ok((spool, Some(state)))
    }

    fn lock(&mut self) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        if self.lock.is_none() {
            let file = File::create(self.folder.join("lock"))?;
            // Some file systems have no locks.
            if let Err(busy @ fs::TryLockError::WouldBlock) = file.try_lock() {
                return Err(busy.into());
            }
            self.lock = Some(file);
        }
        Ok(())
    }

    pub(super) fn add(&mut self, day: u64, item: &Item) {
        let (unwritten, bytes) = (&mut self.days.entry(day).or_default().unwritten, encode(item));
        unwritten.extend((bytes.len() as u32).to_be_bytes());
        unwritten.extend(bytes);
    }

    pub(super) fn days(&self) -> impl Iterator<Item = u64> {
        self.days.keys().copied()
    }

    pub(super) fn excerpts(&self, before: u64) -> Vec<Excerpt> {
        let excerpt =
            |(&day, content): (&u64, &Day)| Excerpt { day, file: self.file(day), content: content.clone() };
        self.days.range(..before).map(excerpt).collect()
    }

    pub(super) fn remove_before(&mut self, day: u64) {
        let later = self.days.split_off(&day);
        self.removed.extend(std::mem::replace(&mut self.days, later).into_keys());
    }

    fn file(&self, day: u64) -> PathBuf {
        self.folder.join(format!("day-{day}"))
    }

    /// When this has worked, `state` and all items so far outlast a power cut.
    pub(super) fn checkpoint(&mut self, state: &impl Serialize) -> io::Result<()> {
        self.lock()?;
        for number in self.days.keys().copied().collect::<Vec<_>>() {
            let path = self.file(number);
            let Some(day) = self.days.get_mut(&number).filter(|day| !day.unwritten.is_empty()) else {
                continue;
            };
            let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
            file.seek(SeekFrom::Start(day.bytes))?;
            file.write_all(&day.unwritten)?;
            file.sync_data()?;
            day.bytes += std::mem::take(&mut day.unwritten).len() as u64;
        }
        let draft = self.folder.join("draft");
        let mut file = File::create(&draft)?;
        file.write_all(&encode(&Checkpoint { format: FORMAT.into(), days: &self.days, state }))?;
        file.sync_data()?;
        fs::rename(draft, self.folder.join(CHECKPOINT))?;
        sync(&self.folder);
        for day in std::mem::take(&mut self.removed) {
            let _ = fs::remove_file(self.file(day));
        }
        Ok(())
    }
}

/// Puts a file or a folder's list on the disk, where the system allows that.
pub(super) fn sync(path: &Path) {
    let _ = File::open(path).and_then(|file| file.sync_all());
}

impl Excerpt {
    pub(super) fn read(&self, items: &mut Vec<Item>) -> anyhow::Result<()> {
        let Day { bytes, unwritten } = &self.content;
        let mut read = || {
            let stored: Box<dyn Read> =
                if *bytes > 0 { Box::new(File::open(&self.file)?) } else { Box::new(io::empty()) };
            let mut all = BufReader::new(stored.take(*bytes)).chain(&unwritten[..]);
            let (mut left, mut length, mut item) = (bytes + unwritten.len() as u64, [0; 4], Vec::new());
            while left > 0 {
                all.read_exact(&mut length)?;
                let size = u32::from_be_bytes(length);
                left = left.checked_sub(4 + u64::from(size)).context("it is damaged")?;
                item.resize(size as usize, 0);
                all.read_exact(&mut item)?;
                items.push(decode(&item)?);
            }
            anyhow::Ok(())
        };
        read().with_context(|| format!("reading {}", self.file.display()))
    }
}
