//! A live city that a test starts, with the server and the agents that `platoon live` starts for it.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;

use serde_json::json;
use tempfile::TempDir;

use crate::support::command::{Ran, platoon};
use crate::support::files::{Row, read_table, scratch_with, write};
use crate::support::processes::{Process, eventually, free_port, signal};
use crate::support::text_client::Client;

pub(super) const HEADER: &str = "id,provider,origin,destination,release_s\n";

pub(super) struct City {
    pub(super) operator: Process,
    /// The NATS server's, and the page's.
    pub(super) port: u16,
    pub(super) http: u16,
    args: String,
    scratch: TempDir,
}

impl City {
    /// `platoon live s.toml <flags>` on the grid. With `orders`, those are its table's rows.
    pub(super) fn start(scenario: &str, orders: Option<&str>, flags: &str) -> Self {
        let table = orders.map_or("", |_| "orders.file = 'orders.csv'");
        let scenario = format!("network = 'builtin:grid'\n{table}\n{scenario}");
        let scratch = scratch_with(&[
            ("s.toml", &scenario),
            ("orders.csv", &format!("{HEADER}{}", orders.unwrap_or(""))),
        ]);
        Self::start_in(scratch, &format!("s.toml {flags}"))
    }

    /// `platoon live <args>`, with its results in `out`.
    pub(super) fn start_in(scratch: TempDir, flags: &str) -> Self {
        let http = free_port();
        let args = format!("live --out out --http 127.0.0.1:{http} {flags}");
        let (operator, port) = open(scratch.path(), &args);
        Self { operator, port, http, args, scratch }
    }

    pub(super) fn folder(&self) -> &Path {
        self.scratch.path()
    }

    /// Kills `platoon live` and so all its children, and gives the same command again.
    pub(super) fn crash_and_restart(&mut self) {
        let children = self.operator.children();
        signal("KILL", self.operator.id());
        self.operator.finish();
        let is_gone = |(id, _): &(u32, String)| crate::support::processes::parent_of(*id).is_none();
        eventually("its children are gone", || children.iter().all(is_gone));
        self.start_again();
    }

    pub(super) fn start_again(&mut self) {
        (self.operator, self.port) = open(self.scratch.path(), &self.args);
    }

    /// The status and the body with which its page answers a request.
    pub(super) fn ask(&self, request: &str) -> (String, String) {
        let (mut stream, mut response) =
            (TcpStream::connect(("127.0.0.1", self.http)).unwrap(), String::new());
        stream.write_all(format!("{request}\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response.split(' ').nth(1).unwrap().into(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    pub(super) fn state(&self) -> serde_json::Value {
        serde_json::from_str(&self.ask("GET /state HTTP/1.0").1).unwrap()
    }

    /// `platoon <args>` on its server, under a user's credentials.
    pub(super) fn as_user(&self, user: &str, args: &str) -> Ran {
        let access = format!("--user {user} --password-file out/.platoon-live/{user}");
        let line = format!("{args} --nats 127.0.0.1:{} {access}", self.port);
        platoon(self.folder(), &line.split_whitespace().collect::<Vec<_>>())
    }

    /// The child whose command line holds `words`.
    pub(super) fn child(&self, words: &str) -> u32 {
        let mut found = None;
        eventually("the child runs", || {
            found = self.operator.children().into_iter().find(|(_, line)| line.contains(words));
            found.is_some()
        });
        found.unwrap().0
    }

    pub(super) fn password(&self, user: &str) -> String {
        fs::read_to_string(self.folder().join("out/.platoon-live").join(user)).unwrap().trim().into()
    }

    pub(super) fn login(&self, user: &str) -> Client {
        Client::connect(self.port, &json!({ "user": user, "pass": self.password(user) })).unwrap()
    }

    /// `platoon <args>` for a provider, under its own credentials.
    pub(super) fn as_provider(&self, provider: &str, args: &str) -> Ran {
        let user = format!("provider-{}", provider.to_lowercase());
        self.as_user(&user, &format!("{args} --provider {provider} --patience-s 60"))
    }

    pub(super) fn submit(&self, provider: &str, rows: &str, flags: &str) -> Ran {
        write(self.folder(), "more.csv", format!("{HEADER}{rows}"));
        self.as_provider(provider, &format!("submit more.csv {flags}"))
    }

    /// The rows of `platoon ledger <flags>`.
    pub(super) fn ledger(&self, provider: &str, flags: &str) -> Vec<Row> {
        write(
            self.folder(),
            "printed.csv",
            self.as_provider(provider, &format!("ledger {flags}")).ok().stdout,
        );
        read_table(&self.folder().join("printed.csv"))
    }

    /// Waits for its end, asserts that all accounts agree, and gives `trips.csv`.
    #[track_caller]
    pub(super) fn trips(&mut self) -> Vec<Row> {
        assert_eq!(self.operator.finish(), Some(0), "{}", self.operator.log);
        assert!(!self.folder().join("out/mismatches.csv").exists(), "{}", self.operator.log);
        read_table(&self.folder().join("out/trips.csv"))
    }
}

fn open(folder: &Path, args: &str) -> (Process, u16) {
    let mut operator = Process::platoon(folder, &args.split_whitespace().collect::<Vec<_>>());
    operator.expect("To hand in orders");
    let port =
        operator.log.rsplit_once("--nats nats://127.0.0.1:").unwrap().1.split(' ').next().unwrap().parse();
    (operator, port.unwrap())
}

pub(super) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}
