//! Giving the template the indentation of the user's file.

use std::borrow::Cow;

use super::atoms::Atoms;

/// `base` and `theirs`, indented in the unit that `ours` uses.
pub fn like<'a>(ours: &str, base: &'a str, theirs: &'a str) -> (Cow<'a, str>, Cow<'a, str>) {
    let convert = |text: &'a str| match (unit(text), unit(ours)) {
        (Some(from), Some(to)) if from != to => {
            reindent(text, from, to).map_or(text.into(), Cow::Owned)
        }
        _ => text.into(),
    };
    (convert(base), convert(theirs))
}

/// The indentation inside the first bracket that opens at the margin.
pub fn unit(text: &str) -> Option<&str> {
    text.lines()
        .zip(text.lines().skip(1))
        .find_map(|(line, next)| {
            let opens = line.ends_with(['{', '(', '[']) && !line.starts_with([' ', '\t', '/']);
            let indent = &next[..next.len() - next.trim_start_matches([' ', '\t']).len()];
            (opens && !indent.is_empty()).then_some(indent)
        })
}

fn reindent(text: &str, from: &str, to: &str) -> Option<String> {
    let (atoms, _) = Atoms::scan(text)?;
    let mut out = String::new();
    let mut done = 0;
    // Only the space between atoms changes, so a string that spans lines stays as it is.
    for atom in atoms.within(0..text.len()) {
        let gap = &text[done..atom.range.start];
        match gap.rsplit_once('\n') {
            Some((above, indent)) => {
                let rest = indent.trim_start_matches(from);
                let levels = (indent.len() - rest.len()) / from.len();
                out.extend([above, "\n", &to.repeat(levels), rest]);
            }
            None => out += gap,
        }
        out += atoms.text_of(atom);
        done = atom.range.end;
    }
    Some(out + &text[done..])
}
