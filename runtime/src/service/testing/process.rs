//! A service's real binary, under a test's control.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{LogLine, PATIENCE, Response, http};
use crate::core::sync::lock;
use crate::service::lifecycle::signals::STOP_WITH_STDIN;

/// A running service. Unless its command says otherwise, its listeners are on free ports of
/// loopback, its logs are JSON, it reads no `.env`, and it exports no telemetry.
///
/// Every method panics, with the service's output, if what it waits for does not happen. Dropping
/// this kills the process.
///
/// ```no_run
/// use genproject_runtime::testing::Process;
///
/// # let binary = "hello";
/// let service = Process::start(binary); // env!("CARGO_BIN_EXE_hello")
/// assert_eq!(service.get("admin", "/health").status(), 200);
/// assert!(service.stop().success());
/// ```
#[derive(Debug)]
pub struct Process {
    child: Mutex<Child>,
    lines: Arc<Mutex<Vec<LogLine>>>,
    reader: JoinHandle<()>,
}

impl Process {
    /// Starts `program`, and waits until it is ready.
    #[track_caller]
    pub fn start(program: impl AsRef<OsStr>) -> Self {
        Self::start_command(Command::new(program))
    }

    /// Starts a command with arguments or variables of its own, and waits until it is ready.
    #[track_caller]
    pub fn start_command(command: Command) -> Self {
        let process = Self::spawn(command);
        let admin = process.addr("admin");
        process.wait_until("the service to be ready", || {
            let response = http::send(admin, "GET /readyz", &[], "").ok()?;
            (response.status() == 200).then_some(())
        });
        process
    }

