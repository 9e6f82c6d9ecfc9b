//! Reading the two enums out of `errors.rs`.

use syn::{Attribute, Expr, Lit, Meta};

use super::directive::Directives;
use super::{CATEGORY, Enums, TYPE, Variant, codes};
use crate::model::problem::{Position, Problem};

pub fn enums(file: &syn::File, text: &str, problems: &mut Vec<Problem>) -> Enums {
    let mut reader = Reader {
        file,
        lines: text.lines().collect(),
        problems,
    };
    Enums {
        categories: reader.variants(CATEGORY),
        types: reader.variants(TYPE),
    }
}

struct Reader<'a> {
    file: &'a syn::File,
    lines: Vec<&'a str>,
    problems: &'a mut Vec<Problem>,
}

impl Reader<'_> {
    fn variants(&mut self, name: &str) -> Option<Vec<Variant>> {
        let item = codes::find_enum(self.file, name)?;
        if !item.generics.params.is_empty() {
            let problem = Problem::new(format!("`{name}` has generic parameters"), "remove them");
            self.problems.push(problem.at(item.ident.span()));
        }
        for (line, position) in self.doc_lines(&item.attrs) {
            if line.starts_with('@') {
                let message =
                    format!("`{line}` stands on the enum, and directives belong to variants");
                let help = "move it to a variant, or start the line with something else";
                self.problems.push(Problem::new(message, help).at(position));
            }
        }

        let mut variants: Vec<Variant> = Vec::new();
        for (variant, code) in item.variants.iter().zip(codes::of(self.file, item)) {
            let follows_unknown = variants
                .last()
                .is_some_and(|last| last.code.value.is_none());
            if code.value.is_none() && !(code.is_implicit && follows_unknown) {
                let problem = Problem::new(
                    format!("cannot work out the code of `{}`", variant.ident),
                    "write an integer that fits an `i64`, or a sum of such and this file's constants",
                );
                self.problems.push(problem.at(variant.ident.span()));
            }
            variants.push(self.variant(variant, code));
        }
        Some(variants)
    }

    fn variant(&mut self, variant: &syn::Variant, code: codes::Code) -> Variant {
        if !matches!(variant.fields, syn::Fields::Unit) {
            let problem = Problem::new(
                format!("the variant `{}` has fields", variant.ident),
                "remove them; details belong in the error's source or attributes",
            );
            self.problems.push(problem.at(variant.ident.span()));
        }

        let mut directives = Directives::default();
        let mut docs = Vec::new();
        for (line, position) in self.doc_lines(&variant.attrs) {
            if line.starts_with('@') {
                self.problems.extend(directives.add(&line, position).err());
            } else if !line.is_empty() {
                docs.push(line);
            }
        }
        let named = |name| {
            variant
                .attrs
                .iter()
                .filter(move |attr| attr.path().is_ident(name))
        };
        let cfgs =
            named("cfg").filter_map(|attr| Some(attr.meta.require_list().ok()?.tokens.clone()));
        Variant {
            ident: variant.ident.clone(),
            code,
            docs,
            cfgs: cfgs.collect(),
            deprecated: named("deprecated").next().cloned(),
            directives,
        }
    }

    /// Each line of `///`, `/** */` and `#[doc = ""]` docs, trimmed.
    fn doc_lines(&self, attrs: &[Attribute]) -> Vec<(String, Position)> {
        let mut found = Vec::new();
        for attr in attrs.iter().filter(|attr| attr.path().is_ident("doc")) {
            let Meta::NameValue(pair) = &attr.meta else {
                continue;
            };
            let Expr::Lit(syn::ExprLit {
                lit: Lit::Str(doc), ..
            }) = &pair.value
            else {
                continue;
            };
            let start = Position::from(attr.pound_token.span);
            for (index, line) in doc.value().lines().enumerate() {
                let line = line.trim();
                // The stars down the side of a block comment.
                let line = line
                    .strip_prefix('*')
                    .filter(|_| index > 0)
                    .unwrap_or(line)
                    .trim();
                let in_source = self.lines.get(start.line + index - 1).and_then(|source| {
                    let column = source[..source.find(line)?].chars().count() + 1;
                    Some(Position {
                        line: start.line + index,
                        column,
                    })
                });
                found.push((line.to_owned(), in_source.unwrap_or(start)));
            }
        }
        found
    }
}
