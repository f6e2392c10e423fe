//! Results that stay in Rust until Python asks for their files.

use std::io;
use std::path::PathBuf;
use std::sync::Mutex;

use platoon_library::{Compared, Outcome};
use platoon_sweep::Swept;
use pyo3::prelude::*;

use crate::control::{exception, lock};

pub(crate) enum StudyResult {
    Run(Box<Outcome>),
    Comparison(Box<Compared>),
    Sweep(Swept),
}

/// A finished run, comparison or sweep.
#[pyclass(frozen, module = "platoon._native")]
pub(crate) struct Finished(Mutex<StudyResult>);

impl From<StudyResult> for Finished {
    fn from(kind: StudyResult) -> Self {
        Self(kind.into())
    }
}

fn text(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> PyResult<String> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

#[pymethods]
impl Finished {
    fn save(&self, py: Python, folder: PathBuf) -> PyResult<Vec<String>> {
        let save = || match &*lock(&self.0) {
            StudyResult::Run(outcome) => outcome.save(&folder),
            StudyResult::Comparison(compared) => compared.save(&folder),
            StudyResult::Sweep(swept) => swept.save(&folder),
        };
        py.detach(save).map_err(exception)
    }

    /// What the command prints.
    fn text(&self) -> PyResult<String> {
        text(|out| match &*lock(&self.0) {
            StudyResult::Run(outcome) => platoon_cli::print_summary(outcome.summary(), out),
            StudyResult::Comparison(compared) => compared.print(out),
            StudyResult::Sweep(swept) => swept.print(out),
        })
    }
}

/// The plans of some meetings.
#[pyclass(frozen, module = "platoon._native")]
pub(crate) struct Solved(pub(crate) platoon_cli::Solved);

#[pymethods]
impl Solved {
    fn json(&self) -> PyResult<String> {
        text(|out| Ok(serde_json::to_writer(out, &self.0.plans)?))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }

    fn text(&self, count: usize) -> PyResult<String> {
        text(|out| self.0.print(count, out))
    }

    fn heatmap(&self, py: Python, count: usize) -> PyResult<String> {
        py.detach(|| text(|out| self.0.draw(count, out)))
    }
}
