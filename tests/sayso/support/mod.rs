//! Directories, the real binary, and waiting.

mod http;
mod sidecar;
mod spicedb;
mod wire;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub use self::http::*;
pub use self::sidecar::*;
pub use self::spicedb::*;
pub use self::wire::*;

pub const ALLOW_ALL: &str =
    "{id: all, rules: [{id: all, effect: permit, actions: ['*'], resource: {type: '*'}}]}\n";
pub const DENY_EDIT: &str =
    "{id: lock, rules: [{id: lock, effect: deny, actions: [edit], resource: {type: doc}}]}\n";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn asking(action: &str) -> Value {
    json!({ "subject": { "id": "ana" }, "action": action, "resource": { "type": "doc", "id": "plan" } })
}

/// `base` with the keys of `more` on top.
pub fn with(mut base: Value, more: Value) -> Value {
    base.as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    base
}

pub fn yaml(text: &str) -> Value {
    let mut options = serde_saphyr::Options::default();
    options.strict_booleans = true;
    serde_saphyr::from_str_with_options(text, options)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub struct Dir(tempfile::TempDir);

impl Dir {
    pub fn new<C: AsRef<[u8]>>(files: impl IntoIterator<Item = (impl AsRef<str>, C)>) -> Self {
        let dir = Self::empty();
        files
            .into_iter()
            .for_each(|(name, content)| dir.write(name.as_ref(), content));
        dir
    }

    pub fn empty() -> Self {
        Self(tempfile::Builder::new().prefix("sayso").tempdir().unwrap())
    }

    pub fn of_documents(documents: &[Value]) -> Self {
        Self::new(
            documents
                .iter()
                .enumerate()
                .map(|(index, document)| (format!("{index}.json"), document.to_string())),
        )
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn arg(&self) -> &str {
        self.path().to_str().unwrap()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Writes and renames, as the manual tells scripts to.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path.with_file_name(".new"), content).unwrap();
        std::fs::rename(path.with_file_name(".new"), path).unwrap();
    }

    pub fn load(&self) -> sayso::Policies {
        sayso::Policies::load(self.path()).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Runs the binary in this directory.
    pub fn run(&self, line: &str) -> Ran {
        run_in(self.path(), &shlex::split(line).unwrap(), "")
    }
}

pub fn check(policies: &sayso::Policies, request: &Value) -> sayso::v1::CheckResponse {
    policies
        .check(&sayso::Request::from_json(&request.to_string()).unwrap())
        .unwrap()
        .into_response()
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:?}"))
    }

    pub fn said(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sayso"));
    command.env_clear();
    command
}

pub fn run_in(directory: &Path, arguments: &[impl AsRef<std::ffi::OsStr>], input: &str) -> Ran {
    let mut child = binary()
        .current_dir(directory)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_owned());
    std::thread::spawn(move || stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        code: output.status.code().expect("killed by a signal"),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// For a property test, whose runner is not async.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(work)
}

/// Far longer than anything should take, so that only a hang reaches it.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let began = Instant::now();
    while !condition().await {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(3)).await;
    }
}
