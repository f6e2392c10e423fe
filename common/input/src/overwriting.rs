//! Keeps a command's results from replacing its own inputs.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Fault, InputError};

/// Refuses an `output` that is one of `inputs`, under whatever name.
pub fn refuse_overwriting(output: &Path, inputs: &[PathBuf]) -> Result<(), InputError> {
    let Some(real) = fs::canonicalize(output).ok().filter(|real| real.is_file()) else { return Ok(()) };
    if inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == real)) {
        let fault = Fault::new("this is the source of some input, which the results would replace");
        return Err(fault.in_file(output).help("give another --out").into());
    }
    Ok(())
}
