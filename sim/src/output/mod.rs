//! The folder that a run or a comparison leaves. `docs/outputs.md` describes its files.

mod lock;
mod studies;
mod tables;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use platoon_input::{Fault, InputError};
use platoon_model::Network;
use platoon_model::units::{Time, rounded};
use platoon_results::{Comparison, DrivenLeg, Log, Recording};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::recorder::nearest_existing;
pub use lock::FolderLock;
pub use tables::text as spreadsheet_text;

const TRIPS: &str = "trips.csv";
const PLATOONS: &str = "platoons.csv";
const LEDGER: &str = "ledger.csv";
const MOVES: &str = "moves.csv";

/// Files that are written apart, and replace earlier results only once they are all complete.
#[derive(Debug)]
pub struct OutFolder {
    path: PathBuf,
    staging: tempfile::TempDir,
    written: Vec<String>,
    outdated: Vec<String>,
}

impl OutFolder {
    /// The tables of a run. A table of orders or of traffic may well have such a name too.
    pub const RUN_TABLES: &[&str] = &[TRIPS, PLATOONS, LEDGER, MOVES];

    /// Checks that results could be written to `path`, and leaves no trace. Call it before a long run.
    pub fn probe(path: &Path) -> Result<(), InputError> {
        let existing = nearest_existing(path);
        let probed = if existing.is_dir() {
            tempfile::tempfile_in(existing).map(drop)
        } else {
            Err(io::Error::other("it is a file"))
        };
        probed.map_err(|error| {
            let fault = Fault::new(format!("results cannot be written here: {error}")).in_file(existing);
            fault.help("give --out a folder that you may write to").into()
        })
    }

    /// Has `fill` write new results for `path`, moves them into place, and gives their names. Where several
    /// write to one folder at once, it ends up with the files of one of them.
    pub fn replace(
        path: &Path,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> anyhow::Result<Vec<String>> {
        let replace = || {
            let mut folder = Self::open(path)?;
            fill(&mut folder)?;
            folder.commit()
        };
        replace().with_context(|| format!("writing to {}", path.display()))
    }

    fn open(path: &Path) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        let staging = tempfile::Builder::new().prefix(".platoon-").tempdir_in(path)?;
        Ok(Self { path: path.to_owned(), staging, written: Vec::new(), outdated: Vec::new() })
    }

    pub fn write(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.path.join(name).is_dir() {
            return Err(io::Error::other(format!("{name} is a folder")));
        }
        let mut out = BufWriter::with_capacity(1 << 16, File::create(self.staging.path().join(name))?);
        write(&mut out)?;
        self.written.push(name.into());
        out.flush()
    }

    /// Notes that an earlier run's file of this name has no successor, and would mislead beside the new ones.
    pub fn outdate(&mut self, name: &str) {
        self.outdated.push(name.into());
    }

    pub fn write_recording(&mut self, network: &Network, recording: &Recording) -> io::Result<()> {
        self.write_table(TRIPS, |out| tables::trips(network, recording, out))?;
        if recording.summary.fleets.is_empty() {
            self.outdate(MOVES);
        } else {
            self.write_table(MOVES, |out| tables::moves(network, recording, out))?;
        }
        self.write_table(PLATOONS, |out| tables::platoons(network, &recording.platoons, out))?;
        self.write_table(LEDGER, |out| tables::ledger(network, &recording.ledger, out))?;
        let rounded = |leg: &DrivenLeg| {
            let [depart, arrive] = [leg.depart_s, leg.arrive_s].map(to_microseconds);
            DrivenLeg::new(leg.pods.clone(), leg.edges.clone(), depart, arrive)
        };
        self.write("legs.jsonl", |out| json_lines(&recording.legs, rounded, out))?;
        self.write("negotiations.jsonl", |out| json_lines(&recording.negotiations, Clone::clone, out))?;
        self.write("summary.json", |out| json(&recording.summary, out))
    }

    /// Writes a CSV file. Without a byte-order mark Excel garbles `Müller`, and plain ASCII needs
    /// none, so a table that turns out to need one is written a second time.
    fn write_table(
        &mut self,
        name: &str,
        write: impl Fn(&mut dyn Write) -> io::Result<bool>,
    ) -> io::Result<()> {
        let mut is_ascii = true;
        self.write(name, |out| write(out).map(|plain| is_ascii = plain))?;
        if is_ascii {
            return Ok(());
        }
        self.written.pop();
        self.write(name, |out| out.write_all("\u{feff}".as_bytes()).and_then(|()| write(out)).map(drop))
    }

    pub fn write_comparison(&mut self, comparison: &Comparison) -> io::Result<()> {
        self.write_table("comparison.csv", |out| tables::comparison(&comparison.rows, out))?;
        self.write_coalitions(comparison.coalitions.as_ref())?;
        self.write("comparison.json", |out| json(comparison, out))
    }

    fn commit(self) -> io::Result<Vec<String>> {
        let _lock = FolderLock::take(&self.path)?;
        for name in &self.written {
            fs::rename(self.staging.path().join(name), self.path.join(name))?;
        }
        let mut outdated =
            self.outdated.iter().map(|name| self.path.join(name)).filter(|path| path.is_file());
        outdated.try_for_each(fs::remove_file)?;
        Ok(self.written)
    }
}

fn to_microseconds(time: Time) -> Time {
    Time(rounded(time.0, 6))
}

fn json(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    out.write_all(b"\n")
}

fn json_lines<T: Serialize + DeserializeOwned>(
    rows: &Log<T>,
    printed: impl Fn(&T) -> T,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut line = Vec::new();
    rows.each(|row| {
        line.clear();
        serde_json::to_writer(&mut line, &printed(row))?;
        line.push(b'\n');
        out.write_all(&line)
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn writers_that_finish_together_leave_the_files_of_one_of_them() {
        let (folder, ready) = (tempfile::tempdir().unwrap(), Barrier::new(2));
        let write = |writer: usize| {
            // In opposite orders, so that any overlap shows.
            let names = (0..40).map(|index: usize| index.abs_diff(39 * writer).to_string());
            let fill = |out: &mut OutFolder| {
                names.into_iter().try_for_each(|name| out.write(&name, |file| write!(file, "{writer}")))?;
                ready.wait();
                Ok(())
            };
            OutFolder::replace(folder.path(), fill).unwrap();
        };
        for _ in 0..30 {
            std::thread::scope(|threads| {
                threads.spawn(|| write(0));
                write(1);
            });
            let files = fs::read_dir(&folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
            assert_eq!(files.collect::<std::collections::BTreeSet<_>>().len(), 1);
        }
    }
}
