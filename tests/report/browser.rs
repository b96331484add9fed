//! A headless Chromium, steered through the DevTools protocol on a pair of pipes.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// Only a browser that hangs takes so long.
const PATIENCE: Duration = Duration::from_secs(120);
const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --window-size=1280,1000";

pub(crate) struct Browser {
    process: Child,
    requests: ChildStdin,
    messages: Receiver<Value>,
    session: Option<Value>,
    count: u64,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    /// Starts `$MKPP_CHROMIUM`, or else `chromium`, and loads the page.
    pub(crate) fn open(page: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = rustix::process::geteuid().is_root();
        let mut process = Command::new("sh")
            .args([
                "-c",
                r#"exec "${MKPP_CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#,
                "sh",
            ])
            .args(FLAGS.split_whitespace())
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = channel();
        let answers = BufReader::new(process.stdout.take().unwrap()).split(0);
        std::thread::spawn(move || {
            for message in answers.map_while(Result::ok) {
                _ = sender.send(serde_json::from_slice(&message).unwrap());
            }
        });
        let mut browser = Self {
            requests: process.stdin.take().unwrap(),
            process,
            messages,
            session: None,
            count: 0,
            events: Vec::new(),
            _profile: profile,
        };
        browser.load(page);
        browser
    }

    fn load(&mut self, page: &Path) {
        let tab = self.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        self.session = Some(self.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            self.call(&format!("{domain}.enable"), json!({}));
        }
        self.events.clear();
        let url = format!("file://{}", page.display());
        self.call("Page.navigate", json!({ "url": url }));
        while self.heard("Page.loadEventFired").is_empty() {
            let event = self.receive();
            self.events.push(event);
        }
    }

    fn receive(&self) -> Value {
        let message = self.messages.recv_timeout(PATIENCE);
        message.expect("Chromium should answer; is it on PATH, or named by MKPP_CHROMIUM?")
    }

    pub(crate) fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.count += 1;
        let mut request = json!({ "id": self.count, "method": method, "params": parameters });
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        // If the browser is gone, the lack of an answer says so.
        _ = self.requests.write_all(format!("{request}\0").as_bytes());
        loop {
            let mut message = self.receive();
            if message["id"] == self.count {
                assert_eq!(message["error"], Value::Null, "{method}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    fn heard(&self, method: &str) -> Vec<&Value> {
        let events = self.events.iter();
        events.filter(|event| event["method"] == method).collect()
    }

    /// The value of a JavaScript expression, once the page has been drawn anew.
    pub(crate) fn value(&mut self, expression: &str) -> Value {
        let expression = format!("new Promise(requestAnimationFrame).then(() => ({expression}))");
        let request =
            json!({ "expression": expression, "returnByValue": true, "awaitPromise": true });
        let mut answer = self.call("Runtime.evaluate", request);
        assert_eq!(answer["exceptionDetails"], Value::Null, "{expression}");
        answer["result"]["value"].take()
    }

    /// For what the browser tells the page in its own time.
    pub(crate) fn await_value(&mut self, expression: &str, wanted: Value) {
        let began = Instant::now();
        while self.value(expression) != wanted {
            assert!(began.elapsed() < PATIENCE, "{expression} is not {wanted}");
        }
    }

    /// That of each visible element which the selector finds.
    pub(crate) fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        let texts = format!("{all}.filter(e => e.checkVisibility()).map(e => e.textContent)");
        serde_json::from_value(self.value(&texts)).unwrap()
    }

    pub(crate) fn press(&mut self, key: &str) {
        let (code, text) = match key {
            "Tab" => (9, ""),
            "Enter" => (13, "\r"),
            "Escape" => (27, ""),
            _ if key.len() == 1 => (0, key),
            _ => (0, ""),
        };
        for kind in ["keyDown", "keyUp"] {
            let event =
                json!({ "type": kind, "key": key, "text": text, "windowsVirtualKeyCode": code });
            self.call("Input.dispatchKeyEvent", event);
        }
    }

    pub(crate) fn type_in(&mut self, text: &str) {
        text.chars().for_each(|key| self.press(&key.to_string()));
    }

    /// Presses Tab until an element that fits the selector has the focus.
    pub(crate) fn tab_to(&mut self, selector: &str) {
        let has_focus = format!("document.activeElement.matches({})", json!(selector));
        let is_reached = (0..40).any(|_| {
            self.press("Tab");
            self.value(&has_focus) == true
        });
        assert!(is_reached, "Tab does not lead to {selector}");
    }

    /// Clicks in the middle of the element's width, so many pixels above its lower edge.
    pub(crate) fn click(&mut self, selector: &str, above_edge: u32) {
        let element = format!("document.querySelector({})", json!(selector));
        let frame = self.value(&format!(
            "{element}.scrollIntoView({{ block: 'center' }}), {element}.getBoundingClientRect().toJSON()"
        ));
        let side = |name: &str| frame[name].as_f64().unwrap();
        let x = side("left").midpoint(side("right"));
        let y = side("bottom") - f64::from(above_edge);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// The page has asked for nothing but itself, and has had no error.
    pub(crate) fn assert_calm(&mut self) {
        self.value("0");
        assert_eq!(self.heard("Network.requestWillBeSent").len(), 1);
        for trouble in ["Runtime.exceptionThrown", "Log.entryAdded"] {
            assert_eq!(self.heard(trouble), Vec::<&Value>::new());
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
