//! Why a call of the library failed.

use platoon_input::{Fault, InputError};
use platoon_sim::RunError;

/// Why a call failed. It prints as the command would print it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, network, table or meeting is at fault.
    #[error(transparent)]
    Input(#[from] InputError),
    /// [`Canceller::cancel`](crate::Canceller::cancel) was called.
    #[error("the run was cancelled")]
    Cancelled,
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Failed(String),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Input(fault.into())
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl Error {
    #[doc(hidden)]
    pub fn of(error: anyhow::Error) -> Self {
        error.downcast().map_or_else(|other| Self::Failed(format!("{other:#}")), Self::Input)
    }
}
