//! Characters that show as a space or as nothing, so that a line with one looks right.

use super::problem::Problem;

/// What `c` is called, if it is one of them.
pub fn name(c: char) -> Option<&'static str> {
    Some(match c {
        ' ' | '\t' | '\n' => return None,
        '\r' => "carriage return",
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "no-break space",
        '\u{ad}' => "soft hyphen",
        '\u{180e}' | '\u{200b}' => "zero-width space",
        '\u{34f}' | '\u{200c}' | '\u{200d}' | '\u{2060}'..='\u{2064}' => "zero-width joiner",
        '\u{61c}' | '\u{200e}' | '\u{200f}' => "direction mark",
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => "direction mark",
        '\u{85}' | '\u{2028}' | '\u{2029}' => "line separator",
        '\u{115f}' | '\u{1160}' | '\u{2800}' | '\u{3164}' | '\u{ffa0}' => "blank character",
        '\u{feff}' => "byte-order mark",
        _ if c.is_whitespace() => "special space",
        _ if c.is_control() => "control character",
        _ => return None,
    })
}

/// Whether `c` shows as a space or as nothing.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || name(c).is_some()
}

/// `text`, with each of them spelled out as `<U+00A0 no-break space>`.
pub fn reveal(text: &str) -> String {
    let show = |c: char| match name(c).filter(|_| !c.is_control()) {
        Some(name) => format!("<U+{:04X} {name}>", u32::from(c)),
        None => c.to_string(),
    };
    text.chars().map(show).collect()
}

/// Adds to a syntax error in `text` the nearest of them on its line.
pub fn blame(mut problem: Problem, text: &str) -> Problem {
    let nearest = problem.position.and_then(|at| {
        let line = text.split('\n').nth(at.line - 1)?;
        let found = (1_usize..).zip(line.chars());
        let found = found.filter_map(|(column, c)| Some((column, c, name(c)?)));
        found.min_by_key(|(column, ..)| column.abs_diff(at.column))
    });
    if let Some((column, c, name)) = nearest {
        let code = u32::from(c);
        problem.message += &format!("; column {column} has an invisible {name} (U+{code:04X})");
        problem.help = "delete it, or type a plain space in its place".to_owned();
    }
    problem
}
