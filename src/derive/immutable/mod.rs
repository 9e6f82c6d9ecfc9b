//! From a struct with `/// @immutable` to its twin, and to the `include!` that puts the twin in the
//! struct's own module, where every type resolves and visibility means what it does on the struct.

mod directive;
mod emit;
mod field;
mod includes;
mod validate;

use std::path::Path;

use heck::ToSnakeCase;
use syn::ext::IdentExt;

use self::directive::Directive;
pub use self::directive::is_in;
use self::includes::Includes;
use crate::model::path::{RelPath, TWINS};
use crate::model::problem::{Problem, Problems};
use crate::model::rust_syntax;

/// What one source file asks for.
pub struct Derived {
    /// The source, with an `include!` for each twin and for no other.
    pub source: String,
    pub twins: Vec<Twin>,
}

pub struct Twin {
    /// From the folder of the source file.
    pub path: RelPath,
    pub body: String,
}

/// Reports every problem in the file, not only the first.
pub fn derive(file: &Path, text: &str, syntax: &syn::File) -> Result<Derived, Problems> {
    let mut walk = Walk {
        unclaimed: directive::find(rust_syntax::tokenize(text)?),
        includes: Includes::new(text),
        twins: Vec::new(),
        problems: Vec::new(),
    };
    walk.module(&syntax.items, &prefix(file));

    let mut problems = walk.problems;
    problems.extend(walk.unclaimed.iter().map(Directive::misplaced));
    problems.sort_by_key(|problem| problem.position);
    Problems::check(problems.into_iter().map(|it| it.in_file(file)).collect())?;
    Ok(Derived {
        source: walk.includes.finish(),
        twins: walk.twins,
    })
}

/// How the names of all the twins of `file` begin.
pub fn prefix(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|c: char| !c.is_alphanumeric() && c != '-', "_") + "."
}

fn twin_name(item: &syn::ItemStruct) -> syn::Ident {
    quote::format_ident!("Im{}", item.ident.unraw())
}

struct Walk<'a> {
    /// The directives that no struct has been found for yet.
    unclaimed: Vec<Directive>,
    includes: Includes<'a>,
    twins: Vec<Twin>,
    problems: Vec<Problem>,
}

impl Walk<'_> {
    fn module(&mut self, items: &[syn::Item], prefix: &str) {
        let mut wanted = Vec::new();
        for item in items {
            match item {
                syn::Item::Struct(item) if self.claim(item) => {
                    let problems = validate::check(item, items);
                    if problems.is_empty() {
                        let path = self.free_path(prefix, item);
                        wanted.push((item, path.clone()));
                        let body = super::print::print(emit::twin(item));
                        self.twins.push(Twin { path, body });
                    }
                    self.problems.extend(problems);
                }
                syn::Item::Mod(syn::ItemMod {
                    ident,
                    content: Some((_, items)),
                    ..
                }) => self.module(items, &format!("{prefix}{}.", ident.unraw())),
                _ => {}
            }
        }
        self.includes.settle(items, wanted);
    }

    /// Takes the struct's directives, and says whether it has any.
    fn claim(&mut self, item: &syn::ItemStruct) -> bool {
        let own = (self.unclaimed).extract_if(.., |directive| directive.is_among(&item.attrs));
        let own: Vec<_> = own.collect();
        self.problems
            .extend(own.iter().filter_map(Directive::fault));
        !own.is_empty()
    }

    /// Structs under different `cfg`s may share a name, and some file systems ignore case.
    fn free_path(&self, prefix: &str, item: &syn::ItemStruct) -> RelPath {
        let name = twin_name(item).to_string().to_snake_case();
        let stem = format!("{TWINS}/{prefix}{name}");
        let is_free = |path: &String| {
            let mut taken = self.twins.iter().map(|twin| twin.path.as_str());
            !taken.any(|taken| taken.eq_ignore_ascii_case(path))
        };
        let numbered = (2..).map(|number| format!("{stem}-{number}.rs"));
        let mut paths = std::iter::once(format!("{stem}.rs")).chain(numbered);
        RelPath::trusted(paths.find(is_free).expect("the numbers don't run out"))
    }
}
