//! The `include!` lines in a user's file. Only their own bytes are ever added or removed.

use std::ops::Range;

use syn::spanned::Spanned;

use crate::model::path::{RelPath, TWINS};

/// rustfmt would break a longer line, but leaves a macro with braces alone.
const MAX_WIDTH: usize = 100;

pub struct Includes<'a> {
    text: &'a str,
    edits: Vec<(Range<usize>, String)>,
}

impl<'a> Includes<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            edits: Vec::new(),
        }
    }

    /// Leaves a module with one `include!` for each of `wanted`. One that was moved stays there.
    pub fn settle(&mut self, items: &[syn::Item], mut wanted: Vec<(&syn::ItemStruct, RelPath)>) {
        for (item, included) in items.iter().filter_map(|it| Some((it, included_twin(it)?))) {
            match wanted.iter().position(|(_, it)| it.as_str() == included) {
                Some(index) => drop(wanted.remove(index)),
                None => self.remove(item.span().byte_range()),
            }
        }
        for (item, path) in wanted {
            self.insert_after(item, &path);
        }
    }

    pub fn finish(mut self) -> String {
        self.edits
            .sort_by_key(|(range, _)| (range.start, range.end));
        let (mut out, mut done) = (String::new(), 0);
        for (range, new) in &self.edits {
            out += &self.text[done..range.start.max(done)];
            out += new;
            done = range.end.max(done);
        }
        out + &self.text[done..]
    }

    fn insert_after(&mut self, item: &syn::ItemStruct, path: &RelPath) {
        let end = item.span().byte_range().end;
        let rest = self.rest_of_line(end);
        let plain = format!("include!(\"{path}\");");
        let code = rest.trim_start();
        if !(code.is_empty() || code.starts_with("//") && !code.starts_with("///")) {
            return self.edits.push((end..end, format!(" {plain}")));
        }
        let before = self.line_before(item.struct_token.span.byte_range().start);
        let indent = &before[..before.len() - before.trim_start().len()];
        let line = match indent.len() + plain.len() <= MAX_WIDTH {
            true => format!("\n{indent}{plain}"),
            false => format!("\n{indent}include! {{ \"{path}\" }}"),
        };
        let line_end = end + rest.len();
        self.edits.push((line_end..line_end, line));
    }

    /// Takes the spaces before it too, and its line if nothing else is there.
    fn remove(&mut self, item: Range<usize>) {
        let (before, rest) = (self.line_before(item.start), self.rest_of_line(item.end));
        let range = match (before.trim_end(), rest.trim_start()) {
            ("", "") => item.start - before.len()..item.end + rest.len() + 1,
            ("", kept) => item.start..item.end + rest.len() - kept.len(),
            (kept, _) => item.start - before.len() + kept.len()..item.end,
        };
        self.edits.push((range, String::new()));
    }

    fn line_before(&self, offset: usize) -> &'a str {
        self.text[..offset].rsplit('\n').next().unwrap_or_default()
    }

    fn rest_of_line(&self, offset: usize) -> &'a str {
        self.text[offset..].split('\n').next().unwrap_or_default()
    }
}

fn included_twin(item: &syn::Item) -> Option<String> {
    let syn::Item::Macro(syn::ItemMacro { mac, .. }) = item else {
        return None;
    };
    let path = mac.parse_body::<syn::LitStr>().ok()?.value();
    (mac.path.is_ident("include") && path.starts_with(&format!("{TWINS}/"))).then_some(path)
}
