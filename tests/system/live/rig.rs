//! A server, agents on it, and a client that plays any provider.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use async_nats::jetstream::{self, stream::Stream};
use async_nats::{Client, Message, Subscriber};
use futures_util::StreamExt;
use platoon_bus::live::{self, Answer, Assignment};
use platoon_bus::token;
use platoon_model::protocol::{decode, encode};
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use crate::support::command::command;
use crate::support::files::root;
use crate::support::processes::{Process, Server, eventually, free_port};

/// Flags under which only a full meeting starts, and nothing times out.
pub(super) const PATIENT: &str =
    "--window-ms=600000 --answer-ms=600000 --deadline-ms=600000 --solve-ms=60000";

pub(super) struct Agent {
    pub(super) process: Process,
    pub(super) http: String,
}

impl Agent {
    /// The value of one series, which is 0 until it shows.
    pub(super) fn metric(&self, series: &str) -> f64 {
        let mut stream = TcpStream::connect(&self.http).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.1\r\nHost: test\r\n\r\n").unwrap();
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        text.lines().find_map(|line| line.strip_prefix(series)?.trim().parse().ok()).unwrap_or(0.0)
    }

    #[track_caller]
    pub(super) fn drops(&self, reason: &str, count: u32) {
        let series = format!("platoon_dropped_total{{reason=\"{reason}\"}}");
        eventually(&format!("{series} is {count}"), || self.metric(&series) == f64::from(count));
    }
}

pub(super) struct Rig {
    pub(super) runtime: Runtime,
    pub(super) client: Client,
    inbox: Subscriber,
    /// What has come, and has not been asked for yet.
    pub(super) unread: Vec<Message>,
    pub(super) server: Server,
}

impl Rig {
    pub(super) fn new() -> Self {
        let server = Server::start("");
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let (client, inbox) = runtime.block_on(async {
            let client = async_nats::connect(&server.url).await.unwrap();
            let inbox = client.subscribe("platoon.v1.live.to.>").await.unwrap();
            client.flush().await.unwrap();
            (client, inbox)
        });
        Self { runtime, client, inbox, unread: Vec::new(), server }
    }

    /// Starts `platoon agent <args>`, and waits until it serves.
    pub(super) fn agent(&self, args: &str) -> Agent {
        let http = format!("127.0.0.1:{}", free_port());
        let mut command = command(root(), &["agent"]);
        command.args(args.split_whitespace());
        command.args(["--nats", &self.server.url, "--http", &http, "--log-json"]);
        let mut process = Process::start(command.env("PLATOON_LOG", "info,platoon=debug,async_nats=off"));
        process.expect("ready for");
        Agent { process, http }
    }

    pub(super) fn coordinator(&self, flags: &str) -> Agent {
        self.agent(&format!("intersection --live --network=builtin:grid {flags}"))
    }

    pub(super) fn providers(&self) -> [Agent; 2] {
        ["A", "B"].map(|name| self.provider(name))
    }

    /// An lsp-agent whose subscription is known to have reached the server.
    pub(super) fn provider(&self, name: &str) -> Agent {
        let agent = self.agent(&format!("lsp --provider={name}"));
        eventually("the provider hears questions", || {
            self.publish(&live::to(&token(name), "question", "probe"), Vec::new());
            agent.metric("platoon_dropped_total{reason=\"malformed\"}") > 0.0
        });
        agent
    }

    pub(super) fn publish(&self, subject: &str, payload: Vec<u8>) {
        self.runtime.block_on(self.client.publish(subject.to_owned(), payload.into())).unwrap();
    }

    pub(super) fn arrive(&self, provider: &str, id: &str, arrival: &Value) {
        self.publish(&live::from(provider, "arrival", id), encode(arrival));
    }

    /// The next message on `subject`.
    pub(super) fn receive(&mut self, subject: &str) -> Message {
        loop {
            if let Some(position) = self.unread.iter().position(|message| message.subject.as_str() == subject)
            {
                return self.unread.remove(position);
            }
            let next = async { tokio::time::timeout(Duration::from_secs(120), self.inbox.next()).await };
            let message = self.runtime.block_on(next).ok().flatten();
            self.unread.push(message.unwrap_or_else(|| panic!("nothing came on {subject}")));
        }
    }

    pub(super) fn answer(&mut self, provider: &str, id: &str) -> Answer {
        decode(&self.receive(&live::to(provider, "answer", id)).payload).unwrap()
    }

    #[track_caller]
    pub(super) fn assignment(&mut self, provider: &str, id: &str) -> Assignment {
        match self.answer(provider, id) {
            Answer::Assignment(assignment) => assignment,
            other => panic!("{provider} {id} got {other:?}"),
        }
    }

    #[track_caller]
    pub(super) fn refusal(&mut self, provider: &str, id: &str, wanted: &str, words: &str) {
        match self.answer(provider, id) {
            Answer::Error { code, message } if code == wanted && message.contains(words) => {}
            other => panic!("{id} should be {wanted}, with {words:?}, and is {other:?}"),
        }
    }

    pub(super) fn stream(&self) -> Stream {
        self.runtime
            .block_on(async { jetstream::new(self.client.clone()).get_stream("PLATOON_PLANS").await })
            .unwrap()
    }

    /// Every plan in the record.
    pub(super) fn plans(&self) -> Vec<Value> {
        let stream = self.stream();
        let read = |sequence| {
            let message = self.runtime.block_on(stream.get_raw_message(sequence)).unwrap();
            let batch: Value = decode(&message.payload).unwrap_or_default();
            batch["plans"].as_array().cloned().unwrap_or_default()
        };
        (1..=stream.cached_info().state.last_sequence).flat_map(read).collect()
    }
}

/// The arrival of a pod that crosses the grid from corner to corner, with `more` fields of the pod.
pub(super) fn arrival(pod: &str, more: Value) -> Value {
    let mut arrival = json!({"node": "1", "pod": {"id": pod, "destination": "25"}});
    arrival["pod"].as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
    arrival
}

/// Who drives the first leg.
pub(super) fn company(assignment: &Assignment) -> Vec<&str> {
    assignment.route.company().iter().map(|pod| pod.as_str()).collect()
}
