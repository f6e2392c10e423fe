//! What the shipped NATS configuration lets each user do, and TLS.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::json;

use crate::support::command::{finish, platoon};
use crate::support::files::{fresh_clone, mode, scratch_with};
use crate::support::processes::{Process, Server, free_port};
use crate::support::run::Run;
use crate::support::text_client::Client;

const A: &str = "provider-a";
const B: &str = "provider-b";

/// A server on loopback that is started as the one in `deploy/` is.
struct Shipped {
    folder: PathBuf,
    port: u16,
    _process: Process,
    _clone: tempfile::TempDir,
}

impl Shipped {
    fn start() -> Self {
        let (clone, port) = (fresh_clone(), free_port());
        let folder = clone.path().join("deploy");
        finish(Command::new("sh").arg(folder.join("cluster")).arg("prepare")).ok();
        let args = format!(
            "nats/start secrets --config nats/server.conf --addr 127.0.0.1 --port {port} --http_port -1 --store_dir data"
        );
        let mut process = Process::start(Command::new("sh").current_dir(&folder).args(args.split(' ')));
        process.expect("Server is ready");
        Self { folder, port, _process: process, _clone: clone }
    }

    fn password(&self, user: &str) -> String {
        fs::read_to_string(self.folder.join("secrets").join(user)).unwrap().trim().into()
    }

    fn login(&self, user: &str) -> Client {
        Client::connect(self.port, &json!({ "user": user, "pass": self.password(user) })).unwrap()
    }

    /// Makes the streams of A and B, as the runner does.
    fn create_streams(&self) {
        for owner in ["provider-A", "provider-B"] {
            let name = format!("PLATOON_STATE_{owner}");
            let config = json!({ "name": name, "subjects": [format!("platoon.v1.state.{owner}.>")] });
            let answer =
                self.login("runner").request(&format!("$JS.API.STREAM.CREATE.{name}"), &config.to_string());
            assert_eq!(answer["did_create"], true, "{answer}");
        }
    }
}

#[track_caller]
fn assert_forbidden(subject: &str, result: Result<(), String>) {
    assert!(result.is_err_and(|error| error.contains("Permissions Violation")), "{subject} is allowed");
}

#[test]
fn nobody_connects_without_the_right_password() {
    let server = Shipped::start();
    assert_eq!(mode(&server.folder.join("secrets")), 0o700);
    for credentials in [
        json!({}),
        json!({ "user": B }),
        json!({ "user": B, "pass": server.password(A) }),
        json!({ "user": "coordinators", "pass": server.password(A) }),
        json!({ "user": "routes", "pass": server.password("routes") }),
        json!({ "auth_token": server.password(A) }),
    ] {
        let refused = Client::connect(server.port, &credentials);
        assert!(refused.is_err_and(|error| error.contains("Authorization Violation")));
    }
    let url = format!("nats://127.0.0.1:{}", server.port);
    let ran = platoon(&server.folder, &["agent", "pod", "--provider", "A", "--nats", &url]);
    assert!(ran.code == Some(1) && ran.stderr.contains("refused the connection"), "{ran:?}");
}

#[test]
fn a_provider_neither_hears_its_rival_nor_speaks_for_it_or_for_a_coordinator() {
    let server = Shipped::start();
    let [mut a, mut load] = [A, "load"].map(|user| server.login(user));
    for (sender, subject, receiver) in [
        (B, "platoon.v1.live.from.B.arrival.1", "coordinators"),
        (B, "platoon.v1.live.from.B.reply.1", "coordinators"),
        ("coordinators", "platoon.v1.live.to.B.question.1", B),
        ("coordinators", "platoon.v1.live.to.B.answer.1", B),
        (B, "platoon.v1.sim.pods.B.response.1", "runner"),
        (B, "platoon.v1.sim.lsp.B.response.1", "runner"),
        ("runner", "platoon.v1.sim.pods.B.call.1", B),
        ("runner", "platoon.v1.sim.lsp.B.call.1", B),
        ("runner", "platoon.v1.sim.shard.0.call.1", "coordinators"),
        ("coordinators", "platoon.v1.sim.shard.0.response.1", "runner"),
    ] {
        let mut receiver = server.login(receiver);
        receiver.subscribe(subject).unwrap();
        for outsider in [&mut a, &mut load] {
            assert_forbidden(subject, outsider.subscribe(subject));
            assert_forbidden(subject, outsider.publish(subject, "", "forged"));
        }
        server.login(sender).publish(subject, "", "real").unwrap();
        assert_eq!(receiver.next(), (subject.into(), "real".into()));
    }
    for subject in ["platoon.v1.live.to.A.answer.1", "platoon.v1.sim.lsp.A.call.1", "platoon.v1.plans.0"] {
        assert_forbidden(subject, a.publish(subject, "", "forged"));
    }

    // The server takes some wildcards, so what counts is that they bring nothing of B's.
    for subject in
        [">", "platoon.>", "platoon.v1.live.*.*.>", "platoon.v1.live.to.*.>", "_INBOX_provider_2db.>"]
    {
        let _ = a.subscribe(subject);
    }
    a.subscribe("platoon.v1.live.to.A.>").unwrap();
    let mut coordinator = server.login("coordinators");
    coordinator.publish("platoon.v1.live.to.B.question.2", "", "for B").unwrap();
    coordinator.publish("platoon.v1.live.to.A.question.2", "", "for A").unwrap();
    assert_eq!(a.next().1, "for A");
}

