//! The lines of an item's docs, however they are written.

use syn::{Expr, Lit};

use crate::derive::attributes::{self, split_at_commas};
use crate::derive::modules::{Home, Read};
use crate::model::invisible::is_blank;
use crate::model::problem::Position;

/// Stands for the text of a macro that only rustc can expand.
pub const UNKNOWN: char = '\u{fffc}';

pub struct Line {
    /// Trimmed.
    pub text: String,
    indent: usize,
    pub position: Position,
    /// It stands under a `cfg_attr` that some builds lack.
    pub is_conditional: bool,
}

impl Line {
    pub fn is_indented_below(&self, above: &Self) -> bool {
        !self.text.is_empty()
            && self.indent >= above.indent + 2
            && self.position.column > above.position.column
    }
}

pub struct Docs<'a> {
    home: &'a Home,
    source: Vec<&'a str>,
    read: Read<'a>,
}

impl<'a> Docs<'a> {
    pub fn new(home: &'a Home, read: Read<'a>) -> Self {
        let source = home.text.lines().collect();
        Self { home, source, read }
    }

    /// Each line of `///`, `/** */` and `#[doc = …]`.
    pub fn lines(&self, attrs: &[syn::Attribute]) -> Vec<Line> {
        let mut found = Vec::new();
        for attribute in attributes::named(attrs, "doc") {
            let Ok(pair) = attribute.meta.require_name_value() else {
                continue;
            };
            let start = Position::from(attribute.span);
            let is_conditional = !attribute.condition().is_certain();
            for (index, line) in self.expand(&pair.value).split('\n').enumerate() {
                // The stars down the side of a block comment.
                let starred = line.trim_start().strip_prefix('*').filter(|_| index > 0);
                let line = starred.unwrap_or(line);
                let text = line.trim_matches(is_blank);
                found.push(Line {
                    text: text.to_owned(),
                    indent: line.chars().take_while(|c| is_blank(*c)).count(),
                    position: self.place(text, start.line + index).unwrap_or(start),
                    is_conditional,
                });
            }
        }
        found
    }

    fn place(&self, text: &str, line: usize) -> Option<Position> {
        let source = self.source.get(line - 1)?;
        let column = source[..source.find(text)?].chars().count() + 1;
        Some(Position { line, column })
    }

    fn expand(&self, expression: &Expr) -> String {
        let text = match expression {
            Expr::Lit(literal) => match &literal.lit {
                Lit::Str(text) => Some(text.value()),
                Lit::Int(number) => Some(number.base10_digits().to_owned()),
                Lit::Char(c) => Some(c.value().to_string()),
                _ => None,
            },
            Expr::Macro(call) => self.expand_macro(&call.mac),
            _ => None,
        };
        text.unwrap_or_else(|| UNKNOWN.to_string())
    }

    fn expand_macro(&self, call: &syn::Macro) -> Option<String> {
        let joined = || -> Option<String> {
            let arguments = split_at_commas(call.tokens.clone()).into_iter();
            arguments
                .map(|it| Some(self.expand(&syn::parse2(it).ok()?)))
                .collect()
        };
        match call.path.segments.last()?.ident.to_string().as_str() {
            "concat" => joined(),
            "stringify" => Some(call.tokens.to_string()),
            "include_str" => (self.read)(&self.home.beside(&joined()?)).ok()?,
            _ => None,
        }
    }
}
