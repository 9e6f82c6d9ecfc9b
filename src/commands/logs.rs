//! `logs`: JSON lines in, readable lines out, each as it comes.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use anyhow::Result;

use crate::report::{self, Status};

/// A longer line is no log line of ours, and passes through in pieces, so memory stays bounded.
const MAX_LINE_BYTES: u64 = 4 << 20;

pub fn run() -> Result<Status> {
    match copy() {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(Status::Done),
    }
}

fn copy() -> io::Result<()> {
    let mut input = io::stdin().lock();
    let mut styled = anstream::stdout();
    let mut line = Vec::new();
    while input
        .by_ref()
        .take(MAX_LINE_BYTES)
        .read_until(b'\n', &mut line)?
        > 0
    {
        match report::logs::readable(&line) {
            Some(text) => styled.write_all(text.as_bytes())?,
            None => io::stdout().write_all(&line)?,
        }
        line.clear();
    }
    io::stdout().flush()
}
