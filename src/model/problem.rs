//! Bad input, as data. Only *report* turns it into text.

use std::fmt;
use std::path::{Path, PathBuf};

/// A place in a file. Both numbers start at 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    /// Where the byte at `offset` stands in `text`.
    pub fn of(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self {
            line: before.matches('\n').count() + 1,
            column: before[line_start..].chars().count() + 1,
        }
    }
}

impl From<proc_macro2::Span> for Position {
    fn from(span: proc_macro2::Span) -> Self {
        let start = span.start();
        Self {
            line: start.line,
            column: start.column + 1,
        }
    }
}

/// One thing that is wrong, and what to do about it.
#[derive(Clone, Debug)]
pub struct Problem {
    pub message: String,
    pub help: String,
    pub file: Option<PathBuf>,
    pub position: Option<Position>,
}

impl Problem {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            help: help.into(),
            file: None,
            position: None,
        }
    }

    /// A failed file operation; `action` is a verb such as "read".
    pub fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        use std::io::ErrorKind::*;
        let help = match error.kind() {
            NotFound => "check the path",
            StorageFull | QuotaExceeded | FileTooLarge => "free some space and run again",
            NotADirectory | IsADirectory | AlreadyExists => "move what is in the way and run again",
            _ => "check the permissions and run again",
        };
        Self::new(format!("cannot {action} it: {error}"), help).in_file(path)
    }

    /// A `what` called `given` that is none of `known`, with the nearest match and the list.
    pub fn unknown<'a>(what: &str, given: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let list = match known.is_empty() {
            true => "there are none to choose from".to_owned(),
            false => format!("choose from: {}", known.join(", ")),
        };
        let help = match nearest(given, known) {
            Some(name) => format!("did you mean `{name}`? Or {list}"),
            None => list,
        };
        Self::new(format!("unknown {what} `{given}`"), help)
    }

    /// In one line, for something that stops nothing. Its file is named from the folder `root`.
    pub fn as_notice(&self, root: &Path) -> String {
        let file = self
            .file
            .as_ref()
            .map(|file| super::path::relative(root, file));
        let place = file
            .zip(self.position)
            .map(|(file, at)| format!("{file}:{}: ", at.line));
        format!("{}{self}; {}", place.unwrap_or_default(), self.help)
    }

    pub fn in_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.file = Some(file.into());
        self
    }

    pub fn at(mut self, position: impl Into<Position>) -> Self {
        self.position = Some(position.into());
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

/// Every problem that one run found.
#[derive(Debug)]
pub struct Problems(pub Vec<Problem>);

impl Problems {
    /// `Ok` when there are none.
    pub fn check(problems: Vec<Problem>) -> Result<(), Self> {
        match problems.is_empty() {
            true => Ok(()),
            false => Err(Self(problems)),
        }
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<_> = self.0.iter().map(|p| p.message.as_str()).collect();
        f.write_str(&messages.join("; "))
    }
}

impl std::error::Error for Problems {}

/// The candidate that `given` is most likely a misspelling of.
pub fn nearest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let given = given.to_lowercase();
    known
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&given, &name.to_lowercase()), name))
        .filter(|(likeness, _)| *likeness > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}
