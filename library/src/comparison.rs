//! The same orders under each way of working.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use platoon_report::text;
use platoon_results::{Comparison, Variant};
use platoon_sim::{Groups, OutFolder, Watcher};

use crate::{Canceller, Error, Simulation};

/// How many runs of a study are done.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    pub done: usize,
    pub runs: usize,
}

/// A finished comparison.
pub struct Compared(pub Comparison);

#[doc(hidden)]
impl Simulation {
    /// Runs `seeds` seeds under each way of working, and with `coalitions` each group of providers too.
    pub fn compare(
        self,
        seeds: u64,
        coalitions: bool,
        canceller: &Canceller,
        progress: &(dyn Fn(Tally) + Sync),
    ) -> Result<Compared, Error> {
        let groups = coalitions.then(|| Groups::of(&self.inner)).transpose()?;
        let simulations = self.over_seeds(seeds)?;
        let runs = simulations.len() * (Variant::ALL.len() + groups.as_ref().map_or(0, Groups::runs));
        let done = AtomicUsize::new(0);
        let watcher = Watcher {
            progress: &|more| progress(Tally { done: done.fetch_add(more, Ordering::Relaxed) + more, runs }),
            is_cancelled: &|| canceller.check().is_err(),
        };
        (watcher.progress)(0);
        let mut comparison = platoon_sim::compare_watched(&simulations, &watcher)?.ok_or(Error::Cancelled)?;
        if let Some(groups) = groups {
            comparison.coalitions = Some(groups.run(&simulations, &watcher)?.ok_or(Error::Cancelled)?);
        }
        Ok(Compared(comparison))
    }
}

impl Compared {
    /// Writes a comparison's folder, and gives the names of its files.
    pub fn save(&self, folder: &Path) -> Result<Vec<String>, Error> {
        let fill = |folder: &mut OutFolder| {
            folder.write_comparison(&self.0)?;
            folder.write("report.html", |out| platoon_report::comparison_page(&self.0, out))
        };
        OutFolder::replace(folder, fill).map_err(Error::of)
    }

    /// Writes the tables and notes for a terminal.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let comparison = &self.0;
        writeln!(out, "{}\n\n{}\n", text::savings(comparison), text::methods(comparison))?;
        if let Some(found) = text::coalitions(comparison) {
            for table in [&found.pairs, &found.shares, &found.leavers] {
                writeln!(out, "{table}\n")?;
            }
            found.verdict.iter().chain(&found.notes).try_for_each(|line| writeln!(out, "{line}"))?;
        }
        match comparison.seeds.len() {
            1 => writeln!(out, "One seed, so there are no intervals."),
            seeds => writeln!(out, "Means over {seeds} seeds, with 95% intervals."),
        }?;
        text::comparison_notes(comparison).iter().try_for_each(|note| writeln!(out, "{note}"))
    }
}
