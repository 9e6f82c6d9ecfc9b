//! Metrics of tokio and of the process. Where there is no `/proc`, the latter have no series.

use std::fs;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use tokio::runtime::RuntimeMetrics;

use super::instruments::{Instruments, Report};
use crate::core::shared::Shared;

type Read = fn() -> Option<f64>;

pub(super) fn observe(instruments: &Instruments) {
    let of_tokio = |read: fn(&RuntimeMetrics) -> f64| {
        move |shared: &Shared, report: Report<'_>| {
            if let Some(workers) = &shared.workers {
                report(read(&workers.metrics()), &[]);
            }
        }
    };
    let about = ("tokio.workers", "", "Worker threads");
    instruments.gauge(about, of_tokio(|it| it.num_workers() as f64));
    let about = ("tokio.alive_tasks", "", "Tasks that have not ended");
    instruments.gauge(about, of_tokio(|it| it.num_alive_tasks() as f64));
    let about = (
        "tokio.global_queue_depth",
        "",
        "Tasks waiting for any worker",
    );
    instruments.gauge(about, of_tokio(|it| it.global_queue_depth() as f64));
    #[cfg(target_has_atomic = "64")]
    instruments.counter(
        ("tokio.busy", "s", "Time that the workers have been busy"),
        of_tokio(|it| {
            let busy = (0..it.num_workers()).map(|worker| it.worker_total_busy_duration(worker));
            busy.map(|time| time.as_secs_f64()).sum()
        }),
    );

    let of_process = |read: Read| {
        move |_: &Shared, report: Report<'_>| read().into_iter().for_each(|it| report(it, &[]))
    };
    let about = ("process.cpu", "s", "User and system CPU time");
    instruments.counter(about, of_process(cpu_seconds));
    let gauges: [(_, Read); _] = [
        (("process.resident_memory", "By", "Resident memory"), || {
            Some(status("VmRSS:")? * 1024.0)
        }),
        (("process.virtual_memory", "By", "Virtual memory"), || {
            Some(status("VmSize:")? * 1024.0)
        }),
        (
            ("process.memory_limit", "By", "The container's memory limit"),
            memory_limit,
        ),
        (("process.threads", "", "Threads"), || status("Threads:")),
        (
            ("process.open_fds", "", "Open file descriptors"),
            open_files,
        ),
        (("process.max_fds", "", "The limit on those"), || {
            number("/proc/self/limits", "Max open files")
        }),
    ];
    for (about, read) in gauges {
        instruments.gauge(about, of_process(read));
    }
    let started = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    let about = (
        "process.start_time",
        "s",
        "When the service started, since the Unix epoch",
    );
    instruments.gauge(about, move |_, report| report(started.as_secs_f64(), &[]));
}

/// The first word after `label`, on the line that starts with it.
fn number(file: impl AsRef<Path>, label: &str) -> Option<f64> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn status(label: &str) -> Option<f64> {
    number("/proc/self/status", label)
}

fn open_files() -> Option<f64> {
    Some(fs::read_dir("/proc/self/fd").ok()?.count() as f64)
}

fn cpu_seconds() -> Option<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    // Fields 14 and 15 of proc_pid_stat(5), counted from after the name, which may hold spaces.
    let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    let ticks: Option<f64> = times.map(|ticks| ticks.parse::<f64>().ok()).sum();
    Some(ticks? / TICKS_PER_SECOND)
}

/// The tightest limit on this process's cgroup and those above it, under cgroup v2 or v1.
fn memory_limit() -> Option<f64> {
    /// cgroup v1 spells "no limit" as a number near `i64::MAX`.
    const UNLIMITED: f64 = (1_u64 << 62) as f64;
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let hierarchies =
        groups
            .lines()
            .filter_map(|line| match line.split_once(':')?.1.split_once(":/")? {
                ("", group) => Some(("/sys/fs/cgroup", group, "memory.max")),
                ("memory", group) => {
                    Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"))
                }
                _ => None,
            });
    let limits = hierarchies.flat_map(|(mount, group, file)| {
        let groups = Path::new(group).ancestors();
        groups.filter_map(move |group| number(Path::new(mount).join(group).join(file), ""))
    });
    limits.filter(|&limit| limit < UNLIMITED).reduce(f64::min)
}
