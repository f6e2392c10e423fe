//! A scenario under every combination of some values.
//!
//! This process reads all inputs, and makes a job of each run. Its own threads or workers on NATS play the
//! jobs, and each result is kept under a digest of its job. So the table does not depend on who played what.

mod axis;
mod cache;
mod grid;
mod job;
mod loader;
mod local;
mod queue;
mod remote;
mod session;
pub mod worker;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use platoon_library::{Canceller, Error, Scenario, Tally};
use platoon_results::Sweep;
use platoon_sim::OutFolder;

pub use axis::Axis;
use cache::RunCache;
use grid::Grid;
use loader::Loader;
pub use remote::Remote;

pub const RESUME_HELP: &str = "the finished runs are kept, and the same command goes on with the others";

/// What to vary, and where to run it.
pub struct Options {
    pub axes: Vec<Axis>,
    /// How many seeds, counting up from the scenario's.
    pub seeds: u64,
    /// The share of the cost that platoons must save to pay.
    pub hurdle: f64,
    /// The folder that keeps the finished runs.
    pub out: PathBuf,
    /// How many runs this process plays at once; by default one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// With this, workers play them.
    pub remote: Option<Remote>,
}

/// What a sweep has to say on the way.
pub enum Event {
    Progress(Tally),
    Note(String),
    Warning(String),
}

type Listener<'a> = &'a (dyn Fn(Event) + Sync);

pub struct Swept(pub Sweep);

/// Plays the runs that `options.out` does not hold yet.
/// A run that fails is no error, unless bad input lets none of them start.
pub fn run(
    scenario: &Scenario,
    options: &Options,
    canceller: &Canceller,
    listener: Listener,
) -> Result<Swept, Error> {
    let grid = Grid::new(scenario, &options.axes, options.seeds)?;
    OutFolder::probe(&options.out)?;
    let cache = RunCache::new(&grid, &options.out, listener);
    let loader = Loader::new(&grid, &cache, canceller);
    match &options.remote {
        Some(remote) => remote.play(loader, &cache, canceller, listener),
        None => local::play(loader, &cache, cores(options.jobs), canceller),
    }?;
    canceller.check()?;
    cache.into_sweep(options.hurdle).map(Swept)
}

fn cores(wanted: Option<NonZeroUsize>) -> usize {
    wanted.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

impl Swept {
    /// Writes the tables and the page, and gives their names.
    pub fn save(&self, folder: &Path) -> Result<Vec<String>, Error> {
        let fill = |folder: &mut OutFolder| {
            folder.write_sweep(&self.0)?;
            folder.write("report.html", |out| platoon_report::sweep_page(&self.0, out))
        };
        OutFolder::replace(folder, fill).map_err(Error::of)
    }

    /// Writes the table and notes for a terminal.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let text = platoon_report::text::sweep(&self.0);
        writeln!(out, "{}\n", text.table)?;
        text.verdict.iter().chain(&text.notes).try_for_each(|line| writeln!(out, "{line}"))
    }
}
