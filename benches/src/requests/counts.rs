//! What a request costs in instructions, allocations and system calls, which noise does not move.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::h2load::{self, Protocol};
use super::programs::{Profile, Programs};
use crate::measure::{Row, Target};
use crate::server::Server;
use crate::shell;

const WARM_UP: u32 = 1000;
const REQUESTS: u32 = 10_000;
const ALLOCATORS: [&str; 4] = ["malloc", "calloc", "realloc", "posix_memalign"];

pub fn run() -> Result<()> {
    let work = tempfile::tempdir()?;
    let programs = Programs::write(work.path())?;
    for (protocol, ours, theirs, peer, target) in [
        (
            Protocol::Http,
            "plain",
            "bare",
            "bare axum",
            Target::AtMost(1.25),
        ),
        (
            Protocol::Grpc,
            "calls",
            "bare-tonic",
            "bare tonic",
            Target::None,
        ),
    ] {
        let count = |name| {
            count(
                &programs.build(name, Profile::Usual)?,
                protocol,
                work.path(),
            )
        };
        let (ours, theirs) = (count(ours)?, count(theirs)?);
        let rows = [
            ("instructions", target),
            ("allocations", Target::None),
            ("system calls", Target::None),
        ];
        for (at, (unit, target)) in rows.into_iter().enumerate() {
            let work = match protocol {
                Protocol::Http => "an HTTP request",
                Protocol::Grpc => "a gRPC call",
            };
            let ours = &ours[at..=at];
            Row { work, unit, ours }.beside(peer, &theirs[at..=at], target);
        }
    }
    Ok(())
}

/// For each request on one connection, over all of the server's threads.
fn count(program: &Path, protocol: Protocol, work: &Path) -> Result<[f64; 3]> {
    let callgrind = "taskset --cpu-list 0 valgrind --quiet --tool=callgrind --collect-systime=yes \
        --compress-strings=no --callgrind-out-file=profile";
    let server = Server::under(callgrind, program, work, &[])?;
    let control = |flag| shell::run(work, &format!("callgrind_control {flag} {}", server.id()));
    h2load::send(&server, protocol, work, &format!("-n{WARM_UP}"))?;
    // `--zero` would leave the system calls.
    control("--dump")?;
    h2load::send(&server, protocol, work, &format!("-n{REQUESTS}"))?;
    control("--dump")?;

    let profile = fs::read_to_string(work.join("profile.2"))?;
    let totals = profile.lines().find_map(|it| it.strip_prefix("totals:"));
    let totals = totals.context("the profile has no totals")?;
    let totals = totals.split_whitespace().map(str::parse);
    let totals = totals.collect::<Result<Vec<f64>, _>>()?;
    // Only under valgrind does reading the clock take a system call.
    let system_calls = totals[1] - calls_of(&["clock_gettime"], &profile);
    let counts = [totals[0], calls_of(&ALLOCATORS, &profile), system_calls];
    Ok(counts.map(|all| all / f64::from(REQUESTS)))
}

/// In callgrind's format, a line that names a callee is followed by one with its number of calls.
fn calls_of(functions: &[&str], profile: &str) -> f64 {
    let pairs = profile.lines().zip(profile.lines().skip(1));
    let calls = pairs.filter_map(|(callee, calls)| {
        let callee = callee.strip_prefix("cfn=")?.split('@').next()?;
        let calls = calls.strip_prefix("calls=")?.split(' ').next()?;
        functions
            .contains(&callee)
            .then(|| calls.parse::<f64>().ok())?
    });
    calls.sum()
}
