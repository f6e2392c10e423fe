//! Serves one agent's role to the clocks of any number of runs.

use std::collections::BTreeMap;
use std::time::Duration;

use async_nats::Client;
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use tokio::time::{Instant, timeout};

use super::metrics::{DROPPED, Metric};
use super::{
    Assembler, Brief, BusError, Call, Checkpoint, Command, Outcome, Owner, Response, Store, publish_in_parts,
    role_subject,
};
use platoon_model::protocol::{Agent, Role, decode, encode};

/// A session whose clock has been silent this long is dropped. Should the clock come back, it
/// starts the session again from a checkpoint.
const IDLE: Duration = Duration::from_secs(600);

const CALLS: Metric = Metric::counter("platoon_calls_total", "Calls from simulations' clocks", "command");
const RUNS: Metric = Metric::gauge("platoon_runs", "Simulations that the agent is part of");

struct Session {
    agent: Box<dyn Agent>,
    store: Store,
    /// The last call, and the response that a repeat of it gets.
    last: (u64, Bytes),
    heard: Instant,
}

type Make<'a> = &'a dyn Fn(Brief) -> Option<Box<dyn Agent>>;

struct Host<'a> {
    client: Client,
    role: Role,
    shards: usize,
    make: Make<'a>,
    sessions: BTreeMap<String, Session>,
}

/// Plays `role` in every run that calls on it, each with its own agent from `make`, which gives
/// none for a brief that is not for this role. A coordinator tells clocks that there are `shards`.
/// It returns only once the connection is closed for good.
pub fn serve<'a>(
    client: Client,
    role: Role,
    shards: usize,
    make: Make<'a>,
) -> LocalBoxFuture<'a, Result<(), BusError>> {
    // Boxed, so that this code and the codecs of all messages are compiled once, not for each agent.
    Box::pin(answer_calls(client, role, shards, make))
}

async fn answer_calls(client: Client, role: Role, shards: usize, make: Make<'_>) -> Result<(), BusError> {
    let stem = role_subject(&role);
    let mut calls =
        client.subscribe(format!("{stem}.call.*")).await.map_err(BusError::during("subscribing"))?;
    super::health::set_serving(true);
    tracing::info!(%role, "ready for simulations");
    let mut host = Host { client, role, shards, make, sessions: BTreeMap::new() };
    let mut assembler = Assembler::default();
    loop {
        host.sessions.retain(|_, session| session.heard.elapsed() < IDLE);
        RUNS.set(host.sessions.len() as f64);
        let Ok(message) = timeout(IDLE, calls.next()).await else { continue };
        let message =
            message.ok_or_else(|| BusError::during("waiting for calls")("the connection is closed"))?;
        let Some(payload) = assembler.add(&message) else { continue };
        let session = message.subject.rsplit('.').next().unwrap_or_default();
        match decode::<Call>(&payload) {
            Ok(call) => {
                let number = call.number;
                if let Some(response) = host.respond(session, call).await {
                    publish_in_parts(
                        &host.client,
                        &format!("{stem}.response.{session}").into(),
                        number,
                        &response,
                    )
                    .await?;
                }
            }
            Err(error) => {
                DROPPED.count("malformed");
                tracing::warn!(%error, "dropped a call that cannot be read");
            }
        }
    }
}

impl Host<'_> {
    async fn respond(&mut self, name: &str, Call { number, command }: Call) -> Option<Bytes> {
        if let Some(Session { last: (last, response), .. }) =
            self.sessions.get(name).filter(|session| number <= session.last.0)
        {
            if number == *last {
                CALLS.count("repeat")
            } else {
                DROPPED.count("outdated")
            }
            return (number == *last).then(|| response.clone());
        }
        CALLS.count(match command {
            Command::Hello => "hello",
            Command::Start { .. } => "start",
            Command::Step(_) => "step",
            Command::Save(_) => "save",
            Command::End => "end",
        });
        let done = |result: Result<(), Outcome>| result.err().unwrap_or(Outcome::Done(Vec::new()));
        let key = self.key();
        let outcome = match (command, self.sessions.get_mut(name)) {
            (Command::Hello, _) => Outcome::Here { shards: self.shards },
            (Command::Start { run, brief, checkpoint }, _) => {
                done(self.start(name, &run, *brief, checkpoint).await)
            }
            (Command::End, _) => {
                self.sessions.remove(name);
                done(Ok(()))
            }
            (_, None) => Outcome::Forgotten,
            (Command::Step(batch), Some(session)) => Outcome::Done(session.agent.step(batch)),
            (Command::Save(checkpoint), Some(session)) => done(
                session
                    .store
                    .put(&checkpoint.key(&key), checkpoint.tag, &session.agent.save())
                    .await
                    .map_err(not_stored),
            ),
        };
        let response = Bytes::from(encode(&Response { number, outcome }));
        if let Some(session) = self.sessions.get_mut(name) {
            (session.last, session.heard) = ((number, response.clone()), Instant::now());
        }
        Some(response)
    }

    async fn start(
        &mut self,
        name: &str,
        run: &str,
        brief: Brief,
        checkpoint: Option<Checkpoint>,
    ) -> Result<(), Outcome> {
        self.sessions.remove(name);
        let store = Store::new(self.client.clone(), Owner::of(&self.role), run);
        let mut agent = (self.make)(brief).ok_or_else(|| failed("the brief is for another kind of agent"))?;
        if let Some(checkpoint) = checkpoint {
            let stored = store.get(&checkpoint.key(&self.key())).await.map_err(not_stored)?;
            let (_, saved) = stored.filter(|(tag, _)| *tag == checkpoint.tag).ok_or(Outcome::NoCheckpoint)?;
            agent.restore(&saved).map_err(failed)?;
        }
        tracing::info!(run, checkpoint = checkpoint.map(|checkpoint| checkpoint.number), "joined a run");
        self.sessions.insert(
            name.to_owned(),
            Session { agent, store, last: (0, Bytes::new()), heard: Instant::now() },
        );
        Ok(())
    }

    /// Its name among those that share its owner's stream.
    fn key(&self) -> String {
        match self.role {
            Role::Pods(_) => "pods".into(),
            Role::Provider(_) => "lsp".into(),
            Role::Shard(shard) => format!("shard{shard}"),
        }
    }
}

fn failed(cause: impl ToString) -> Outcome {
    Outcome::Failed(cause.to_string())
}

fn not_stored(error: BusError) -> Outcome {
    let BusError::Rejected { doing, cause, help } = error else { return failed(error) };
    Outcome::Rejected { cause: format!("{doing}: {cause}"), help: help.into() }
}
