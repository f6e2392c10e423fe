//! Long work happens on another thread, while the caller's shows progress and heeds Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use platoon_library::{Canceller, Error};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::InputError;

const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
/// Work that cannot be cancelled, such as reading a network, is left behind after this long.
const GRACE: Duration = Duration::from_secs(2);
/// That of a program's main thread.
const STACK_BYTES: usize = 8 << 20;

/// What the working thread, the waiting thread and users' classes share.
#[derive(Default)]
pub(crate) struct Control {
    pub(crate) canceller: Canceller,
    /// The first exception that a user's class raised.
    raised: Mutex<Option<PyErr>>,
    /// How much is done, and how much there is.
    progress: Mutex<Option<(usize, usize)>>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn exception(error: Error) -> PyErr {
    let Error::Input(faults) = error else { return PyRuntimeError::new_err(error.to_string()) };
    InputError::new_err(faults.to_string())
}

impl Control {
    pub(crate) fn advance(&self, done: usize, total: usize) {
        *lock(&self.progress) = Some((done, total));
    }

    /// Calls a user's code. If that raises, the work is cancelled, and ends with that exception.
    pub(crate) fn call<T>(&self, call: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        if self.canceller.is_cancelled() {
            return None;
        }
        let keep = |error| {
            lock(&self.raised).get_or_insert(error);
            self.canceller.cancel();
        };
        Python::attach(call).map_err(keep).ok()
    }

    /// Does `work` without the GIL. `show`, if given, is called with its progress.
    pub(crate) fn wait<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python,
        show: Option<&Bound<PyAny>>,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (control, (sender, receiver)) = (self.clone(), mpsc::channel());
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || sender.send(work(&control)).map_err(drop))?;
        let receiver = Mutex::new(receiver);
        let receive = |patience| py.detach(|| lock(&receiver).recv_timeout(patience));
        let result = loop {
            let received = receive(BETWEEN_LOOKS);
            let progress = lock(&self.progress).take();
            let shown = py.check_signals().and_then(|()| match show.zip(progress) {
                Some((show, progress)) => show.call1(progress).map(drop),
                None => Ok(()),
            });
            if let Err(error) = shown {
                self.canceller.cancel();
                drop(receive(GRACE));
                return Err(error);
            }
            match received {
                Ok(result) => break result,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    break Err(Error::Failed("platoon crashed, which is a bug".into()));
                }
            }
        };
        let raised = lock(&self.raised).take();
        raised.map_or_else(|| result.map_err(exception), Err)
    }
}
