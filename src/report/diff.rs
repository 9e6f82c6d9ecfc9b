//! One change as a unified diff.

use imara_diff::{Algorithm, BasicLineDiffPrinter, Diff, InternedInput, UnifiedDiffConfig};

use super::{BOLD, CYAN, GREEN, RED, harmless};
use crate::model::output::File;
use crate::model::text::Text;
use crate::plan::Change;

pub fn unified(path: &str, change: &Change) -> String {
    let (before, after) = (change.before.as_ref(), change.after.as_ref());
    let name =
        |side, file: Option<_>| file.map_or("/dev/null".to_owned(), |_| format!("{side}/{path}"));
    let mut out = format!("--- {}\n+++ {}\n", name("a", before), name("b", after));
    if let Some((before, after)) = before
        .zip(after)
        .filter(|(a, b)| a.executable != b.executable)
    {
        let mode = |file: &File| if file.executable { "100755" } else { "100644" };
        out = format!("old mode {}\nnew mode {}\n{out}", mode(before), mode(after));
    }
    let [old, new] =
        [before, after].map(|file| Text::from_bytes(file.map_or(&[], |file| &file.bytes)));
    match old.zip(new) {
        Some((old, new)) => {
            // diffy's time grows with the square of a large change, and histogram's with that of many.
            let input = InternedInput::new(&*old.body, &*new.body);
            let mut diff = Diff::compute(Algorithm::Myers, &input);
            diff.postprocess_lines(&input);
            let printer = BasicLineDiffPrinter(&input.interner);
            out += &diff
                .unified_diff(&printer, UnifiedDiffConfig::default(), &input)
                .to_string();
        }
        None => out += "Binary files differ\n",
    }
    out
}

pub fn coloured(diff: &str) -> String {
    let line = |line: &str| {
        let style = match line.as_bytes() {
            [b'-', b'-', b'-', b' ', ..] | [b'+', b'+', b'+', b' ', ..] => BOLD,
            [b'+', ..] => GREEN,
            [b'-', ..] => RED,
            [b'@', ..] => CYAN,
            _ => anstyle::Style::new(),
        };
        format!("{style}{line}{style:#}\n")
    };
    harmless(diff).lines().map(line).collect()
}
