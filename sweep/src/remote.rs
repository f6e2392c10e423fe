//! Hands a sweep's jobs to workers through JetStream, and collects their results.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use anyhow::{Context as _, anyhow, bail};
use platoon_bus::{self as bus, Access, StreamLimit};
use platoon_input::{Fault, write_atomically};
use platoon_library::{Canceller, Error};
use platoon_nats::{Cause, ErrorKind, faults, retry};
use tokio::sync::mpsc::error::TryRecvError;
use tokio::sync::mpsc::{self, Receiver};
use tokio::time::{Instant, sleep, timeout};

use crate::cache::RunCache;
use crate::job::Job;
use crate::loader::Loader;
use crate::queue::Reply;
use crate::session::{Session, clear};
use crate::{Event, Listener, RESUME_HELP};

/// Names the folder's sweep on the server, so that one that was killed finds its results again.
const TICKET: &str = ".platoon-queue";
const PAUSE: Duration = Duration::from_millis(50);
const BETWEEN_PINGS: Duration = Duration::from_secs(1);

/// A server with workers on it.
pub struct Remote {
    pub url: String,
    pub access: Access,
    /// How long the server, or every worker, may stay away.
    pub patience: Duration,
    pub replicas: usize,
    pub stream_limit: StreamLimit,
}

impl Remote {
    pub const PATIENCE: Duration = Duration::from_secs(60);

    /// With the credentials and the limit that the environment names, as in `NATS_USER`.
    pub fn from_environment(url: String) -> Result<Self, Error> {
        #[derive(clap::Parser)]
        struct Settings {
            #[command(flatten)]
            access: Access,
            #[command(flatten)]
            stream_limit: StreamLimit,
        }
        let Settings { access, stream_limit } =
            clap::Parser::try_parse_from(["platoon"]).map_err(|error| Fault::new(error.to_string()))?;
        Ok(Self { url, access, patience: Self::PATIENCE, replicas: 1, stream_limit })
    }

    pub(crate) fn play(
        &self,
        mut loader: Loader,
        cache: &RunCache,
        canceller: &Canceller,
        listener: Listener,
    ) -> Result<(), Error> {
        let Some(first) = loader.next() else { return Ok(()) };
        // Reading a city takes seconds, in which the connection must stay alive.
        let (sender, jobs) = mpsc::channel(8);
        let played = std::thread::scope(|scope| {
            scope.spawn(move || {
                [first].into_iter().chain(loader).all(|job| sender.blocking_send(job).is_ok())
            });
            bus::runtime()?.block_on(self.drive(jobs, cache, canceller, listener))
        });
        played.map_err(Error::of)
    }

    async fn drive(
        &self,
        jobs: Receiver<Job>,
        cache: &RunCache<'_>,
        canceller: &Canceller,
        listener: Listener<'_>,
    ) -> anyhow::Result<()> {
        let cancelled = || async {
            while canceller.check().is_ok() {
                sleep(PAUSE).await;
            }
        };
        let client = tokio::select! {
            client = self.access.connect(&self.url, self.patience.min(Duration::from_secs(10))) => client?,
            () = cancelled() => return Ok(()),
        };
        bus::require_jetstream(&client)?;
        let (ticket, is_new_folder) = (cache.out().join(TICKET), !cache.out().exists());
        let earlier = fs::read_to_string(&ticket).ok().and_then(|text| u64::from_str_radix(&text, 16).ok());
        let id = format!("{:016x}", earlier.unwrap_or_else(rand::random));
        write_atomically(&ticket, |out| out.write_all(id.as_bytes()))
            .with_context(|| format!("writing {}", ticket.display()))?;

        let work = async {
            let open = async || Session::open(&client, &id, self.replicas, self.stream_limit).await;
            let mut session = self.patiently(open).await?;
            self.exchange(&mut session, jobs, cache, listener).await
        };
        let result = tokio::select! {
            result = work => result.map_err(|error| anyhow!("{error:#}\n  help: {RESUME_HELP}")),
            () = cancelled() => Ok(()),
        };
        if timeout(Duration::from_secs(5), clear(&client, &id)).await == Ok(true) {
            let _ = fs::remove_file(&ticket);
            let _ = is_new_folder.then(|| fs::remove_dir(cache.out()));
        }
        result
    }

    async fn exchange(
        &self,
        session: &mut Session,
        mut jobs: Receiver<Job>,
        cache: &RunCache<'_>,
        listener: Listener<'_>,
    ) -> anyhow::Result<()> {
        // By the id of their job.
        let mut open = BTreeMap::<String, Vec<usize>>::new();
        // Results of a sweep that was killed, which wait for their runs to be loaded.
        let mut early = BTreeMap::new();
        let (mut last_worker, mut last_ping, mut has_warned) = (Instant::now(), Instant::now(), false);
        while cache.is_sound() {
            while let Some(Reply { id, outcome }) =
                self.patiently(async || session.next_reply().await).await?
            {
                match open.remove(&id) {
                    Some(runs) => runs.into_iter().for_each(|run| cache.finish(run, &id, outcome.clone())),
                    None => early.extend(outcome.ok().map(|summary| (id, summary))),
                }
            }
            match jobs.try_recv() {
                Ok(job) => {
                    let (id, name) = (job.id(), cache.name(job.run));
                    if let Some(summary) = early.remove(&id) {
                        cache.finish(job.run, &id, Ok(summary));
                    } else {
                        if !open.contains_key(&id) {
                            self.patiently(async || session.submit(&job, &name).await).await?;
                        }
                        open.entry(id).or_default().push(job.run);
                    }
                    continue;
                }
                Err(TryRecvError::Disconnected) if open.is_empty() => break,
                Err(_) => sleep(PAUSE).await,
            }
            if last_ping.elapsed() >= BETWEEN_PINGS {
                last_ping = Instant::now();
                if open.is_empty() || session.has_workers().await {
                    (last_worker, has_warned) = (Instant::now(), false);
                } else if last_worker.elapsed() > self.patience {
                    bail!("no worker has answered for {} s", self.patience.as_secs());
                } else if !std::mem::replace(&mut has_warned, true) {
                    listener(Event::Note("waiting for a `platoon agent worker` on this server".into()));
                }
            }
        }
        Ok(())
    }

    /// Repeats `attempt` while the server restarts or elects a leader.
    async fn patiently<T>(&self, mut attempt: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
        let attempt = async || attempt().await.map_err(Failure);
        retry(self.patience, attempt).await.map_err(|Failure(error)| match ErrorKind::of(&*error).help() {
            Some(_) if error.is::<platoon_nats::Error>() => error,
            Some(help) => anyhow!("{error:#}\n  help: {help}"),
            None => anyhow!("{error:#}{}", faults::current().map(|it| format!("; {it}")).unwrap_or_default()),
        })
    }
}

/// An error of any call to async-nats.
struct Failure(anyhow::Error);

impl Cause for Failure {
    fn is_permanent(&self) -> bool {
        ErrorKind::of(&*self.0).help().is_some()
    }
}
