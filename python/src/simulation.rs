//! Loading a scenario, and all that can be done with one.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use platoon_input::Fault;
use platoon_library::Scenario;
use platoon_model::Network;
use platoon_sweep::{Axis, Event, Options, Remote};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde_json::json;

use crate::behaviour::{PythonDispatcher, PythonStrategy};
use crate::control::{Control, exception, lock};
use crate::results::{Finished, Solved, StudyResult};

/// Is called with how much is done, and how much there is.
type Show<'py> = Option<Bound<'py, PyAny>>;

fn scenario(file: Option<PathBuf>, overrides: Vec<String>) -> Scenario {
    file.map_or_else(Scenario::new, Scenario::file).with_overrides(overrides)
}

fn is_over() -> PyErr {
    PyRuntimeError::new_err("this run has finished or was stopped, or another thread is running it")
}

/// A loaded scenario, which serves one run, comparison or set of meetings.
#[pyclass(module = "platoon._native")]
pub(crate) struct Simulation {
    loaded: Option<platoon_library::Simulation>,
    control: Arc<Control>,
}

impl Simulation {
    fn loaded(&mut self) -> PyResult<&mut platoon_library::Simulation> {
        self.loaded.as_mut().ok_or_else(is_over)
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, file: Option<PathBuf>, overrides: Vec<String>) -> PyResult<Self> {
        let control = Arc::<Control>::default();
        let loaded = Some(control.wait(py, None, |_| scenario(file, overrides).load())?);
        Ok(Self { loaded, control })
    }

    /// The notes and the warnings on its inputs.
    fn remarks(&mut self) -> PyResult<(Vec<String>, Vec<String>)> {
        self.loaded().map(|it| (it.notes().to_vec(), it.warnings().to_vec()))
    }

    fn check_folder(&mut self, folder: PathBuf) -> PyResult<()> {
        self.loaded()?.check_folder(&folder).map_err(exception)
    }

    fn set_strategy(&mut self, provider: &str, bid: Py<PyAny>) -> PyResult<()> {
        let strategy = PythonStrategy { control: self.control.clone(), bid };
        self.loaded()?.set_strategy(provider, strategy).map_err(exception)
    }

    fn set_dispatcher(
        &mut self,
        provider: &str,
        penalty: Py<PyAny>,
        park: Option<Py<PyAny>>,
    ) -> PyResult<()> {
        let network = self.loaded()?.network().clone();
        let dispatcher = PythonDispatcher { control: self.control.clone(), network, penalty, park };
        self.loaded()?.set_dispatcher(provider, dispatcher).map_err(exception)
    }

    fn start(&mut self, py: Python) -> PyResult<Run> {
        let simulation = self.loaded.take().ok_or_else(is_over)?;
        let network = simulation.network().clone();
        let run =
            self.control.wait(py, None, move |it| Ok(simulation.start().cancelled_by(&it.canceller)))?;
        Ok(Run { run: Mutex::new(Some(run)), network, control: self.control.clone() })
    }

    fn compare(&mut self, py: Python, seeds: u64, coalitions: bool, show: Show) -> PyResult<Finished> {
        let simulation = self.loaded.take().ok_or_else(is_over)?;
        self.control.wait(py, show.as_ref(), move |control| {
            let progress = |tally: platoon_library::Tally| control.advance(tally.done, tally.runs);
            let compared = simulation.compare(seeds, coalitions, &control.canceller, &progress)?;
            Ok(StudyResult::Comparison(compared.into()).into())
        })
    }

    fn solve(
        &mut self,
        py: Python,
        meetings: PathBuf,
        method: String,
        limit_ms: u64,
        show: Show,
    ) -> PyResult<Solved> {
        let simulation = self.loaded.take().ok_or_else(is_over)?;
        self.control.wait(py, show.as_ref(), move |control| {
            let unknown =
                Fault::new(format!("method is {method:?}")).help("give optimal, ilp, overlap or alone");
            let method = serde_json::from_value(method.into()).map_err(|_| unknown)?;
            let progress = |tally: platoon_library::Tally| control.advance(tally.done, tally.runs);
            let limit = Duration::from_millis(limit_ms);
            platoon_cli::Solved::of(&simulation, &meetings, method, limit, &control.canceller, progress)
                .map(Solved)
        })
    }
}

/// A run that is under way.
#[pyclass(frozen, module = "platoon._native")]
pub(crate) struct Run {
    /// It is away while it plays, and stays away if that fails.
    run: Mutex<Option<platoon_library::Run>>,
    network: Network,
    control: Arc<Control>,
}

#[pymethods]
impl Run {
    fn step_to(&self, py: Python, time_s: f64) -> PyResult<bool> {
        let mut run = lock(&self.run).take().ok_or_else(is_over)?;
        let (has_more, run) = self.control.wait(py, None, move |_| Ok((run.step_to(time_s)?, run)))?;
        *lock(&self.run) = Some(run);
        Ok(has_more)
    }

    /// The orders that have ended, and all orders.
    fn progress(&self) -> PyResult<(usize, usize)> {
        let progress = lock(&self.run).as_ref().ok_or_else(is_over)?.progress();
        Ok((progress.finished, progress.orders))
    }

    /// The trips that have ended, as JSON.
    fn trips(&self) -> PyResult<String> {
        let row = |trip: &platoon_model::records::Trip| {
            let mut row = json!(trip);
            row["origin"] = json!(self.network.node(trip.origin).name);
            row["destination"] = json!(self.network.node(trip.destination).name);
            row
        };
        let run = lock(&self.run);
        Ok(serde_json::Value::from_iter(run.as_ref().ok_or_else(is_over)?.trips().map(row)).to_string())
    }

    fn finish(&self, py: Python, show: Show) -> PyResult<Finished> {
        let run = lock(&self.run).take().ok_or_else(is_over)?;
        self.control.wait(py, show.as_ref(), move |control| {
            Ok(StudyResult::Run(run.finish(|it| control.advance(it.finished, it.orders))?.into()).into())
        })
    }
}

/// Gives the sweep, and its notes and warnings.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub(crate) fn sweep(
    py: Python,
    file: Option<PathBuf>,
    overrides: Vec<String>,
    vary: Vec<(String, Vec<String>)>,
    seeds: u64,
    hurdle: f64,
    out: PathBuf,
    jobs: Option<NonZeroUsize>,
    nats: Option<String>,
    show: Show,
) -> PyResult<(Finished, Vec<String>, Vec<String>)> {
    Arc::<Control>::default().wait(py, show.as_ref(), move |control| {
        let axes = vary.into_iter().map(|(key, values)| Axis::new(&key, values)).collect::<Result<_, _>>()?;
        let remote = nats.map(Remote::from_environment).transpose()?;
        let options = Options { axes, seeds, hurdle, out, jobs, remote };
        let (notes, warnings) = (Mutex::<Vec<_>>::default(), Mutex::<Vec<_>>::default());
        let listen = |event| match event {
            Event::Progress(tally) => control.advance(tally.done, tally.runs),
            Event::Note(text) => lock(&notes).push(text),
            Event::Warning(text) => lock(&warnings).push(text),
        };
        let swept = platoon_sweep::run(&scenario(file, overrides), &options, &control.canceller, &listen)?;
        let [notes, warnings] = [notes, warnings].map(|texts| std::mem::take(&mut *lock(&texts)));
        Ok((StudyResult::Sweep(swept).into(), notes, warnings))
    })
}
