//! `platoon._native`: the front door of the `platoon` crate, for the Python code beside it.
//!
//! Only paths, text and JSON cross here. `platoon/_native.pyi` gives the types, and the Python code makes
//! DataFrames of the results.

mod behaviour;
mod control;
mod results;
mod simulation;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use pyo3::prelude::*;

pyo3::create_exception!(
    platoon,
    InputError,
    pyo3::exceptions::PyValueError,
    "A scenario, network, table or meeting is at fault. The message is the command's."
);

/// Runs the command, and gives its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>, launcher: PathBuf) -> u8 {
    platoon_cli::set_launcher(launcher);
    let status = py.detach(|| platoon_cli::main(arguments));
    let _ = std::io::stdout().flush();
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status).unwrap_or(1)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<simulation::Simulation>()?;
    module.add_class::<simulation::Run>()?;
    module.add_function(wrap_pyfunction!(simulation::sweep, module)?)?;
    module.add_class::<results::Finished>()?;
    module.add_class::<results::Solved>()
}
