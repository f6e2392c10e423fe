//! Plays a sweep's jobs on this machine's cores.

use std::sync::{Mutex, PoisonError};

use platoon_library::{Canceller, Error};

use crate::cache::RunCache;
use crate::job;
use crate::loader::Loader;

pub(crate) fn play(
    loader: Loader,
    cache: &RunCache,
    threads: usize,
    canceller: &Canceller,
) -> Result<(), Error> {
    let threads = threads.min(loader.runs());
    let loader = Mutex::new(loader);
    let next = || loader.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some(job) = next().filter(|_| cache.is_sound()) {
            if let Some(outcome) = job::play(&job.simulation, canceller) {
                cache.finish(job.run, &job.id(), outcome);
            }
        }
    };
    std::thread::scope(|scope| {
        (0..threads).try_for_each(|_| std::thread::Builder::new().spawn_scoped(scope, work).map(drop))
    })
    .map_err(|error| Error::Failed(format!("starting a thread: {error}")))
}