    /// Starts a command without waiting for anything.
    #[track_caller]
    pub fn spawn(mut command: Command) -> Self {
        set_defaults(&mut command);
        let (output, input) = std::io::pipe().expect("a pipe for the service's output");
        let errors = input.try_clone().expect("a second handle to the pipe");
        command.stdin(Stdio::null()).stdout(input).stderr(errors);
        if cfg!(windows) {
            command.stdin(Stdio::piped()).env(STOP_WITH_STDIN, "true");
        }
        let child = match command.spawn() {
            Ok(child) => child,
            Err(error) => panic!("cannot start {:?}: {error}", command.get_program()),
        };
        let lines = Arc::new(Mutex::new(Vec::new()));
        let collected = Arc::clone(&lines);
        let reader = thread::spawn(move || {
            for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
                let line = LogLine::parse(&line);
                lock(&collected).push(line);
            }
        });
        Self {
            child: Mutex::new(child),
            lines,
            reader,
        }
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        lock(&self.child).id()
    }

    /// The address in the `listening` line of `listener`, such as `admin` or `http`.
    #[track_caller]
    pub fn addr(&self, listener: &str) -> SocketAddr {
        self.wait_until(&format!("the {listener} listener"), || {
            let line = self.find(|it| it.message() == "listening" && it["listener"] == listener)?;
            line["addr"].as_str()?.parse().ok()
        })
    }

    /// Sends `GET path` to a listener.
    #[track_caller]
    pub fn get(&self, listener: &str, path: &str) -> Response {
        self.request(listener, "GET", path, &[], "")
    }

    /// Sends any request to a listener.
    #[track_caller]
    pub fn request(
        &self,
        listener: &str,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Response {
        let request = format!("{method} {path}");
        match http::send(self.addr(listener), &request, headers, body) {
            Ok(response) => response,
            Err(error) => self.fail(&format!("{request} failed: {error}")),
        }
    }

    /// The lines of stdout and stderr so far; after the exit, all of them.
    pub fn logs(&self) -> Vec<LogLine> {
        lock(&self.lines).clone()
    }

    /// Waits for a line that `wanted` accepts, and returns the first.
    #[track_caller]
    pub fn wait_for_log(&self, wanted: impl Fn(&LogLine) -> bool) -> LogLine {
        self.wait_until("a log line", || self.find(&wanted))
    }

    /// Sends a signal, such as `TERM` or `INT`. Windows has none: there the first `TERM`, `INT` or
    /// `QUIT` starts the shutdown, and a second one or any other name kills the process.
    #[track_caller]
    pub fn signal(&self, name: &str) {
        let mut child = lock(&self.child);
        // Once the process has been waited for, its id may be another's.
        if !matches!(child.try_wait(), Ok(None)) {
            return;
        }
        let sent = if cfg!(unix) {
            let script = ["-c", r#"kill -s "$0" "$1""#, name, &child.id().to_string()];
            let status = Command::new("sh").args(script).status();
            status.is_ok_and(|status| status.success())
        } else {
            let asks_to_stop = matches!(name, "TERM" | "INT" | "QUIT");
            child.stdin.take_if(|_| asks_to_stop).is_some() || child.kill().is_ok()
        };
        assert!(sent, "cannot send the signal {name}");
    }

    /// Waits for the process to end by itself.
    #[track_caller]
    pub fn wait(&self) -> ExitStatus {
        self.wait_until("the service to exit", || self.exit_status())
    }

    /// Sends SIGTERM, and waits for the process to end.
    #[track_caller]
    pub fn stop(&self) -> ExitStatus {
        self.signal("TERM");
        self.wait()
    }

    fn find(&self, wanted: impl Fn(&LogLine) -> bool) -> Option<LogLine> {
        lock(&self.lines).iter().find(|line| wanted(line)).cloned()
    }

    /// `Some` once the process has ended and all its output has been read.
    fn exit_status(&self) -> Option<ExitStatus> {
        let status = lock(&self.child).try_wait().ok()?;
        status.filter(|_| self.reader.is_finished())
    }

    #[track_caller]
    fn wait_until<T>(&self, what: &str, look: impl Fn() -> Option<T>) -> T {
        let started = Instant::now();
        loop {
            match (self.exit_status(), look()) {
                (_, Some(found)) => return found,
                (Some(status), None) => self.fail(&format!("{status}, while waiting for {what}")),
                _ if started.elapsed() > PATIENCE => {
                    self.fail(&format!("gave up waiting for {what}"))
                }
                _ => thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    #[track_caller]
    fn fail(&self, problem: &str) -> ! {
        let lines = self.logs();
        let last = lines[lines.len().saturating_sub(200)..].iter();
        let output: Vec<_> = last.map(LogLine::text).collect();
        panic!("{problem}; the service's output:\n{}", output.join("\n"))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let mut child = lock(&self.child);
        let _ = child.kill();
        let _ = child.wait();
    }
}

/// Overrides what the test inherited, but not what it set on `command`.
fn set_defaults(command: &mut Command) {
    let own = |command: &Command, name: &str| {
        let variable = command.get_envs().find(|(key, _)| *key == name);
        variable.map(|(_, value)| value.unwrap_or_default().to_owned())
    };
    // Whatever the level, the listeners have to say where they are.
    if let Some(mut filter) = own(command, "RUST_LOG").filter(|filter| !filter.is_empty()) {
        filter.push(",genproject_runtime::service::listener=info");
        command.env("RUST_LOG", filter);
    }
    for (name, value) in [
        ("ADMIN_ADDR", "127.0.0.1:0"),
        ("APP_DOTENV", "false"),
        ("HTTP_ADDR", "127.0.0.1:0"),
        ("GRPC_ADDR", "127.0.0.1:0"),
        ("LOG_FORMAT", "json"),
        ("LOG_DIR", ""),
        ("RUST_LOG", "info"),
        ("SHUTDOWN_DELAY", "0s"),
    ] {
        if own(command, name).is_none() {
            command.env(name, value);
        }
    }
    // A test sends nothing to a collector that it has not named.
    let has_collector = own(command, "OTEL_EXPORTER_OTLP_ENDPOINT").is_some();
    for signal in ["TRACES", "METRICS", "LOGS"] {
        let exporter = format!("OTEL_{signal}_EXPORTER");
        let endpoint = format!("OTEL_EXPORTER_OTLP_{signal}_ENDPOINT");
        let is_named = own(command, &endpoint).or(own(command, &exporter));
        if !has_collector && is_named.is_none() {
            command.env(exporter, "none");
        }
    }
}
