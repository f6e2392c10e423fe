//! Takes the reports from their stream to the spool, and from there into folders of results.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use platoon_model::Order;
use platoon_model::units::Time;
use platoon_model::world::{Change, Traffic};
use platoon_nats::Record;
use platoon_results::Summary;
use platoon_sim::Simulation;
use serde::{Deserialize, Serialize};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use super::collector::{Collector, Taken};
use super::results::{self, Results};
use super::spool::{self, Excerpt, Item, Spool};
use crate::messages::Backlog;
use crate::records::{Report, Reports};
use crate::wire;

const DAY_S: f64 = 86_400.0;
/// The least time between two writings of folders, and how many times as long as the last one took.
const REST: Duration = Duration::from_secs(2);
const REST_FACTOR: u32 = 2;
/// So many mismatches are logged one by one.
const MAX_LOGGED: usize = 100;

/// Writes results into a folder. It is called on another thread.
pub type Save = Arc<dyn Fn(&Path, Results) -> anyhow::Result<Saved> + Send + Sync>;

pub struct Saved {
    pub summary: Summary,
    pub files: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    /// The next record of the stream of reports.
    pub(super) cursor: u64,
    /// Where its days go, within the folder for results.
    folder: String,
    /// Earlier days take no more reports. One that comes late goes into this.
    first_open_day: u64,
    pub(super) collector: Collector,
    pub(super) mismatches: usize,
    pub(super) changes: Vec<Change>,
}

/// For each provider, the record of its log before which its journal has nothing that is not also elsewhere.
#[derive(Clone)]
pub(super) struct Coverage {
    read: Vec<u64>,
    pub(super) spooled: Vec<u64>,
    pub(super) in_folders: Vec<u64>,
    /// The same for the stream of reports and the spool.
    pub(super) reports: u64,
}

/// Folders that another thread is writing.
pub(super) struct Job {
    /// Gives the orders that were still open at the end of the last whole day.
    pub(super) thread: JoinHandle<anyhow::Result<Vec<Order>>>,
    started: Instant,
    /// The days before this one are whole.
    first_open_day: u64,
    /// If it writes the open days too.
    covers: Option<Vec<u64>>,
}

pub(super) struct Archive {
    simulation: Simulation,
    traffic: Traffic,
    save: Save,
    city: String,
    out: PathBuf,
    /// False for a city that runs for ever and has never had a folder that it could write to.
    pub(super) keeps_results: bool,
    spool: Spool,
    pub(super) state: State,
    pub(super) coverage: Coverage,
    is_dirty: bool,
    pub(super) job: Option<Job>,
    next_job: Instant,
    /// What keeps the spool, and the folders, from being written.
    pub(super) faults: [Option<String>; 2],
}

impl Archive {
    /// `first_report` is where the city begins in the stream of reports.
    pub(super) fn open(
        simulation: &Simulation,
        (out, save): (&Path, Save),
        (city, first_report): (String, u64),
        is_forever: bool,
    ) -> anyhow::Result<Self> {
        let (mut spool, state) = Spool::open(Spool::folder(out, &city))?;
        let is_new = state.is_none();
        // Days that were written from a spool which has been lost must not be replaced.
        let mut folders = std::iter::once(city.clone()).chain((2..).map(|number| format!("{city}-{number}")));
        let state = state.unwrap_or_else(|| State {
            folder: folders.find(|name| !out.join(name).is_dir()).unwrap_or_default(),
            cursor: first_report,
            first_open_day: 0,
            collector: Collector::new(simulation),
            mismatches: 0,
            changes: Vec::new(),
        });
        let obstacle = (is_new && is_forever).then(|| spool.checkpoint(&state).err()).flatten();
        if let Some(error) = &obstacle {
            tracing::warn!("no day's results are written, since {} is not writable: {error}", out.display());
        }
        let none = vec![0; simulation.providers().len()];
        Ok(Self {
            traffic: simulation.as_run(Vec::new(), &state.changes).world().traffic(),
            simulation: simulation.clone(),
            save,
            city,
            out: out.into(),
            keeps_results: obstacle.is_none(),
            spool,
            coverage: Coverage {
                read: none.clone(),
                spooled: none.clone(),
                in_folders: none,
                reports: state.cursor,
            },
            state,
            is_dirty: true,
            job: None,
            next_job: Instant::now(),
            faults: [None, None],
        })
    }

    pub(super) fn note_changes(&mut self, changes: &[Change]) {
        if changes.len() > self.state.changes.len() {
            self.state.changes = changes.to_vec();
            self.traffic = self.simulation.as_run(Vec::new(), changes).world().traffic();
            self.is_dirty = true;
        }
    }

    /// Shows `watch` each report that is new and sound. None is dated after `latest`.
    pub(super) fn add(&mut self, record: &Record, latest: Time, mut watch: impl FnMut(&Taken)) {
        (self.state.cursor, self.is_dirty) = (record.sequence + 1, true);
        let Some(reports) = wire::read::<Reports>(record).filter(|reports| reports.city == self.city) else {
            return;
        };
        for taken in self.state.collector.add(&record.subject, reports, (&self.simulation, &self.traffic)) {
            watch(&taken);
            self.file(taken.time.map(|time| time.min(latest)), &Item::Report(taken.report));
        }
        self.file_mismatches();
    }

    fn file(&mut self, time: Option<Time>, item: &Item) {
        let day = time.map_or(0, day_of);
        if self.keeps_results {
            self.spool.add(day.max(self.state.first_open_day), item);
        }
        self.is_dirty = true;
    }

