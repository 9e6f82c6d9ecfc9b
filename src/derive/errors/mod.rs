//! From `enum Category` and `enum Type` to `errors/generated.rs`.

mod answer;
pub mod catalogue;
pub mod codes;
pub mod compatibility;
mod contract;
mod data;
mod directive;
mod docs;
mod emit;
mod evaluate;
mod kinds;
mod locate;
mod parse;
mod validate;
mod variant;

use std::path::Path;

use syn::ext::IdentExt;

pub use self::locate::may_lead_elsewhere;
use self::variant::Variant;
use super::cfg::Build;
use super::modules::{Home, Modules, Read};
use crate::model::answers::Answers;
use crate::model::path::{MANIFEST, RelPath};
use crate::model::problem::{Problem, Problems};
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
    /// The crate has the runtime's `openapi` feature, and so gets `errors::raises`.
    has_openapi: bool,
    /// What may not mean what its writer meant.
    pub notices: Vec<Problem>,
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
        let home = |path: &RelPath| {
            let file = root.join(path);
            let text = read(&file).transpose()?;
            Some(text.map(|text| Home::of_file(&module, &file, &text, *path != usual)))
        };
        let Some(home) = home(&usual)
            .or_else(|| home(&usual.as_mod_rs()?))
            .transpose()?
        else {
            return Ok(None);
        };
        let file = home.file.clone();
        let modules = Modules::new(root.join(answers.lib_file()), read);
        let syntax = rust_syntax::parse(&file, &home.text)?;
        let mut enums = Self::of(&modules, home, syntax)?;

        let lacks_one = enums.categories.is_none() || enums.types.is_none();
        if lacks_one && !locate::has_error(&modules, &module) {
            let message = "the file is empty or cut short: it has no `Error`";
            let help = format!("restore it from git, or with `genproject regen --restore {usual}`");
            return Err(Problem::new(message, help).in_file(file).into());
        }
        if enums.variants().any(Variant::depends_on_build) {
            let manifest = read(&root.join(MANIFEST))?.and_then(|text| text.parse().ok());
            enums.build = Build::plain(manifest.as_ref());
        }
        enums.has_first_form = (answers.templates.major, answers.templates.minor) < (0, 2);
        if enums.has_first_form {
            Problems::check(validate::data_needs_update(&enums))?;
        }
        let manifest = read(&root.join(MANIFEST)).ok().flatten();
        enums.has_openapi = manifest.is_some_and(|text| emit::raises::is_wanted_by(&text));
        Ok(Some(enums))
    }

    /// The enums in one file, with nothing around it.
    pub fn parse(file: &Path, text: &str) -> Result<Self, Problems> {
        Self::of_file(file, text, rust_syntax::parse(file, text)?)
    }

    /// Like [`Self::parse`], for one who has the `syntax` of `text` already.
    pub fn of_file(file: &Path, text: &str, syntax: syn::File) -> Result<Self, Problems> {
        let modules = Modules::new("".into(), &|_| Ok(None));
        let home = Home::of_file(&["errors".to_owned()], file, text, true);
        Self::of(&modules, home, syntax)
    }

    fn of(modules: &Modules, home: Home, syntax: syn::File) -> Result<Self, Problems> {
        let module = home.module.clone();
        modules.insert(home, syntax.items)?;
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
            has_openapi: false,
            notices: findings.notices,
        };
        let mut problems = findings.problems;
        for variant in enums.types.iter_mut().flatten() {
            data::attach(modules, &module, variant, &mut problems);
        }
        validate::check(&enums, &mut problems);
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
        emit::module(self)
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
