//! The report pages, as text and in a browser.
#![cfg(unix)]

mod common;

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use common::Folder;
use serde_json::{Value, json};

const HOP: &str = "</script><b>x</b>";

/// Each kind of page: its command and exit status.
const PAGES: [(&str, i32); 10] = [
    ("--fib <i>.txt --program multibit --set stages=3 --packets 9000 --load 1", 0),
    ("--fib routes.txt --chip drmt --packets 500 --updates updates.txt", 0),
    ("--fib routes.txt --program resail+bsic --set stages=200 --packets 50", 0),
    ("--fib routes.txt --program REPO/examples/acl.ron --packets 50", 0),
    ("--fib routes.txt --program tcam --packets 0", 0),
    ("--fib routes.txt --set stages=3", 3),
    ("map --fib routes.txt --chip drmt --set tcam_blocks=0 --program tcam", 3),
    ("map --fib routes.txt --program mashup", 0),
    ("compare --fib routes.txt --packets 500", 0),
    ("tune --fib routes.txt --family ipv4 --program bsic", 0),
];

/// The labels that overlap or leave the window, and whether the page scrolls sideways.
const LAYOUT_FAULTS: &str = "(() => {
    const width = document.documentElement.clientWidth;
    const faults = document.documentElement.scrollWidth > width ? ['the page is too wide'] : [];
    const labels = [...document.querySelectorAll('text:not(.number)')].map(e => [e.textContent, e.getBoundingClientRect()]);
    labels.forEach(([text, a], i) => {
        if (a.left < 0 || a.right > width) faults.push(text + ' is cut off');
        for (const [other, b] of labels.slice(0, i))
            if (a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom)
                faults.push(text + ' overlaps ' + other);
    });
    return faults;
})()";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("<i>.txt", format!("10.0.0.0/8 {HOP}\n"));
    folder.write("updates.txt", "W 10.0.0.0/8\n");
    folder
}

/// Headless Chromium, driven through its DevTools protocol over a pipe.
struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    events: Vec<Value>,
}

impl Browser {
    fn start(folder: &Folder) -> Self {
        let as_root = folder.path().metadata().unwrap().uid() == 0;
        let mut child = Command::new("sh")
            .args(["-c", "exec \"${CHROMIUM:-chromium}\" \"$@\" 3<&0 4>&1 </dev/null >/dev/null 2>&1", "sh"])
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
            .args([
                "--disable-background-networking",
                "--disable-component-update",
                "--remote-debugging-pipe",
            ])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND")
            .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
            .args(as_root.then_some("--no-sandbox"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self { child, replies, session: None, events: Vec::new() };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        let mut attached =
            browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}));
        browser.session = Some(attached["sessionId"].take());
        for domain in ["Page", "Network", "Log", "Runtime"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    fn receive(&mut self) -> Value {
        let mut message = Vec::new();
        self.replies.read_until(0, &mut message).unwrap();
        assert_eq!(message.pop(), Some(0), "Chromium ended; is it on the PATH, or named in CHROMIUM?");
        self.events.push(serde_json::from_slice(&message).unwrap());
        self.events[self.events.len() - 1].clone()
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({"id": 1, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.child.stdin.as_ref().unwrap(), "{request}\0").unwrap();
        let mut reply = std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == 1).unwrap();
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        let mut result =
            self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}));
        assert!(result["exceptionDetails"].is_null(), "{result}");
        result["result"]["value"].take()
    }

    /// Opens a file, and returns what the console said and what else was requested.
    fn open(&mut self, folder: &Folder, name: &str) -> Vec<String> {
        let url = format!("file://{}", folder.path().join(name).display());
        self.events.clear();
        self.call("Page.navigate", json!({"url": url}));
        while !self.events.iter().any(|event| event["method"] == "Page.loadEventFired") {
            self.receive();
        }
        assert_eq!(self.evaluate("location.href"), url);
        let complaint = |event: &Value| match event["method"].as_str()? {
            "Network.requestWillBeSent" if event["params"]["request"]["url"] != url => {
                Some(format!("request {event}"))
            }
            "Log.entryAdded" | "Runtime.consoleAPICalled" | "Runtime.exceptionThrown" => {
                Some(format!("console {event}"))
            }
            _ => None,
        };
        self.events.iter().filter_map(complaint).collect()
    }

    fn layout_faults(&mut self, width: u32) -> Value {
        let size = json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", size);
        self.evaluate(LAYOUT_FAULTS)
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It ends, with all its processes, when the pipe closes.
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}