    fn file_mismatches(&mut self) {
        for mismatch in self.state.collector.audit.take_found() {
            self.state.mismatches += 1;
            if self.state.mismatches <= MAX_LOGGED {
                tracing::error!("at {:.0} s {}", mismatch.time_s.0, mismatch.text);
            }
            self.file(None, &Item::Mismatch(mismatch));
        }
    }

    /// Takes what the providers last said of their books. `margin_s` allows for its age, and for their clocks.
    pub(super) fn note_backlogs(&mut self, backlogs: &[Option<Backlog>], margin_s: f64) {
        let mut booked_until = Time(f64::MAX);
        for (index, (name, backlog)) in self.simulation.providers().iter().zip(backlogs).enumerate() {
            let count = self.state.collector.count_of(name);
            if let Some(backlog) = backlog.filter(|backlog| count >= backlog.settled_reports) {
                self.coverage.read[index] = self.coverage.read[index].max(backlog.settled);
            }
            let current = backlog.filter(|backlog| count >= backlog.reports);
            booked_until = booked_until.min(current.map_or(Time(f64::MIN), |it| it.booked_until - margin_s));
        }
        self.settle(booked_until);
    }

    fn settle(&mut self, time: Time) {
        self.state.collector.audit.settle(time);
        self.file_mismatches();
    }

    pub(super) fn checkpoint(&mut self) {
        if !self.keeps_results {
            return;
        } else if self.is_dirty {
            let fault = self.spool.checkpoint(&self.state).err();
            self.faults[0] =
                fault.map(|error| format!("reports cannot be kept in {}: {error}", self.out.display()));
            self.is_dirty = self.faults[0].is_some();
        }
        if !self.is_dirty {
            self.coverage.spooled.clone_from(&self.coverage.read);
            self.coverage.reports = self.state.cursor;
        }
    }

    /// Every report of a day that ended before `time` has been read.
    pub(super) fn close_days(&mut self, time: Time) {
        self.state.first_open_day = self.state.first_open_day.max(day_of(time));
    }

    /// Begins to write the days that are whole. If the journal of one of the `crowded` providers could then
    /// be trimmed, it also writes what the open days have so far.
    pub(super) fn start_job(&mut self, crowded: &[usize]) {
        let Coverage { read, in_folders, .. } = &self.coverage;
        let so_far =
            self.keeps_results && crowded.iter().any(|&provider| read[provider] > in_folders[provider]);
        let has_whole_day = self.spool.days().next().is_some_and(|day| day < self.state.first_open_day);
        if self.job.is_none() && Instant::now() >= self.next_job && (so_far || has_whole_day) {
            self.job = Some(self.write_days(so_far));
        }
    }

    pub(super) fn write_days(&self, so_far: bool) -> Job {
        let first_open_day = self.state.first_open_day;
        let excerpts = self.spool.excerpts(if so_far { u64::MAX } else { first_open_day });
        let (simulation, save) = (self.as_changed(), self.save.clone());
        let folder = self.out.join(&self.state.folder);
        let write = move || {
            let (mut open, mut carried) = (Vec::new(), Vec::new());
            for excerpt in &excerpts {
                let results;
                (results, open) = assemble(&simulation, open, std::slice::from_ref(excerpt))?;
                if !results.is_empty() {
                    write(&save, &folder.join(format!("day-{:04}", excerpt.day + 1)), results)?;
                }
                if excerpt.day < first_open_day {
                    carried.clone_from(&open);
                }
            }
            Ok(carried)
        };
        let covers = so_far.then(|| self.coverage.read.clone());
        Job { thread: spawn_blocking(write), started: Instant::now(), first_open_day, covers }
    }

    pub(super) fn end_job(&mut self, job: Job, outcome: anyhow::Result<Vec<Order>>) {
        self.next_job = Instant::now() + REST.max(job.started.elapsed() * REST_FACTOR);
        self.faults[1] =
            outcome.as_ref().err().map(|error| format!("a day's results cannot be written: {error:#}"));
        let Ok(carried) = outcome else { return };
        self.spool.remove_before(job.first_open_day);
        for order in carried {
            self.spool.add(job.first_open_day, &Item::Report(Report::Order(order.into())));
        }
        self.is_dirty = true;
        if let Some(covers) = job.covers {
            self.coverage.in_folders = covers;
        }
    }

    /// Writes all that is left as the results of a city that has ended.
    pub(super) fn write_results(&mut self) -> JoinHandle<anyhow::Result<Saved>> {
        self.settle(Time(f64::INFINITY));
        self.checkpoint();
        let (simulation, save, out) = (self.as_changed(), self.save.clone(), self.out.clone());
        let excerpts = self.spool.excerpts(u64::MAX);
        spawn_blocking(move || write(&save, &out, assemble(&simulation, Vec::new(), &excerpts)?.0))
    }

    fn as_changed(&self) -> Simulation {
        self.simulation.as_run(self.simulation.orders().to_vec(), &self.state.changes)
    }
}

fn day_of(time: Time) -> u64 {
    (time.0 / DAY_S) as u64
}

/// The results of some days, and the orders that are still open after them. `open` were so before them.
fn assemble(
    simulation: &Simulation,
    open: Vec<Order>,
    days: &[Excerpt],
) -> anyhow::Result<(Results, Vec<Order>)> {
    let mut items: Vec<_> = open.into_iter().map(|order| Item::Report(Report::Order(order.into()))).collect();
    days.iter().try_for_each(|day| day.read(&mut items))?;
    results::assemble(simulation, items)
}

/// The files are on the disk when it returns, since the streams may then drop what they hold.
fn write(save: &Save, folder: &Path, results: Results) -> anyhow::Result<Saved> {
    let saved = save(folder, results)?;
    saved.files.iter().for_each(|file| spool::sync(&folder.join(file)));
    spool::sync(folder);
    Ok(saved)
}
