//! Finding an error enum where rustc finds it, and telling one that was deleted from one that
//! can't be seen.

use std::rc::Rc;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Item;
use syn::ext::IdentExt;

use crate::derive::modules::{Definition, Found, Import, Module, Modules};
use crate::model::problem::Problem;

/// The enum that the module `errors` calls `name`, or `None` if it was deleted.
pub fn find(
    modules: &Modules,
    errors: &[String],
    name: &str,
) -> Result<Option<Rc<Definition>>, Problem> {
    let module = modules.get(errors)?;
    let inside = || modules.resolve(errors, &[name.to_owned()]);
    let offered = match module.defines(name) {
        true => inside()?,
        false => modules.exported(errors, name)?,
    };
    match offered {
        Found::Item(found) => return Ok(Some(found).filter(|it| matches!(it.item, Item::Enum(_)))),
        Found::Lost(import) => return Err(lost(&import, name)),
        Found::Module(_) | Found::Nothing => {}
    }
    // A private import may be of some other `Category`, such as a product's.
    match inside() {
        Ok(Found::Item(found)) if is_error_enum(&found, errors) => Ok(Some(found)),
        Ok(Found::Lost(import)) if is_local(modules, &import) => Err(lost(&import, name)),
        Ok(Found::Nothing) => check_is_gone(modules, &module, errors, name).map(|()| None),
        _ => Ok(None),
    }
}

/// Whether the module has an `Error`, or may get one from a macro.
pub fn has_error(modules: &Modules, errors: &[String]) -> bool {
    let is_macro = |it: &Rc<Definition>| matches!(it.item, Item::Macro(_));
    !matches!(
        modules.resolve(errors, &["Error".to_owned()]),
        Ok(Found::Nothing)
    ) || modules
        .get(errors)
        .is_ok_and(|it| it.items.iter().any(is_macro))
}

fn lost(import: &Import, name: &str) -> Problem {
    let message = format!(
        "cannot find the enum `{}` in this crate",
        import.path.join("::")
    );
    let help = format!("write `{name}` out in a module of this crate, outside any macro");
    import.home.blame(Problem::new(message, help), import.span)
}

/// Whether the import starts at a submodule, and not at another crate or this one's root.
fn is_local(modules: &Modules, import: &Import) -> bool {
    let module = &import.home.module;
    let start = import
        .path
        .get(..1)
        .map(|first| modules.resolve(module, first));
    matches!(start, Some(Ok(Found::Module(found))) if found.starts_with(module))
}

fn is_error_enum(definition: &Definition, errors: &[String]) -> bool {
    let Item::Enum(item) = &definition.item else {
        return false;
    };
    definition.home.module.starts_with(errors) || has_directives(item)
}

fn has_directives(item: &syn::ItemEnum) -> bool {
    super::directive::is_in(&item.variants.to_token_stream().to_string())
}

/// Refuses an enum that is in a macro, or in a submodule that `errors` takes nothing from, or that
/// may have been in one that was emptied.
fn check_is_gone(
    modules: &Modules,
    module: &Module,
    errors: &[String],
    name: &str,
) -> Result<(), Problem> {
    let child = |item: &syn::ItemMod| {
        let path = [errors, &[item.ident.unraw().to_string()]].concat();
        modules.get(&path).ok()
    };
    let children = module.items.iter().filter_map(|it| match &it.item {
        Item::Mod(item) => child(item),
        _ => None,
    });
    let children: Vec<_> = children.collect();
    let nearby = module
        .items
        .iter()
        .chain(children.iter().flat_map(|it| &it.items));
    let fault = |Definition { item, home }: &Definition| match item {
        Item::Macro(item) => {
            let message =
                format!("`{name}` stands in a macro, and only rustc knows what that makes");
            let problem = Problem::new(message, "write the enum out, outside the macro");
            Some(home.blame(problem, mention(item.mac.tokens.clone(), name)?))
        }
        Item::Mod(item)
            if home.module == errors && item.content.is_none() && child(item)?.is_empty =>
        {
            let message = format!(
                "there is no `{name}`, and the file of `mod {}` is empty",
                item.ident
            );
            let problem = Problem::new(message, "restore that file from git, or remove the module");
            Some(home.blame(problem, item.ident.span()))
        }
        Item::Enum(item) if item.ident == name && has_directives(item) => {
            let message = format!("the module `errors` does not have this `{name}`");
            let help = format!("add `pub use {}::{name};` there", home.module.last()?);
            Some(home.blame(Problem::new(message, help), item.ident.span()))
        }
        _ => None,
    };
    nearby.map(Rc::as_ref).find_map(fault).map_or(Ok(()), Err)
}

/// Where `name` stands among the tokens, other than in a longer path.
fn mention(tokens: TokenStream, name: &str) -> Option<Span> {
    let mut follows_colon = false;
    tokens.into_iter().find_map(|token| {
        let is_colon = matches!(&token, TokenTree::Punct(it) if it.as_char() == ':');
        match (token, std::mem::replace(&mut follows_colon, is_colon)) {
            (TokenTree::Ident(word), false) if word == name => Some(word.span()),
            (TokenTree::Group(group), _) => mention(group.stream(), name),
            _ => None,
        }
    })
}

/// Whether names in an errors module with this text can lead to another file.
pub fn may_lead_elsewhere(text: &str) -> bool {
    let code = text.replace("mod generated;", "");
    let mut words = code.split(|c: char| !c.is_ascii_alphabetic());
    words.any(|word| matches!(word, "crate" | "super" | "mod" | "include"))
}
