//! The gateway: coordinators for outside clients that drive their own pods, and plan one meeting at a time.
//! `docs/protocol.md` is its contract, which is released and complete. New features go into the live city,
//! and nothing outside this folder needs to know of it but the flag `--live`.
//!
//! An arrival that is let in is a **request**. Its meeting gathers, goes back and forth between the
//! solver threads and the providers, is written to the **record**, and only then is answered.

mod clock;
mod effects;
mod entry;
mod history;
mod record;
mod register;
mod repeats;
mod request;
mod settings;
mod standing;
mod state;
mod workers;

use std::collections::HashMap;

use anyhow::Context;
use async_nats::{Client, Message};
use futures_util::stream::{FuturesUnordered, select_all};
use futures_util::{FutureExt, Stream, StreamExt};
use platoon_bus::live::{self, Topic};
use platoon_bus::metrics::{DROPPED, Metric};
use platoon_bus::{self as bus, health};
use platoon_model::Network;
use platoon_model::world::Traffic;
use platoon_solver::Solvers;

use clock::WallClock;
use record::PlanLog;
pub(crate) use settings::Settings;
use state::Gateway;
use workers::Workers;

const PODS: Metric = Metric::gauge("platoon_queue_pods", "Pods that wait for their answer");
/// The most messages of one provider that are read in one go.
const BURST: usize = 4096;
/// An answer's subject repeats its arrival's, and the server cuts off a client whose subject is too long.
const MAX_SUBJECT_BYTES: usize = 512;

/// Serves the nodes of `shard`. When told to stop, it finishes the meetings that it holds.
pub(crate) async fn serve(
    client: Client,
    network: &Network,
    settings: &Settings,
    (shard, shards): (usize, usize),
) -> anyhow::Result<()> {
    let mut stop = Box::pin(bus::stop_signal()?);
    let (solvers, clock) = (Solvers::new(Traffic::steady(network)), WallClock::start());
    let mut gateway = Gateway::new(network, settings, solvers.clone(), (shard, shards));
    let mut workers = Workers::start(solvers, settings, clock).context("starting the solver threads")?;
    let record = &PlanLog::new(&client, shard, settings)?;
    tokio::select! {
        replayed = record.replay(|sequence, plan| gateway.learn(sequence, plan)) => replayed?,
        () = &mut stop => return Ok(()),
    }
    let mut inbox = select_all([
        client.subscribe("platoon.*.live.from.*.arrival.*").await?,
        client.subscribe(live::from("*", "reply", &shard.to_string())).await?,
        client.subscribe(live::from("*", "hello", "*")).await?,
    ]);
    record.round_trip().await;
    health::set_serving(true);
    tracing::info!(shard, shards, network = network.info().name, "ready for live pods");

    let (mut writes, mut reads) = (FuturesUnordered::new(), FuturesUnordered::new());
    let mut catch_ups = FuturesUnordered::new();
    while gateway.is_open() || gateway.pods() > 0 {
        let timer = clock.instant(gateway.next_timer().unwrap_or(clock.now() + 60.0));
        let mut first = None;
        tokio::select! {
            message = inbox.next() => first = Some(message.context("the connection to NATS is closed")?),
            Some((session, report)) = workers.done.recv() => gateway.resume(session, report, clock.now()),
            Some(sequence) = writes.next() => gateway.written(sequence?, clock.now()),
            Some((sequence, plans)) = reads.next() => gateway.read(sequence, plans, clock.now()),
            Some(news) = catch_ups.next() => gateway.caught_up(news, clock.now()),
            () = tokio::time::sleep_until(timer.into()) => {}
            () = &mut stop, if gateway.is_open() => {
                gateway.close(clock.now());
                health::set_serving(false);
            }
        }
        // Messages before timers: what came in time counts, even if this thread was held up.
        let now = clock.now();
        gateway.solver_delay = workers.delay();
        read_all(first, &mut inbox, |topic, payload| gateway.receive(topic, payload, now));
        while let Ok((session, report)) = workers.done.try_recv() {
            gateway.resume(session, report, now);
        }
        gateway.elapse(now);

        writes.extend(gateway.next_write(bus::part_bytes(&client)).map(|batch| record.append(batch)));
        catch_ups.extend(gateway.next_catch_up().then(|| record.catch_up()));
        let effects = std::mem::take(&mut gateway.effects);
        effects.steps.into_iter().for_each(|session| workers.submit(session));
        let read = |sequence| record.read(sequence).map(move |plans| (sequence, plans));
        reads.extend(effects.reads.into_iter().map(read));
        PODS.set(gateway.pods() as f64);
        for (subject, payload) in effects.messages {
            // A subject or a size that the client will not send must not end the service.
            client.publish(subject, payload).await.unwrap_or_else(|_| DROPPED.count("unsendable"));
        }
    }
    Ok(())
}

/// Empties the client's buffers, which would otherwise grow under a flood and then drop everyone's
/// messages alike. They fill only while this thread waits, so this ends.
fn read_all(
    first: Option<Message>,
    inbox: &mut (impl Stream<Item = Message> + Unpin),
    mut receive: impl FnMut(Topic, &[u8]),
) {
    let rest = std::iter::from_fn(|| tokio::task::unconstrained(inbox.next()).now_or_never().flatten());
    let messages: Vec<Message> = first.into_iter().chain(rest).collect();
    let mut counts = HashMap::<&str, usize>::new();
    for message in &messages {
        let Some(topic) = Topic::of(&message.subject) else {
            DROPPED.count("unknown_version");
            continue;
        };
        match counts.entry(topic.provider).or_default() {
            BURST.. => DROPPED.count("flood"),
            _ if message.subject.len() > MAX_SUBJECT_BYTES => DROPPED.count("malformed"),
            count => {
                *count += 1;
                receive(topic, &message.payload);
            }
        }
    }
}