/// Pages round to about four digits.
fn assert_shows(text: &Value, value: &Value) {
    let (shown, value): (f64, f64) =
        (text.as_str().unwrap().replace(',', "").parse().unwrap(), value.as_f64().unwrap());
    let slack = if value.fract() == 0.0 { 0.0 } else { value * 6e-4 };
    assert!((shown - value).abs() <= slack, "{text} is not {value}");
}

#[test]
#[ignore = "needs Chromium"]
fn every_kind_of_page_is_quiet_tidy_and_true_in_a_browser() {
    let folder = folder();
    let mut browser = Browser::start(&folder);
    folder.write("bad.html", "<img src='missing.png'><svg><text y='20'>a</text><text y='20'>b</text></svg>");
    let complaints = browser.open(&folder, "bad.html");
    assert!(
        ["request", "console"].iter().all(|kind| complaints.iter().any(|c| c.starts_with(kind))),
        "{complaints:?}"
    );
    assert_eq!(browser.layout_faults(360), json!(["b overlaps a"]));

    for (number, (command, status)) in PAGES.into_iter().enumerate() {
        let name = format!("{number}.html");
        let report: Value =
            serde_json::from_slice(&folder.run(&format!("{command} --html {name} --json -"), status).stdout)
                .unwrap();
        assert_eq!(browser.open(&folder, &name), [""; 0], "{command}");
        for width in [360, 1200] {
            assert_eq!(browser.layout_faults(width), json!([]), "{command} at {width}");
        }
        if let Some(runs) = report["runs"].as_array() {
            let rows = browser.evaluate(
                "[...document.querySelector('table').rows].map(r => [...r.cells].map(c => c.textContent))",
            );
            let column = |name| rows[0].as_array().unwrap().iter().position(|cell| cell == name).unwrap();
            for (row, run) in (1..).zip(runs) {
                assert_shows(&rows[row][column("Mpps")], &run["run"]["mpps"]);
                assert_shows(&rows[row][column("SRAM pages")], &run["mapping"]["sram_pages"]);
            }
            continue;
        }
        let figures = browser.evaluate(
            "[...document.querySelectorAll('[data-json]')].map(e => [e.dataset.json, e.textContent])",
        );
        assert!(figures.as_array().unwrap().len() >= 4, "{command}");
        for figure in figures.as_array().unwrap() {
            assert_shows(&figure[1], report.pointer(figure[0].as_str().unwrap()).unwrap());
        }
        let drawn = browser.evaluate(
            "[...document.querySelectorAll('.floor > svg > title')].map(e => e.textContent.split(' ')[2])",
        );
        for (index, unit) in report["mapping"]["units"].as_array().unwrap().iter().enumerate() {
            assert_shows(&drawn[index], &unit["sram_pages"]);
        }
    }
    browser.open(&folder, "0.html");
    let text = browser.evaluate("document.body.innerText");
    assert!([HOP, "<i>.txt"].iter().all(|name| text.as_str().unwrap().contains(name)));
}

#[test]
fn every_kind_of_page_keeps_names_as_text_and_its_numbers_finite() {
    let folder = folder();
    for (number, (command, status)) in PAGES.into_iter().enumerate() {
        folder.run(&format!("{command} --html page.html"), status);
        let page = folder.read("page.html");
        for barred in ["</script", "<b>x", "<i>", "NaN", "inf%", "://"] {
            assert!(!page.contains(barred), "{barred} in {command}");
        }
        assert!(page.contains("--html page.html</pre>") && page.contains("seed 1"), "{command}");
        assert_eq!(page.contains("&lt;/script&gt;&lt;b&gt;x&lt;/b&gt;"), number == 0);
    }
}

#[test]
#[ignore = "builds a full-size table, so it wants a release build"]
fn the_readmes_floor_plan_is_what_its_command_draws() {
    let drawn = Folder::new().text("map --svg -");
    assert!(drawn == include_str!("../docs/floor-plan.svg"), "run `rmtsim map --svg docs/floor-plan.svg`");
}
