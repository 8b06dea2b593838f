//! Runs the `rmtsim` binary in a folder of its own.
#![allow(dead_code, reason = "each test file uses its own part of this")]

pub mod router;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// Seven routes, with a default route, nesting and a host route.
pub const ROUTES: &str = "0.0.0.0/0 up\n10.0.0.0/8 a\n10.1.0.0/16 b\n10.1.2.0/24 c\n10.1.2.128/25 d\n10.1.2.3/32 e\n2001:db8::/32 six\n";

pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder that holds `routes.txt`.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("routes.txt", ROUTES);
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// The names of its files, in order.
    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> =
            self.path().read_dir().unwrap().map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command for `arguments`, which are split at spaces. `DATA/` stands for the real data's
    /// folder, and `REPO/` for the project's.
    pub fn command(&self, arguments: &str) -> Command {
        let expand = |word: &str| match word.split_once('/') {
            Some(("DATA", name)) => data(name),
            Some(("REPO", name)) => Path::new(env!("CARGO_MANIFEST_DIR")).join(name),
            _ => word.into(),
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_rmtsim"));
        command.current_dir(self.path()).args(arguments.split_whitespace().map(expand));
        command
    }

    /// Runs a command that must end with `status`.
    pub fn run(&self, arguments: &str, status: i32) -> Output {
        let output = self.command(arguments).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "rmtsim {arguments}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    /// The standard output of a command that succeeds.
    pub fn text(&self, arguments: &str) -> String {
        String::from_utf8(self.run(arguments, 0).stdout).unwrap()
    }

    /// The standard error of a command that is refused.
    pub fn error(&self, arguments: &str) -> String {
        String::from_utf8(self.run(arguments, 2).stderr).unwrap()
    }

    /// The report of a command that succeeds.
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json -"))).unwrap()
    }

    /// The packet log of a run that succeeds.
    pub fn log(&self, arguments: &str) -> String {
        self.text(&format!("{arguments} --packet-log -"))
    }
}

/// A file of the real data.
pub fn data(name: &str) -> PathBuf {
    std::path::absolute(std::env::var_os("RMTSIM_DATA").expect("RMTSIM_DATA names the real data's folder"))
        .unwrap()
        .join(name)
}

/// One column of a packet log whose cells hold no commas.
pub fn column(log: &str, name: &str) -> Vec<String> {
    let position = log.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    log.lines().skip(1).map(|row| row.split(',').nth(position).unwrap().to_owned()).collect()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
