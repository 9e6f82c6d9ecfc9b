//! `GET /hello/{name}` on a generated service, beside bare axum. The server has one core. wrk, with
//! 32 connections on loopback, and the collector share the other.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Child;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::measure::{Row, Target, cold_rounds};
use crate::shell::{self, sibling};

const SECONDS: u32 = 3;

pub fn run() -> Result<()> {
    let work = tempfile::tempdir()?;
    let work = work.path();
    let (bare, plain, exporting) = (
        sibling("bare-axum")?,
        build(work, "plain", "http")?,
        build(work, "exporting", "http,otlp")?,
    );
    let collector = Server::start(&sibling("collector")?, 1, work, &[])?;
    let endpoint = format!("http://{}", collector.addr);
    let otlp = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint.as_str()),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ("OTEL_TRACES_SAMPLER", "parentbased_traceidratio"),
        ("OTEL_TRACES_SAMPLER_ARG", "0.01"),
    ];
    let without_logs = [&otlp[..], &[("OTEL_LOGS_EXPORTER", "none")]].concat();

    let sample = |program: &Path, env: &[(&str, &str)]| {
        let server = Server::start(program, 0, work, env)?;
        server.load(1)?;
        anyhow::Ok([
            server.load(SECONDS)?,
            server.megabytes("VmHWM:")?,
            server.megabytes("RssAnon:")?,
        ])
    };
    let [
        bare_rate,
        bare_memory,
        bare_heap,
        rate,
        memory,
        heap,
        with_all,
        with_traces,
    ] = cold_rounds(5, || {
        let ([a, b, c], [d, e, f]) = (sample(&bare, &[])?, sample(&plain, &[])?);
        Ok([
            a,
            b,
            c,
            d,
            e,
            f,
            sample(&exporting, &otlp)?[0],
            sample(&exporting, &without_logs)?[0],
        ])
    })?;
    let received = fs::read_to_string(&collector.log)?;
    ensure!(
        received.contains("traces") && received.contains("logs"),
        "the collector got only {received:?}"
    );

    for (work, ours, target) in [
        (
            "`GET /hello/{name}`, JSON access log and metrics on",
            &rate,
            Target::AtLeast(0.85),
        ),
        (
            "the same with OTLP export, 1% sampled",
            &with_all,
            Target::AtLeast(0.75),
        ),
        (
            "the same with `OTEL_LOGS_EXPORTER=none`",
            &with_traces,
            Target::None,
        ),
    ] {
        Row {
            work,
            unit: "k/s",
            ours,
        }
        .beside("bare axum", &bare_rate, target);
    }
    Row {
        work: "memory under that load",
        unit: "MB",
        ours: &memory,
    }
    .beside("bare axum", &bare_memory, Target::AtMost(1.5));

    Row {
        work: "of which heap and stacks",
        unit: "MB",
        ours: &heap,
    }
    .beside("bare axum", &bare_heap, Target::None);

    let [early, late] = cold_rounds(3, || {
        let server = Server::start(&plain, 0, work, &[])?;
        let after = |seconds| {
            server
                .load(seconds)
                .and_then(|_| server.megabytes("VmHWM:"))
        };
        Ok([after(2)?, after(18)?])
    })?;
    Row {
        work: "memory after ten times the requests",
        unit: "MB",
        ours: &late,
    }
    .beside("before", &early, Target::AtMost(1.05));
    Ok(())
}

/// A release build of a new service, as it is generated.
fn build(work: &Path, name: &str, addons: &str) -> Result<PathBuf> {
    shell::run(work, &format!("genproject new {name} --with {addons}"))?;
    let target = sibling("services")?;
    shell::output(
        shell::command(&work.join(name), "cargo build --release")?.env("CARGO_TARGET_DIR", &target),
    )?;
    Ok(target.join("release").join(name))
}

struct Server {
    process: Child,
    addr: SocketAddr,
    log: PathBuf,
}

impl Server {
    fn start(program: &Path, core: u8, work: &Path, env: &[(&str, &str)]) -> Result<Self> {
        let addr = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let log = work.join(format!("{}.log", addr.port()));
        let mut command = shell::command(work, &format!("taskset --cpu-list {core}"))?;
        command
            .arg(program)
            .env("HTTP_ADDR", addr.to_string())
            .env("RUST_LOG", "info")
            .envs(env.iter().copied());
        let server = Self {
            process: command.stdout(File::create(&log)?).spawn()?,
            addr,
            log,
        };
        let is_up = (0..500).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            TcpStream::connect(addr).is_ok()
        });
        ensure!(
            is_up,
            "{program:?} did not start: {}",
            fs::read_to_string(&server.log)?
        );
        Ok(server)
    }

    /// Thousands of requests a second.
    fn load(&self, seconds: u32) -> Result<f64> {
        let line = format!(
            "taskset --cpu-list 1 wrk -t1 -c32 -d{seconds}s http://{}/hello/world",
            self.addr
        );
        let report = shell::run(Path::new("."), &line)?;
        ensure!(
            !report.contains("Non-2xx") && !report.contains("Socket errors"),
            "{report}"
        );
        Ok(number_after(&report, "Requests/sec:")? / 1e3)
    }

    /// A size from the kernel's status of the process.
    fn megabytes(&self, label: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        Ok(number_after(&status, label)? * 1024.0 / 1e6)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        let _ = fs::remove_file(&self.log);
    }
}

fn number_after(text: &str, label: &str) -> Result<f64> {
    let number = text
        .split_once(label)
        .and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(number
        .with_context(|| format!("no {label} in {text}"))?
        .parse()?)
}
