//! A run in this process, which its caller steps.

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use platoon_model::Network;
use platoon_model::units::Time;
use platoon_results::{Baseline, Recording, Trip};
use platoon_sim::{Progress, Runner, Storage};

use crate::{Error, Outcome, Simulation};

/// A run that is under way. Where you stop it on the way does not change its results.
pub struct Run {
    runner: Runner,
    /// The same day with no platoons, for a run in money.
    baseline: Option<platoon_sim::Simulation>,
    storage: Storage,
    network: Network,
    inputs: Vec<PathBuf>,
    canceller: Canceller,
}

/// Stops a [`Run`] from any thread.
#[derive(Debug, Clone, Default)]
pub struct Canceller {
    is_cancelled: Arc<AtomicBool>,
    /// That of the study which the run is part of. A run that fails must not cancel it.
    parent: Option<Arc<AtomicBool>>,
}

impl Canceller {
    /// Makes the run's current call, and every later one, end with [`Error::Cancelled`].
    ///
    /// ```
    /// let run = platoon::Scenario::new().load()?.start();
    /// let canceller = run.canceller();
    /// let result = run.finish(|progress| if progress.finished >= 3 { canceller.cancel() });
    /// assert!(matches!(result, Err(platoon::Error::Cancelled)));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    #[doc(hidden)]
    pub fn is_cancelled(&self) -> bool {
        self.parent.iter().chain([&self.is_cancelled]).any(|flag| flag.load(Ordering::Relaxed))
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl Run {
    pub(crate) fn new(simulation: &Simulation, storage: Storage) -> Self {
        Self { inputs: simulation.provenance.files.clone(), ..Self::of(&simulation.inner, storage) }
    }

    #[doc(hidden)]
    pub fn of(simulation: &platoon_sim::Simulation, storage: Storage) -> Self {
        Self {
            runner: Runner::new(simulation, &storage),
            baseline: simulation.baseline(),
            storage,
            network: simulation.world().network.clone(),
            inputs: Vec::new(),
            canceller: Canceller::default(),
        }
    }

    /// Has it heed a canceller that others heed too.
    #[doc(hidden)]
    #[must_use]
    pub fn cancelled_by(mut self, canceller: &Canceller) -> Self {
        self.canceller.parent = Some(canceller.is_cancelled.clone());
        self
    }

    /// Plays all that happens up to `time_s`, and the rest of that round: one tick, or eight in a busy city.
    /// Says whether more is to come.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// assert!(run.step_to(30.0)?);
    /// assert!(!run.step_to(3600.0)?);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// The run was cancelled.
    pub fn step_to(&mut self, time_s: f64) -> Result<bool, Error> {
        self.canceller.check()?;
        while self.runner.next_time().is_some_and(|next| next <= Time(time_s)) {
            if !self.runner.round() {
                return Ok(false);
            }
            self.canceller.check()?;
        }
        self.runner.record();
        Ok(self.runner.next_time().is_some())
    }

    /// How many orders have ended.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// run.step_to(50.0)?;
    /// assert_eq!((run.progress().finished, run.progress().orders), (2, 4));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn progress(&self) -> Progress {
        self.runner.progress()
    }

    /// The orders that have ended, in the orders' order.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// run.step_to(50.0)?;
    /// assert!(run.trips().map(|trip| trip.order.as_str()).eq(["a1", "a2"]));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.runner.trips()
    }

    /// A way to stop this run.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/vote.toml").load()?.start();
    /// let canceller = run.canceller();
    /// std::thread::spawn(move || canceller.cancel()).join().unwrap();
    /// assert!(run.step_to(60.0).is_err());
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    /// Plays the rest. `progress` is called whenever orders have ended. Meanwhile a run in money also plays
    /// the same day with no platoons on a second thread, for the summary's `baseline`.
    ///
    /// ```
    /// let run = platoon::Scenario::file("examples/vote.toml").load()?.start();
    /// let outcome = run.finish(|progress| println!("{} of {}", progress.finished, progress.orders))?;
    /// assert_eq!(outcome.trips().len(), 4);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// The run was cancelled, or its results could not be kept.
    pub fn finish(self, progress: impl FnMut(Progress)) -> Result<Outcome, Error> {
        let Self { runner, baseline, storage, network, inputs, canceller } = self;
        let (recording, baseline) = std::thread::scope(|threads| {
            let (storage, canceller) = (&storage, &canceller);
            let baseline =
                baseline.map(|alone| threads.spawn(move || play_baseline(&alone, storage, canceller)));
            let recording = play(runner, canceller, progress).inspect_err(|_| canceller.cancel());
            (recording, baseline.map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))))
        });
        let mut recording = recording?;
        recording.summary.baseline = baseline.transpose()?;
        Ok(Outcome::new(network, recording, inputs))
    }
}

fn play(
    mut runner: Runner,
    canceller: &Canceller,
    mut progress: impl FnMut(Progress),
) -> Result<Recording, Error> {
    runner.play(&mut progress, None, &|| canceller.is_cancelled());
    canceller.check()?;
    Ok(runner.finish()?)
}

pub(crate) fn play_baseline(
    alone: &platoon_sim::Simulation,
    storage: &Storage,
    canceller: &Canceller,
) -> Result<Box<Baseline>, Error> {
    Ok(Box::new(play(Runner::new(alone, storage), canceller, |_| {})?.summary.into()))
}
