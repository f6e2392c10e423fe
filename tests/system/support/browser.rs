//! Headless Chromium, driven by the DevTools protocol over a pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};

/// One tab. Every call fails once the page has logged an error or asked for another file.
pub(crate) struct Browser {
    process: Child,
    messages: Receiver<Value>,
    profile: tempfile::TempDir,
    session: Option<Value>,
    calls: u64,
    /// Since the page was opened.
    requests: usize,
    loaded: bool,
    /// Where a live page came from.
    server: Option<String>,
}

impl Browser {
    /// Starts `$CHROMIUM`, or else `chromium`, with a laptop's window.
    pub(crate) fn start() -> Self {
        let profile = tempfile::tempdir().unwrap();
        // Chromium speaks on descriptors 3 and 4, which a shell can set up and `Command` cannot.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec 2>"$0/log"; exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 0</dev/null 1>&2"#])
            .arg(profile.path())
            .arg(format!("--user-data-dir={}", profile.path().display()))
            // Its sandbox does not start as root, which is who runs the tests in a container.
            .args([
                "--headless",
                "--no-sandbox",
                "--remote-debugging-pipe",
                "--disable-gpu",
                "--disable-dev-shm-usage",
            ])
            .args([
                "--disable-background-networking",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = channel();
        let mut output = BufReader::new(process.stdout.take().unwrap()).split(0).map_while(Result::ok);
        std::thread::spawn(move || {
            output.try_for_each(|text| sender.send(serde_json::from_slice(&text).ok()?).ok())
        });

        let mut browser = Self {
            process,
            messages,
            profile,
            session: None,
            calls: 0,
            requests: 0,
            loaded: false,
            server: None,
        };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.resize(1280, 800);
        browser
    }

    fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(Duration::from_secs(120)).unwrap_or_else(|error| {
            let log = std::fs::read_to_string(self.profile.path().join("log")).unwrap_or_default();
            panic!("Chromium gave no answer ({error}). Install it, or name it in CHROMIUM.\n{log}")
        });
        match message["method"].as_str().unwrap_or_default() {
            // A live page asks its own server, which may be away.
            "Log.entryAdded"
                if self.server.is_some() && message["params"]["entry"]["source"] == "network" => {}
            "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" | "Log.entryAdded" => {
                panic!("the page's console is not empty: {message}")
            }
            "Network.requestWillBeSent" => {
                self.requests += 1;
                let url = message["params"]["request"]["url"].as_str().unwrap_or_default();
                let is_own = self.server.as_ref().is_some_and(|server| url.starts_with(server));
                assert!(is_own || self.requests == 1, "the page asked for more than itself: {message}");
            }
            "Page.loadEventFired" => self.loaded = self.requests > 0,
            _ => {}
        }
        message
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        // If it has gone, `receive` says why.
        let _ = self.process.stdin.as_ref().unwrap().write_all(format!("{request}\0").as_bytes());
        loop {
            let mut message = self.receive();
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{request}: {message}");
                return message["result"].take();
            }
        }
    }

    pub(crate) fn resize(&mut self, width: u32, height: u32) {
        let metrics = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    pub(crate) fn open(&mut self, file: &Path) {
        assert!(file.is_file(), "there is no {}", file.display());
        self.navigate(&format!("file://{}", file.display()));
    }

    /// Opens a page that may go on asking its server.
    pub(crate) fn visit(&mut self, url: &str) {
        self.server = Some(url.into());
        self.navigate(url);
    }

    fn navigate(&mut self, url: &str) {
        (self.requests, self.loaded) = (0, false);
        self.call("Page.navigate", json!({ "url": url }));
        while !self.loaded {
            self.receive();
        }
    }

    /// The value of a JavaScript expression, once the page has been painted.
    pub(crate) fn eval(&mut self, expression: &str) -> Value {
        let expression = format!(
            "new Promise(go => requestAnimationFrame(() => requestAnimationFrame(go))).then(async () => {{
                const $ = selector => document.querySelector(selector);
                const $$ = selector => [...document.querySelectorAll(selector)];
                return ({expression});
            }})"
        );
        let params = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut answer = self.call("Runtime.evaluate", params);
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    /// The text that a reader sees in each element that matches.
    pub(crate) fn texts(&mut self, selector: &str) -> Vec<String> {
        let texts = self.eval(&format!(
            "$$({selector:?}).filter(each => each.getClientRects().length || !document.body)
                .map(each => (each.innerText ?? each.textContent).replace(/\\s+/g, ' ').trim())"
        ));
        serde_json::from_value(texts).unwrap()
    }

    /// All of [`Self::texts`] in one.
    pub(crate) fn text(&mut self, selector: &str) -> String {
        self.texts(selector).join(" ")
    }

    /// Where on the screen a point of an element is, given in shares of its width and height.
    fn locate(&mut self, selector: &str, [x, y]: [f64; 2]) -> Value {
        self.eval(&format!("$({selector:?}).scrollIntoView({{block: 'center'}})"));
        self.eval(&format!(
            "(box => ({{x: box.x + {x} * box.width, y: box.y + {y} * box.height}}))($({selector:?}).getBoundingClientRect())"
        ))
    }

    /// Presses the mouse at one point of an element and lets go at another.
    pub(crate) fn drag(&mut self, selector: &str, from: [f64; 2], to: [f64; 2]) {
        let [from, to] = [from, to].map(|point| self.locate(selector, point));
        for (kind, at) in [("mousePressed", &from), ("mouseMoved", &to), ("mouseReleased", &to)] {
            let event = json!({"type": kind, "x": at["x"], "y": at["y"], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    pub(crate) fn click(&mut self, selector: &str) {
        self.drag(selector, [0.5; 2], [0.5; 2]);
    }

    /// Presses a key in an element.
    pub(crate) fn press(&mut self, selector: &str, key: &str) {
        self.eval(&format!("$({selector:?}).focus()"));
        let (code, text) = match key {
            "Enter" => (13, "\r"),
            "End" => (35, ""),
            "Home" => (36, ""),
            "ArrowRight" => (39, ""),
            "ArrowDown" => (40, ""),
            letter => (0, letter),
        };
        for kind in ["keyDown", "keyUp"] {
            let event = json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text});
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    /// Replaces what a field holds, and presses Enter.
    pub(crate) fn enter(&mut self, selector: &str, text: &str) {
        self.eval(&format!("($({selector:?}).focus(), $({selector:?}).select())"));
        self.call("Input.insertText", json!({"text": text}));
        self.press(selector, "Enter");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium shuts down, and takes its other processes along, when its pipe closes.
        drop(self.process.stdin.take());
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
