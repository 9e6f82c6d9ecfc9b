//! Random edits, made where syn finds statements and items. Each new word has a number of its own.

use std::ops::Range;

use fastrand::Rng;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

/// Ends a name that was renamed, before the edit's number.
pub const RENAMED: &str = "_renamed";

pub struct Edited {
    pub text: String,
    /// Whether an edit changed the order of old code.
    pub has_moves: bool,
}

impl Edited {
    pub fn at_random(base: &str, first_id: u32, rng: &mut Rng) -> Self {
        let mut edited = Self {
            text: base.to_owned(),
            has_moves: false,
        };
        for id in first_id..first_id + rng.u32(1..=4) {
            edited.edit(id, rng);
        }
        edited
    }

    fn edit(&mut self, id: u32, rng: &mut Rng) {
        let mut lists = Lists::default();
        lists.visit_file(&syn::parse_file(&self.text).unwrap());
        let mut lines: Vec<_> = self.text.lines().map(str::to_owned).collect();
        let Some(list) = rng.choice(
            lists
                .0
                .iter()
                .filter(|it| !it.entries.is_empty())
                .collect::<Vec<_>>(),
        ) else {
            return;
        };
        let index = rng.usize(..list.entries.len());
        let entry = list.entries[index].clone();
        let indent = " ".repeat(lines[entry.start].len() - lines[entry.start].trim_start().len());
        let with_comments = |entry: &Range<usize>| {
            let above = lines[..entry.start]
                .iter()
                .rev()
                .take_while(|it| it.trim_start().starts_with("// "));
            entry.start - above.count()..entry.end
        };
        let (whole, other) = (
            with_comments(&entry),
            with_comments(&list.entries[rng.usize(..list.entries.len())]),
        );

        match (rng.u8(..8), list.are_statements) {
            (0..3, true) => {
                let at = if rng.bool() { whole.start } else { whole.end };
                lines.insert(at, format!("{indent}step{id}(&ctx);"));
            }
            (0..3, false) if lines[entry.start].starts_with("use ") => {
                lines.insert(whole.end, format!("use crate{id}::Name{id};"))
            }
            (0..3, false) => lines.insert(
                whole.end,
                format!("\n{indent}fn item{id}() {{\n{indent}    body{id}();\n{indent}}}"),
            ),
            (3, _) if !lines[entry.start].starts_with("use ") => drop(lines.drain(whole)),
            (4, _) if other.start < whole.start => {
                lines[other.start..whole.end].rotate_right(whole.len());
                self.has_moves = true;
            }
            (5, true) => {
                let end = list.entries[rng.usize(index..list.entries.len())].end;
                lines[whole.start..end]
                    .iter_mut()
                    .filter(|it| !it.is_empty())
                    .for_each(|it| it.insert_str(0, "    "));
                lines.insert(end, format!("{indent}}}"));
                lines.insert(whole.start, format!("{indent}if guard{id} {{"));
            }
            (6, _) => {
                let words = lines[entry].iter().flat_map(|line| {
                    line.split([' ', '(', ':'])
                        .collect::<Vec<_>>()
                        .windows(2)
                        .filter(|it| matches!(it[0], "fn" | "let") && it[1] != "mut")
                        .map(|it| it[1].to_owned())
                        .collect::<Vec<_>>()
                });
                if let Some(name) = words.into_iter().find(|it| {
                    it.chars().all(|c| c.is_ascii_lowercase() || c == '_') && !it.contains(RENAMED)
                }) {
                    let pattern = regex_lite::Regex::new(&format!(r"\b{name}\b")).unwrap();
                    for line in lines
                        .iter_mut()
                        .filter(|it| !it.starts_with("use ") && !it.contains("//"))
                    {
                        *line = pattern
                            .replace_all(line, format!("{name}{RENAMED}{id}"))
                            .into_owned();
                    }
                }
            }
            _ => lines.insert(entry.start, format!("{indent}// note{id}")),
        }
        self.text = lines.join("\n") + "\n";
    }
}

/// The lines of the items of a file or an `impl`, or of the statements of a block, less its value.
struct List {
    entries: Vec<Range<usize>>,
    are_statements: bool,
}

#[derive(Default)]
struct Lists(Vec<List>);

fn lines_of(node: &impl Spanned) -> Range<usize> {
    node.span().start().line - 1..node.span().end().line
}

impl<'ast> Visit<'ast> for Lists {
    fn visit_file(&mut self, file: &'ast syn::File) {
        self.0.push(List {
            entries: file.items.iter().map(lines_of).collect(),
            are_statements: false,
        });
        visit::visit_file(self, file);
    }

    fn visit_item_impl(&mut self, block: &'ast syn::ItemImpl) {
        self.0.push(List {
            entries: block.items.iter().map(lines_of).collect(),
            are_statements: false,
        });
        visit::visit_item_impl(self, block);
    }

    fn visit_block(&mut self, block: &'ast syn::Block) {
        let has_value = matches!(block.stmts.last(), Some(syn::Stmt::Expr(_, None)));
        let statements = block.stmts[..block.stmts.len() - usize::from(has_value)]
            .iter()
            .map(lines_of);
        let entries = statements.filter(|_| lines_of(block).len() > 1).collect();
        self.0.push(List {
            entries,
            are_statements: true,
        });
        visit::visit_block(self, block);
    }
}
