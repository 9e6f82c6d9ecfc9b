use std::io::{ErrorKind, Write};
use std::process::{ExitCode, Stdio};

use genproject_runtime::prompt::Prompt;

use crate::support::program;

#[test]
fn a_bad_answer_is_asked_for_again() {
    let input = b" \n\xFF\n  Ada L \r\n1.5\n9223372036854775808\n-3\n-1\n7\n\nmaybe\nNO\nYes";
    let mut output = Vec::new();
    let mut prompt = Prompt::new(&input[..], &mut output);
    assert_eq!(prompt.text("Name?").unwrap(), "Ada L");
    assert_eq!(prompt.integer("Offset?").unwrap(), -3);
    assert_eq!(prompt.unsigned("Count?").unwrap(), 7);
    assert!(!prompt.yes_no("Sure?").unwrap());
    assert!(prompt.yes_no("Stop?").unwrap());

    let output = String::from_utf8(output).unwrap();
    assert!(output.starts_with("Name? Expected some text.\nName? Expected some text, in UTF-8.\n"));
    let asked = ["Name?", "Offset?", "Count?", "Sure? [y/n]", "Stop?"];
    assert_eq!(asked.map(|it| output.matches(it).count()), [3, 3, 2, 3, 1]);
}

#[test]
fn the_end_of_input_is_an_error_that_names_the_question() {
    for input in ["", "many\n", "many"] {
        let mut prompt = Prompt::new(input.as_bytes(), Vec::new());
        let error = prompt.unsigned("Count?").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        assert!(error.to_string().contains("Count?"));
    }
}

#[test]
fn a_tool_asks_on_standard_error() {
    let mut command = program(|| {
        println!(
            "twice is {}",
            2 * Prompt::stdio().integer("Number?").unwrap()
        );
        ExitCode::SUCCESS
    });
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut tool = command.stderr(Stdio::piped()).spawn().unwrap();
    tool.stdin.take().unwrap().write_all(b"21\n").unwrap();
    let output = tool.wait_with_output().unwrap();
    assert_eq!(output.stderr, b"Number? ");
    assert!(output.stdout.ends_with(b"twice is 42\n"));
}
