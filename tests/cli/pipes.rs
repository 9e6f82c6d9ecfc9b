//! Commands in a pipeline: `logs`, `completions`, and a reader that leaves.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{Dir, GENPROJECT, Run};

#[test]
fn logs_makes_json_lines_readable_and_passes_others_through() {
    let input = [
        &br#"{"time":"2026-01-02T03:04:05Z","level":"warn","message":"a\nb\u001b[2J","target":"app","status":404,"error.message":"no such order"}"#[..],
        b"\r\nplain \xff text\n{\"other\":\"json\"}\n[1]\nno final newline",
    ];
    let expected = [
        &br#"2026-01-02T03:04:05Z WARN  app: a\nb\u{1b}[2J status=404 error.message="no such order""#[..],
        b"\nplain \xff text\n{\"other\":\"json\"}\n[1]\nno final newline",
    ];
    assert_cmd::Command::new(GENPROJECT)
        .arg("logs")
        .write_stdin(input.concat())
        .assert()
        .success()
        .stdout(expected.concat());
}

#[test]
fn logs_prints_each_line_as_it_comes() {
    let dir = Dir::temporary();
    let mut child = dir
        .genproject("logs")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines();
    for (sent, shown) in [
        (r#"{"level":"info","message":"first"}"#, "INFO  first"),
        ("second", "second"),
    ] {
        writeln!(input, "{sent}").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), shown);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_is_no_fault_and_changes_no_exit_code() {
    let project = Dir::service("orders", "");
    project.edit("src/errors.rs", "Timeout = 3", "Timeout = 4");
    for (arguments, code) in [
        ("render", 0),
        ("completions bash", 0),
        ("errors", 0),
        ("check --format json", 1),
        ("check", 1),
        ("regen", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            Run::of(project.genproject(arguments).stdout(writer))
                .exits(code)
                .stderr,
            ""
        );
    }
}

#[test]
#[cfg(unix)]
fn bash_completes_with_the_printed_script() {
    let dir = Dir::temporary();
    dir.write("script", &dir.run("completions bash").ok().stdout);
    let complete = ". ./script; COMP_WORDS=(genproject reg); COMP_CWORD=1; _genproject genproject reg genproject; echo $COMPREPLY";
    assert_eq!(
        Run::of(dir.command("bash").args(["-c", complete]))
            .ok()
            .stdout,
        "regen\n"
    );
}
