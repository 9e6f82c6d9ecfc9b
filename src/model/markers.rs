//! Git-style conflict markers, ours or git's own.

pub const START: &str = "<<<<<<< yours\n";
pub const MIDDLE: &str = "=======\n";
pub const END: &str = ">>>>>>> template\n";

/// The line of the first marker. One left over from a half-resolved conflict counts; `=======`
/// alone does not, since it also underlines a Markdown heading.
pub fn find(text: &str) -> Option<usize> {
    if !text.contains("<<<<<<<") && !text.contains(">>>>>>>") {
        return None;
    }
    let is_marker = |line: &str| {
        let rest = line
            .strip_prefix("<<<<<<<")
            .or(line.strip_prefix(">>>>>>>"));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    };
    text.lines().position(is_marker).map(|index| index + 1)
}
