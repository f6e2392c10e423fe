//! What goes wrong between a process and its NATS server is named, logged and shown by `/healthz`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::json;

use crate::support::command::{Ran, command, finish, platoon};
use crate::support::files::{root, scratch_with};
use crate::support::processes::{Process, Server, eventually, free_port, signal};
use crate::support::text_client::Client;

const SCENARIO: [(&str, &str); 1] =
    [("s.toml", "network = 'builtin:grid'\norders.count = 100\nproviders = [{ name = 'A' }]")];
const LIVE: &str = "agent intersection --live --network=builtin:grid";

fn start(line: &str) -> Process {
    Process::platoon(root(), &line.split(' ').collect::<Vec<_>>())
}

/// An agent, and a way to ask for its health.
fn watched(line: &str) -> (Process, impl Fn() -> Ran + use<>) {
    let http = format!("--http=127.0.0.1:{}", free_port());
    (start(&format!("{line} {http}")), move || platoon(root(), &["agent", "health", &http]))
}

fn port(server: &Server) -> u16 {
    server.url.rsplit(':').next().unwrap().parse().unwrap()
}

#[test]
fn refusals_and_a_lost_connection_are_logged_and_make_an_agent_unhealthy() {
    let server = Server::start(
        "authorization { users: [{ user: root, password: p }, { user: a, password: p, permissions {
           subscribe: ['platoon.v1.*.*.A.>'], publish: ['platoon.v1.sim.>'] } }] }",
    );
    let lsp =
        |name| watched(&format!("agent lsp --provider={name} --user=a --password=p --nats={}", server.url));
    let (mut misspelt, health) = lsp("a");
    misspelt.expect("Permissions Violation for Subscription");
    assert!(health().stderr.contains("Subscription to \"platoon.v1."), "{:?}", health());

    let (mut mute, health) = lsp("A");
    eventually("it is healthy", || health().code == Some(0));
    let mut client = Client::connect(port(&server), &json!({ "user": "root", "pass": "p" })).unwrap();
    let question = json!({ "meeting": "m", "serial": 1, "ask": { "ballot": [] } });
    eventually("its reply is refused", || {
        client.publish_bytes("platoon.v1.live.to.A.question.0", &platoon_model::protocol::encode(&question));
        health().stderr.contains("Violation for Publish")
    });
    mute.expect("Violation for Publish to \"platoon.v1.live.from.A.reply.0\"");
    drop(server);
    mute.expect("lost the connection");
}

#[test]
fn an_agent_that_drops_messages_says_so_and_is_unhealthy() {
    let server = Server::start("");
    let (mut agent, health) = watched(&format!("agent lsp --provider=A --nats={}", server.url));
    agent.expect("ready");
    let flood = "PUB platoon.v1.live.to.A.question.0 0\r\n\r\n".repeat(150_000);
    let mut client = Client::connect(port(&server), &json!({ "verbose": false })).unwrap();
    eventually("a backlog is more than its client holds", || {
        signal("STOP", agent.id());
        client.send(&flood[..flood.len() - 2]).unwrap();
        signal("CONT", agent.id());
        std::thread::sleep(std::time::Duration::from_secs(1));
        health().stderr.contains("slow consumer")
    });
    agent.expect("slow consumer");
}

#[test]
fn an_address_may_hold_a_token_or_an_escaped_password_and_no_error_repeats_them() {
    for (rule, login) in [
        ("token: 's3/cret'", "s3%2Fcret"),
        ("user: 'a@b', password: 's3@/:,cret'", "a%40b:s3%40%2F%3A%2Ccret"),
        ("user: a, password: 's3%41cret'", "a:s3%41cret"),
    ] {
        let server = Server::start(&format!("authorization {{ {rule} }}"));
        let with = |login: &str| start(&format!("{LIVE} --nats=nats://{login}@127.0.0.1:{}", port(&server)));
        with(login).expect("ready for live pods");
        let mut wrong = with(&format!("{login}x"));
        assert_eq!(wrong.finish(), Some(1));
        assert!(wrong.log.contains("refused the connection") && !wrong.log.contains("cret"), "{}", wrong.log);
    }
    let mut unescaped = start("agent intersection --nats=nats://localhost:12/cret@127.0.0.1:1");
    assert_eq!(unescaped.finish(), Some(2));
    assert!(unescaped.log.contains("%2F") && !unescaped.log.contains("cret"), "{}", unescaped.log);
}

#[test]
fn a_live_coordinator_refuses_a_server_that_can_lose_its_record() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut coordinator = start(&format!("{LIVE} --nats={}", listener.local_addr().unwrap()));
    let (mut stream, _) = listener.accept().unwrap();
    let info = json!({ "version": "2.10.22", "jetstream": true, "headers": true, "max_payload": 1 << 20 });
    write!(stream, "INFO {info}\r\n").unwrap();
    BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap() == "PING");
    stream.write_all(b"PONG\r\n").unwrap();
    assert_eq!(coordinator.finish(), Some(1));
    assert!(coordinator.log.contains("2.10.22 is too old"), "{}", coordinator.log);
}

#[test]
fn what_jetstream_will_never_do_is_named_at_once_and_streams_take_a_limit() {
    let server = Server::start(
        "accounts { city { users: [{ user: u, password: p }], jetstream { max_file: 50M, max_bytes_required: true } } }
         no_auth_user: u",
    );
    let (scratch, nats) = (scratch_with(&SCENARIO), format!("--nats={}", server.url));
    let _agents = ["intersection", "pod --provider=A", "lsp --provider=A"]
        .map(|agent| start(&format!("agent {agent} {nats}")));
    let run = |flags: &[&str]| {
        let args = [&["run", "s.toml", &nats, "--checkpoint-s=0.01", "--patience-s=600"], flags].concat();
        platoon(scratch.path(), &args)
    };
    let coordinator = |flags: &str| {
        let line = format!("{LIVE} {nats} {flags}");
        platoon(root(), &line.split_whitespace().collect::<Vec<_>>())
    };
    for (ran, words) in [
        (run(&[]), ["10113", "--stream-max-bytes"]),
        (run(&["--replicas=3", "--stream-max-bytes=1MB"]), ["10074", "--replicas"]),
        (run(&["--stream-max-bytes=1GB"]), ["insufficient", "is full"]),
        (run(&["--stream-max-bytes=1KiB"]), ["maximum bytes", "raise --stream-max-bytes"]),
        (coordinator("--replicas=3 --stream-max-bytes=1MB"), ["10074", "--replicas"]),
        (coordinator(""), ["insufficient", "--stream-max-bytes"]),
    ] {
        assert!(ran.code == Some(1) && words.iter().all(|word| ran.stderr.contains(word)), "{ran:?}");
        assert!(!ran.stderr.contains("away") && !ran.stderr.contains("going back"), "{ran:?}");
    }
    let mut roomy = command(scratch.path(), &["run", "s.toml", &nats, "--checkpoint-s=0.01"]);
    finish(roomy.env("PLATOON_STREAM_MAX_BYTES", "10MB")).ok();
    start(&format!("{LIVE} {nats} --stream-max-bytes=2MiB")).expect("ready for live pods");

    let mut client = Client::connect(port(&server), &json!({ "user": "u", "pass": "p" })).unwrap();
    for (stream, bytes) in [("PLATOON_STATE_clock", 10_000_000), ("PLATOON_PLANS", 2 << 20)] {
        let info = client.request(&format!("$JS.API.STREAM.INFO.{stream}"), "");
        assert_eq!(info["config"]["max_bytes"], bytes, "{info}");
    }
}
