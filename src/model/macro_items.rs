//! The modules and imports that a macro may declare, such as those in `cfg_if!`.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// `items`, and for each macro among them the `mod` and `use` items that its tokens spell out.
pub fn with_those_in_macros(items: &[syn::Item]) -> Vec<syn::Item> {
    let mut found = items.to_vec();
    for item in items {
        if let syn::Item::Macro(item) = item {
            scan(item.mac.tokens.clone(), &mut found);
        }
    }
    found
}

fn scan(tokens: TokenStream, found: &mut Vec<syn::Item>) {
    let is_semicolon = |it: &TokenTree| matches!(it, TokenTree::Punct(it) if it.as_char() == ';');
    let is_body =
        |it: &TokenTree| matches!(it, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace);
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match token {
            TokenTree::Ident(word) if word == "use" => {
                let tree = tokens.by_ref().take_while(|it| !is_semicolon(it));
                found.extend(syn::parse2(quote::quote!(use #(#tree)*;)).ok());
            }
            TokenTree::Ident(word) if word == "mod" || word == "fn" => {
                let name = tokens.peek().filter(|_| word == "mod");
                found.extend(syn::parse2(quote::quote!(mod #name;)).ok());
                // What its body declares is not at this level.
                tokens.find(|it| is_semicolon(it) || is_body(it));
            }
            TokenTree::Group(group) => scan(group.stream(), found),
            _ => {}
        }
    }
}
