//! From `enum Category` and `enum Type` to `errors/generated.rs`.

pub mod catalogue;
pub mod codes;
mod directive;
mod emit;
mod parse;
mod validate;

use std::path::Path;

use syn::ext::IdentExt;

use self::directive::Directives;
use crate::model::problem::{Position, Problems};
use crate::model::rust_syntax;

pub const CATEGORY: &str = "Category";
pub const TYPE: &str = "Type";

/// The error enums of a service, checked. Either may have been deleted.
pub struct Enums {
    categories: Option<Vec<Variant>>,
    types: Option<Vec<Variant>>,
}

struct Variant {
    ident: syn::Ident,
    code: codes::Code,
    /// The doc lines that are no directives.
    docs: Vec<String>,
    /// The predicates of its `#[cfg]` attributes.
    cfgs: Vec<proc_macro2::TokenStream>,
    deprecated: Option<syn::Attribute>,
    directives: Directives,
}

impl Enums {
    /// Reports every problem in the file, not only the first.
    pub fn parse(file: &Path, text: &str) -> Result<Self, Problems> {
        let syntax = rust_syntax::parse(file, text)?;
        let mut problems = Vec::new();
        let enums = parse::enums(&syntax, text, &mut problems);
        validate::check(&enums, &mut problems);
        problems.sort_by_key(|problem| problem.position);
        Problems::check(
            problems
                .into_iter()
                .map(|problem| problem.in_file(file))
                .collect(),
        )?;
        Ok(enums)
    }

    /// The body of `errors/generated.rs`.
    pub fn generate(&self) -> String {
        super::print::print(emit::module(self))
    }

    /// The variant that a type's `@category` names.
    fn category_of(&self, variant: &Variant) -> Option<&Variant> {
        let name = &variant.directives.category.as_ref()?.value;
        self.categories
            .iter()
            .flatten()
            .find(|category| category.name() == *name)
    }
}

impl Variant {
    fn name(&self) -> String {
        self.ident.unraw().to_string()
    }

    fn label(&self) -> String {
        self.directives
            .name
            .as_ref()
            .map_or_else(|| self.name(), |name| name.value.clone())
    }

    fn position(&self) -> Position {
        self.ident.span().into()
    }

    /// The name of the function that `@category` asks for, without any `r#`.
    fn constructor(&self) -> Option<String> {
        self.directives.category.as_ref()?;
        let name = heck::ToSnakeCase::to_snake_case(self.name().as_str());
        Some(match name.as_str() {
            // Not even `r#` makes names of these.
            "" => "error_".to_owned(),
            "crate" | "self" | "super" => format!("{name}_"),
            _ if name.starts_with(|c: char| c.is_numeric()) => format!("_{name}"),
            _ => name,
        })
    }
}
