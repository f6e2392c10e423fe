//! The results of a sweep so far, in memory and in the folder `runs`, which a stopped sweep goes on from.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use platoon_input::{InputError, refuse_overwriting, write_atomically};
use platoon_library::inputs::Provenance;
use platoon_library::{Error, Tally};
use platoon_model::text::counted;
use platoon_results::{Summary, Sweep, SweepPoint, SweepRun};
use platoon_sim::OutFolder;
use serde::{Deserialize, Serialize};

use crate::grid::Grid;
use crate::job::Job;
use crate::{Event, Listener};

const FORMAT: &str = "platoon-sweep-run/1";

/// The file of a finished run.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    /// Its values and its seed, for people.
    run: String,
    summary: Summary,
}

pub(crate) struct RunCache<'a> {
    grid: &'a Grid<'a>,
    out: &'a Path,
    listener: Listener<'a>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    outcomes: BTreeMap<usize, Result<Summary, String>>,
    /// How many come from an earlier sweep.
    recalled: usize,
    /// The runs that bad input kept from starting.
    refused: Vec<(usize, InputError)>,
    /// The notes, warnings and causes of failure that have been passed on.
    said: BTreeSet<String>,
    /// What ends the whole sweep.
    fatal: Option<Error>,
}

impl<'a> RunCache<'a> {
    pub(crate) fn new(grid: &'a Grid, out: &'a Path, listener: Listener<'a>) -> Self {
        listener(Event::Progress(Tally { done: 0, runs: grid.runs() }));
        Self { grid, out, listener, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn out(&self) -> &Path {
        self.out
    }

    pub(crate) fn name(&self, run: usize) -> String {
        self.grid.name(run)
    }

    fn file(&self, id: &str) -> PathBuf {
        self.out.join("runs").join(format!("{id}.json"))
    }

    /// Whether it is worth starting further runs.
    pub(crate) fn is_sound(&self) -> bool {
        self.state().fatal.is_none()
    }

    /// Passes on what the readers said for the first seed, once, and keeps the tables from replacing an input.
    pub(crate) fn note_inputs(&self, run: usize, provenance: Provenance) {
        let mut state = self.state();
        for name in OutFolder::SWEEP_TABLES {
            if let Err(error) = refuse_overwriting(&self.out.join(name), &provenance.files) {
                state.fatal = Some(error.into());
            }
        }
        if run < self.grid.points.len() {
            let mut is_new = |text: &String| state.said.insert(text.clone());
            provenance.notes.into_iter().filter(&mut is_new).map(Event::Note).for_each(self.listener);
            provenance.warnings.into_iter().filter(is_new).map(Event::Warning).for_each(self.listener);
        }
    }

    /// Takes the job's result from the folder, and says whether it was there. A damaged file is as none.
    pub(crate) fn recall(&self, job: &Job) -> bool {
        let read = fs::read(self.file(&job.id())).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let Some(Stored { summary, .. }) = read.filter(|it: &Stored| it.format == FORMAT) else {
            return false;
        };
        self.state().recalled += 1;
        self.record(job.run, Ok(summary));
        true
    }

    pub(crate) fn refuse(&self, run: usize, error: InputError) {
        let cause = error.to_string();
        let mut state = self.state();
        // While every run is refused, the fault may be the whole sweep's, and is then reported as that.
        if state.refused.len() == state.outcomes.len() {
            state.refused.push((run, error));
            state.outcomes.insert(run, Err(cause));
        } else {
            drop(state);
            self.record(run, Err(cause));
        }
    }

    /// Takes the outcome of a job that was played. A failure is not kept, so that it is tried again.
    pub(crate) fn finish(&self, run: usize, id: &str, outcome: Result<Summary, String>) {
        if let Ok(summary) = &outcome {
            let stored = Stored { format: FORMAT.into(), run: self.name(run), summary: summary.clone() };
            // Two runs of a sweep may be the same job, so one writes at a time.
            let (file, mut state) = (self.file(id), self.state());
            if let Err(error) = write_atomically(&file, |out| Ok(serde_json::to_writer_pretty(out, &stored)?))
            {
                state.fatal = Some(Error::Failed(format!("writing {}: {error}", file.display())));
            }
            tracing::info!(run = stored.run, "finished");
        }
        self.record(run, outcome);
    }

    fn record(&self, run: usize, outcome: Result<Summary, String>) {
        let mut state = self.state();
        let earlier = std::mem::take(&mut state.refused).into_iter().map(|(run, it)| (run, it.to_string()));
        for (run, cause) in earlier.chain(outcome.as_ref().err().map(|cause| (run, cause.clone()))) {
            if state.said.insert(cause.clone()) {
                (self.listener)(Event::Warning(format!("the run with {} failed: {cause}", self.name(run))));
            }
        }
        state.outcomes.insert(run, outcome);
        (self.listener)(Event::Progress(Tally { done: state.outcomes.len(), runs: self.grid.runs() }));
    }

    /// The sweep, once every run has an outcome.
    pub(crate) fn into_sweep(self, hurdle: f64) -> Result<Sweep, Error> {
        let Self { grid, out, listener, state } = self;
        let mut state = state.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(error) = state.fatal.or(state.refused.into_iter().next().map(|(_, error)| error.into())) {
            return Err(error);
        }
        if state.recalled > 0 {
            let (kept, all) = (state.recalled, counted(grid.runs(), "run"));
            listener(Event::Note(format!("{kept} of {all} came from an earlier sweep in {}", out.display())));
        }
        let point = |(point, (values, _)): (usize, &(Vec<usize>, _))| {
            let run = |run| {
                let outcome = state.outcomes.remove(&run).unwrap_or_else(|| Err("it was not run".into()));
                SweepRun { seed: grid.seed(run), outcome }
            };
            let runs = (point..grid.runs()).step_by(grid.points.len()).map(run).collect();
            SweepPoint::of(values.clone(), runs, hurdle)
        };
        let points = grid.points.iter().enumerate().map(point).collect();
        let (varied, seeds) = (grid.varied.clone(), grid.seeds.clone());
        Ok(Sweep { format: Sweep::FORMAT, varied, seeds, hurdle, points })
    }
}