#[test]
fn a_provider_reads_its_own_checkpoints_and_cannot_touch_its_rivals() {
    let server = Shipped::start();
    server.create_streams();
    let (mut a, mut b) = (server.login(A), server.login(B));
    let (key, last) =
        ("platoon.v1.state.provider-B.run.lsp-0.0", r#"{"last_by_subj":"platoon.v1.state.provider-B.>"}"#);
    assert_eq!(b.request(key, "B's")["seq"], 1);

    assert_forbidden(key, a.subscribe(key));
    assert_forbidden(key, a.publish(key, "", "forged"));
    let verbs = [
        "STREAM.CREATE",
        "STREAM.UPDATE",
        "STREAM.PURGE",
        "STREAM.SNAPSHOT",
        "CONSUMER.CREATE",
        "DIRECT.GET",
    ];
    let own = verbs.map(|verb| format!("$JS.API.{verb}.PLATOON_STATE_provider-A"));
    let streams =
        ["PLATOON_STATE_provider-B", "PLATOON_STATE_shards", "PLATOON_STATE_clock", "PLATOON_PLANS"];
    let others = streams.map(|stream| format!("$JS.API.STREAM.MSG.GET.{stream}"));
    for subject in
        own.iter().chain(&others).map(String::as_str).chain(["$JS.API.INFO", "$JS.API.STREAM.LIST"])
    {
        assert_forbidden(subject, a.publish(subject, "", last));
    }

    // The server does not check reply subjects, so only A's account keeps its answers from these.
    let (own_key, read_own) =
        ("platoon.v1.state.provider-A.run.lsp-0.0", "$JS.API.STREAM.MSG.GET.PLATOON_STATE_provider-A");
    let arrival = "platoon.v1.live.from.B.arrival.1";
    let mut coordinator = server.login("coordinators");
    coordinator.subscribe(arrival).unwrap();
    for reply in [key, arrival] {
        a.publish(own_key, reply, "A's").unwrap();
        a.publish(read_own, reply, r#"{"seq":1}"#).unwrap();
    }
    assert_eq!(a.request(own_key, "A's")["seq"], 3);
    assert_eq!(a.request(read_own, r#"{"seq":3}"#)["message"]["subject"], own_key);
    assert_eq!(a.request(read_own, last)["error"]["code"], 404);
    assert_eq!(b.request(key, "B's")["seq"], 2);
    assert_eq!(b.request("$JS.API.STREAM.MSG.GET.PLATOON_STATE_provider-B", last)["message"]["seq"], 2);
    b.publish(arrival, "", "real").unwrap();
    assert_eq!(coordinator.next().1, "real");
}

#[test]
fn a_run_goes_over_mutual_tls_and_an_unknown_authority_is_refused() {
    let inputs = [("s.toml", "network = 'builtin:grid'\norders.count = 20\nproviders = [{ name = 'A' }]")];
    let scratch = scratch_with(&inputs);
    let signed =
        "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("other", ""), ("server", signed), ("client", signed)] {
        let args = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        );
        finish(Command::new("openssl").current_dir(&scratch).args(args.split_whitespace())).ok();
    }
    let [certificate, key, authority] =
        ["server.pem", "server.key", "ca.pem"].map(|name| scratch.path().join(name));
    let server = Server::start(&format!(
        "tls {{ cert_file: {certificate:?}, key_file: {key:?}, ca_file: {authority:?}, verify: true }}"
    ));
    let start = |args: &str, tls: &str| {
        let line = format!("{args} --nats {} {tls}", server.url);
        Process::platoon(scratch.path(), &line.split_whitespace().collect::<Vec<_>>())
    };

    let client = "--tls-cert client.pem --tls-key client.key";
    for tls in [&format!("--tls-ca other.pem {client}"), client, "--tls-ca ca.pem"] {
        let mut agent = start("agent intersection", tls);
        assert!(agent.finish() == Some(1) && agent.log.contains("refused the connection"), "{}", agent.log);
    }
    let tls = format!("--tls-ca ca.pem {client}");
    let _agents = ["agent intersection", "agent pod --provider A", "agent lsp --provider A"]
        .map(|args| start(args, &tls));
    let mut run = start("run s.toml --out out", &tls);
    assert_eq!(run.finish(), Some(0), "{}", run.log);
    Run::with_files(&inputs, &["s.toml"]).assert_same_bytes(&scratch.path().join("out"));
}
