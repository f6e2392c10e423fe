//! The clock's calls to its agents, repeated until each is answered.

use std::time::Duration;

use anyhow::{anyhow, bail};
use async_nats::connection::State;
use async_nats::{Client, Subject, Subscriber};
use bytes::Bytes;
use futures_util::StreamExt;
use platoon_bus::{Assembler, Call, Command, Outcome, PREFIX, Response, publish_in_parts, role_subject};
use platoon_model::protocol::{Role, decode, encode};
use tokio::time::{Instant, timeout, timeout_at};

const FIRST_REPEAT: Duration = Duration::from_millis(100);
const LAST_REPEAT: Duration = Duration::from_secs(1);
/// A large call is given this long for each byte before it is repeated.
const PER_BYTE: Duration = Duration::from_nanos(200);

struct Peer {
    role: Role,
    calls: Subject,
    responses: Subject,
}

pub(super) struct Link {
    client: Client,
    /// Keeps this run's messages apart from those of other runs on the same server.
    session: String,
    responses: Subscriber,
    assembler: Assembler,
    peers: Vec<Peer>,
    number: u64,
    patience: Duration,
}

impl Link {
    pub(super) async fn open(client: Client, patience: Duration) -> anyhow::Result<Self> {
        let session = format!("{:016x}", rand::random::<u64>());
        let responses = client.subscribe(format!("{PREFIX}.sim.*.*.response.{session}")).await?;
        let assembler = Assembler::default();
        Ok(Self { client, session, responses, assembler, peers: Vec::new(), number: 0, patience })
    }

    /// Sets the agents that [`Link::call`] reaches.
    pub(super) fn address(&mut self, roles: Vec<Role>) {
        let subject =
            |role: &Role, verb: &str| format!("{}.{verb}.{}", role_subject(role), self.session).into();
        self.peers = roles
            .into_iter()
            .map(|role| Peer { calls: subject(&role, "call"), responses: subject(&role, "response"), role })
            .collect();
    }

    /// Gives each agent its command, where it has one, and waits for all the outcomes.
    pub(super) async fn call(
        &mut self,
        commands: impl IntoIterator<Item = Option<Command>>,
    ) -> anyhow::Result<Vec<Option<Outcome>>> {
        self.number += 1;
        let number = self.number;
        let mut unanswered: Vec<Option<Bytes>> = commands
            .into_iter()
            .map(|command| command.map(|command| encode(&Call { number, command }).into()))
            .collect();
        let mut outcomes: Vec<Option<Outcome>> = unanswered.iter().map(|_| None).collect();
        let transfer = PER_BYTE.mul_f64(unanswered.iter().flatten().map(Bytes::len).sum::<usize>() as f64);
        let (start, mut pause) = (Instant::now(), FIRST_REPEAT);
        // Counted in attempts too, since a machine that was asleep has not seen its agents stay away.
        for attempt in 1_u32.. {
            let repeat_at = Instant::now() + pause + transfer;
            if let Ok(result) = timeout_at(repeat_at, self.attempt(&mut unanswered, &mut outcomes)).await {
                result?;
                break;
            }
            if attempt > 2 && start.elapsed() > self.patience + transfer {
                bail!(self.absence(&unanswered));
            }
            pause = (2 * pause).min(LAST_REPEAT);
        }
        Ok(outcomes)
    }

    async fn attempt(
        &mut self,
        unanswered: &mut [Option<Bytes>],
        outcomes: &mut [Option<Outcome>],
    ) -> anyhow::Result<()> {
        if self.client.connection_state() == State::Connected {
            for (peer, payload) in self.peers.iter().zip(&*unanswered) {
                if let Some(payload) = payload {
                    publish_in_parts(&self.client, &peer.calls, self.number, payload).await?;
                }
            }
        }
        while unanswered.iter().any(Option::is_some) {
            let message = self
                .responses
                .next()
                .await
                .ok_or_else(|| anyhow!("the connection to the NATS server is closed"))?;
            let sender = self.peers.iter().position(|peer| peer.responses == message.subject);
            let Some(sender) = sender.filter(|&sender| unanswered[sender].is_some()) else { continue };
            match self.assembler.add(&message).map(|payload| decode::<Response>(&payload)) {
                Some(Ok(response)) if response.number == self.number => {
                    (unanswered[sender], outcomes[sender]) = (None, Some(response.outcome))
                }
                Some(Err(error)) => {
                    tracing::warn!(from = %self.peers[sender].role, %error, "cannot read a response; is that agent of another release?")
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn absence(&self, unanswered: &[Option<Bytes>]) -> String {
        let seconds = self.patience.as_secs_f64();
        if self.client.connection_state() != State::Connected {
            return format!("the NATS server has been away for {seconds} s");
        }
        let absent: Vec<_> = self
            .peers
            .iter()
            .zip(unanswered)
            .filter(|(_, call)| call.is_some())
            .map(|(peer, _)| peer.role.to_string())
            .collect();
        format!("no answer for {seconds} s from {}", absent.join(", "))
    }

    /// Lets the agents forget the session. One that misses this drops it by itself later.
    pub(super) async fn close(&mut self) {
        let farewells: Vec<_> = self.peers.iter().map(|_| Some(Command::End)).collect();
        let _ = timeout(LAST_REPEAT, self.call(farewells)).await;
    }
}
