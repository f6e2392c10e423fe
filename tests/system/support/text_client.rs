//! Speaks NATS's text protocol, in which each refusal can be told from silence.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

pub(crate) struct Client {
    stream: BufReader<TcpStream>,
    inbox: String,
    /// Subjects and payloads.
    heard: Vec<(String, String)>,
}

impl Client {
    /// Connects to a loopback port with the fields of a `CONNECT`.
    pub(crate) fn connect(port: u16, credentials: &Value) -> Result<Self, String> {
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let user = credentials["user"].as_str().unwrap_or_default();
        let inbox = format!("_INBOX_{}.answer", user.replace('-', "_2d"));
        let mut client = Self { stream: BufReader::new(stream), inbox, heard: Vec::new() };
        client.send(&format!("CONNECT {credentials}"))?;
        client.subscribe(&client.inbox.clone()).map(|()| client)
    }

    /// The next line from the server. A message goes to `heard`.
    fn read(&mut self) -> String {
        let mut line = String::new();
        assert!(self.stream.read_line(&mut line).unwrap() > 0, "the server hung up");
        if let ["MSG", subject, .., length] = line.split_whitespace().collect::<Vec<_>>()[..] {
            let mut payload = vec![0; length.parse::<usize>().unwrap() + 2];
            self.stream.read_exact(&mut payload).unwrap();
            self.heard.push((subject.into(), String::from_utf8_lossy(&payload).trim_end().into()));
        }
        line
    }

    /// Sends a command, and waits until the server has done or refused it.
    pub(crate) fn send(&mut self, command: &str) -> Result<(), String> {
        self.stream.get_mut().write_all(format!("{command}\r\nPING\r\n").as_bytes()).unwrap();
        let mut result = Ok(());
        loop {
            match self.read() {
                line if line.starts_with("PONG") => return result,
                line if line.contains("Authorization Violation") => return Err(line),
                line if line.starts_with("-ERR") => result = Err(line),
                _ => {}
            }
        }
    }

    pub(crate) fn subscribe(&mut self, subject: &str) -> Result<(), String> {
        self.send(&format!("SUB {subject} {subject}"))
    }

    pub(crate) fn publish(&mut self, subject: &str, reply: &str, payload: &str) -> Result<(), String> {
        self.send(&format!("PUB {subject} {reply} {}\r\n{payload}", payload.len()))
    }

    pub(crate) fn publish_bytes(&mut self, subject: &str, payload: &[u8]) {
        let head = format!("PUB {subject} {}\r\n", payload.len());
        self.stream.get_mut().write_all(&[head.as_bytes(), payload].concat()).unwrap();
        self.send("").unwrap();
    }

    pub(crate) fn next(&mut self) -> (String, String) {
        while self.heard.is_empty() {
            self.read();
        }
        self.heard.remove(0)
    }

    pub(crate) fn request(&mut self, subject: &str, payload: &str) -> Value {
        self.publish(subject, &self.inbox.clone(), payload).unwrap();
        serde_json::from_str(&self.next().1).unwrap()
    }
}
