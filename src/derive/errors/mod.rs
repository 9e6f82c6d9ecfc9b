//! From `enum Category` and `enum Type` to `errors/generated.rs`.

pub mod catalogue;
pub mod codes;
pub mod compatibility;
mod directive;
mod docs;
mod emit;
mod evaluate;
mod integer;
mod kinds;
mod locate;
mod parse;
mod validate;

use std::path::Path;
use std::rc::Rc;

use syn::ext::IdentExt;

use self::directive::Directives;
use super::cfg::{Build, Cfg};
use super::modules::{Home, Modules, Read};
use crate::model::answers::Answers;
use crate::model::path::MANIFEST;
use crate::model::problem::{Position, Problem, Problems};
use crate::model::rust_syntax;

pub const CATEGORY: &str = "Category";
pub const TYPE: &str = "Type";

/// The error enums of a service, checked. Either may have been deleted.
pub struct Enums {
    categories: Option<Vec<Variant>>,
    types: Option<Vec<Variant>>,
    /// The build that the catalogue describes.
    build: Build,
    /// The project has 0.1's templates, and so keeps the text that 0.1 derives.
    has_first_form: bool,
    /// What may not mean what its writer meant.
    pub notices: Vec<Problem>,
}

struct Variant {
    ident: syn::Ident,
    home: Rc<Home>,
    code: codes::Code,
    /// The doc lines that are no directives.
    docs: Vec<String>,
    /// The predicates of its `#[cfg]` attributes, as they are written.
    cfgs: Vec<proc_macro2::TokenStream>,
    exists: Cfg,
    /// A plain `#[deprecated]`, which its constructor gets too.
    deprecated: Option<syn::Attribute>,
    is_deprecated: Cfg,
    directives: Directives,
}

#[derive(Default)]
struct Findings {
    problems: Vec<Problem>,
    notices: Vec<Problem>,
}

impl Enums {
    /// The enums of the project in `root`, or `None` if it has no errors module. Reports every
    /// problem, not only the first.
    pub fn read(root: &Path, answers: &Answers, read: Read) -> Result<Option<Self>, Problems> {
        let Some(usual) = answers.errors_file() else {
            return Ok(None);
        };
        let under = answers.under.iter().map(ToString::to_string);
        let module: Vec<_> = under.chain(["errors".to_owned()]).collect();
        let modules = Modules::new(root.join(answers.lib_file()), read);
        for path in [Some(usual.clone()), usual.as_mod_rs()]
            .into_iter()
            .flatten()
        {
            let file = root.join(&path);
            let Some(text) = read(&file)? else { continue };
            let mut enums = Self::of(
                &modules,
                Home::of_file(&module, &file, &text, path != usual),
                validate::in_project,
            )?;
            let lacks_one = enums.categories.is_none() || enums.types.is_none();
            if lacks_one && !locate::has_error(&modules, &module) {
                let help =
                    format!("restore it from git, or with `genproject regen --restore {usual}`");
                let problem =
                    Problem::new("the file is empty or cut short: it has no `Error`", help);
                return Err(problem.in_file(file).into());
            }
            if enums
                .variants()
                .any(|it| !it.cfgs.is_empty() || it.is_deprecated.is_possible())
            {
                let manifest = read(&root.join(MANIFEST))?.and_then(|text| text.parse().ok());
                enums.build = Build::plain(manifest.as_ref());
            }
            let templates = &answers.templates;
            enums.has_first_form = (templates.major, templates.minor) < (0, 2);
            return Ok(Some(enums));
        }
        Ok(None)
    }

    /// The enums in one file, with nothing around it. A `@category` may name any category.
    pub fn parse(file: &Path, text: &str) -> Result<Self, Problems> {
        let modules = Modules::new("".into(), &|_| Ok(None));
        Self::of(
            &modules,
            Home::of_file(&["errors".to_owned()], file, text, true),
            validate::check,
        )
    }

    fn of(
        modules: &Modules,
        home: Home,
        check: fn(&Self, &mut Vec<Problem>),
    ) -> Result<Self, Problems> {
        let (module, items) = (
            home.module.clone(),
            rust_syntax::parse(&home.file, &home.text)?.items,
        );
        modules.insert(home, items)?;
        modules.leave_out([&module[..], &["generated".to_owned()]].concat());

        let mut findings = Findings::default();
        let mut variants = |name| match locate::find(modules, &module, name) {
            Ok(found) => parse::variants(modules, &found?, &mut findings),
            Err(problem) => {
                findings.problems.push(problem);
                None
            }
        };
        let mut enums = Self {
            categories: variants(CATEGORY),
            types: variants(TYPE),
            build: Build::default(),
            has_first_form: false,
            notices: findings.notices,
        };
        let mut problems = findings.problems;
        check(&enums, &mut problems);
        problems.sort_by(|a, b| (&a.file, a.position).cmp(&(&b.file, b.position)));
        problems.dedup_by(|a, b| (&a.message, a.position) == (&b.message, b.position));
        Problems::check(problems)?;
        enums.notices.extend(validate::shifting_codes(&enums));
        Ok(enums)
    }

    /// The enums that the `derived` code of an earlier run knows, and that are no more.
    pub fn gone_since(&self, derived: &str) -> impl Iterator<Item = &'static str> {
        let enums = [(CATEGORY, &self.categories), (TYPE, &self.types)].into_iter();
        let missing = enums.filter_map(|(name, variants)| variants.is_none().then_some(name));
        missing.filter(move |name| derived.contains(&format!("impl {name} {{")))
    }

    /// The body of `errors/generated.rs`.
    pub fn generate(&self) -> String {
        super::print::print(emit::module(self))
    }

    fn variants(&self) -> impl Iterator<Item = &Variant> {
        self.categories.iter().chain(&self.types).flatten()
    }

    /// The variants that a type's `@category` names: several, if they are for different builds.
    fn categories_of(&self, variant: &Variant) -> impl Iterator<Item = &Variant> {
        let name = variant
            .directives
            .category
            .as_ref()
            .map(|given| &given.value);
        let categories = self.categories.iter().flatten();
        categories.filter(move |category| name.is_some_and(|name| category.ident.unraw() == name))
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

    /// The kind that it claims, if no `@category` stands in for that kind's directives.
    fn bare_kind(&self) -> Option<kinds::Kind> {
        let Directives { kind, category, .. } = &self.directives;
        let name = kind.as_ref().filter(|_| category.is_none())?.value;
        kinds::KINDS.into_iter().find(|kind| kind.name == name)
    }

    fn blame(&self, problem: Problem) -> Problem {
        self.home.blame(problem, self.position())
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
