//! Questions for a service's own command-line tools.

use std::io::{self, BufRead, Stderr, StdinLock, Write};

/// Asks until it gets a usable answer, which is a line without the spaces around it. At the end
/// of input, each method fails with [`io::ErrorKind::UnexpectedEof`].
///
/// It blocks, and works the same on a terminal and on a pipe.
///
/// ```
/// use genproject_runtime::prompt::Prompt;
///
/// // A tool would use `Prompt::stdio()`.
/// let mut prompt = Prompt::new("many\n3\ny\n".as_bytes(), Vec::new());
/// assert_eq!(prompt.unsigned("How many replicas?")?, 3);
/// assert!(prompt.yes_no("Go ahead?")?);
/// assert!(prompt.text("Why?").is_err());
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct Prompt<R, W> {
    input: R,
    output: W,
}

impl Prompt<StdinLock<'static>, Stderr> {
    /// Reads standard input, which it locks, and asks on standard error, so that a tool's output can
    /// be piped.
    pub fn stdio() -> Self {
        Self::new(io::stdin().lock(), io::stderr())
    }
}

impl<R: BufRead, W: Write> Prompt<R, W> {
    /// Asks on `output`, and reads the answers from `input`.
    pub fn new(input: R, output: W) -> Self {
        Self { input, output }
    }

    /// Any text that is not empty.
    pub fn text(&mut self, question: &str) -> io::Result<String> {
        self.ask(question, "some text", |it| {
            (!it.is_empty()).then(|| it.to_owned())
        })
    }

    /// A whole number.
    pub fn integer(&mut self, question: &str) -> io::Result<i64> {
        self.ask(question, "a whole number, such as 12 or -3", |it| {
            it.parse().ok()
        })
    }

    /// A whole number that is not negative.
    pub fn unsigned(&mut self, question: &str) -> io::Result<u64> {
        self.ask(question, "a whole number, 0 or more", |it| it.parse().ok())
    }

    /// `y`, `yes`, `n` or `no`, in any case. There is no default.
    pub fn yes_no(&mut self, question: &str) -> io::Result<bool> {
        let parse = |answer: &str| match &*answer.to_ascii_lowercase() {
            "y" | "yes" => Some(true),
            "n" | "no" => Some(false),
            _ => None,
        };
        self.ask(&format!("{question} [y/n]"), "yes or no", parse)
    }

    /// Whatever `parse` accepts. `expected` completes the sentence "Expected …".
    pub fn ask<T>(
        &mut self,
        question: &str,
        expected: &str,
        mut parse: impl FnMut(&str) -> Option<T>,
    ) -> io::Result<T> {
        loop {
            write!(self.output, "{question} ")?;
            self.output.flush()?;
            let mut line = Vec::new();
            if self.input.read_until(b'\n', &mut line)? == 0 {
                writeln!(self.output)?;
                let message = format!("the input ended with no answer to {question:?}");
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, message));
            }
            match str::from_utf8(&line).map(|answer| parse(answer.trim())) {
                Ok(Some(value)) => return Ok(value),
                Ok(None) => writeln!(self.output, "Expected {expected}.")?,
                Err(_) => writeln!(self.output, "Expected {expected}, in UTF-8.")?,
            }
        }
    }
}
