//! Text that passes prettyplease by has to be what prettyplease makes of it.

use crate::derive::errors::Enums;
use crate::derive::print::print;

fn assert_is_printed(source: &str) {
    let code = Enums::parse("errors.rs".as_ref(), source)
        .unwrap_or_else(|problems| panic!("{problems} in {source}"))
        .generate();
    assert_eq!(code, print(code.parse().unwrap()), "for {source}");
}

#[test]
fn names_of_each_length_are_laid_out_as_prettyplease_does() {
    for length in 0..64 {
        let name = format!("N{}", if length % 5 == 4 { "é" } else { "" }) + &*"n".repeat(length);
        assert_is_printed(&format!(
            "enum Category {{ {name} = -1 }}
             enum Type {{
                 /// @category {name}
                 {name},
                 /// @kind too_large
                 K{},
             }}",
            "k".repeat(length % 2 * length)
        ));
    }
}

#[test]
fn so_are_enums_that_are_missing_empty_or_conditional() {
    let variants = "{ A, #[cfg(any(unix, feature = \"x\"))] B, #[deprecated] r#C }";
    for category in [None, Some("{}"), Some(variants)] {
        for r#type in [None, Some("{}"), Some(variants)] {
            let enums = [("Category", category), ("Type", r#type)].into_iter();
            let enums = enums.filter_map(|(name, body)| Some(format!("enum {name} {}", body?)));
            assert_is_printed(&String::from_iter(enums));
        }
    }
}

#[test]
fn so_is_a_catalog_of_each_width() {
    for (length, condition) in (0..64).flat_map(|it| [(it, ""), (it, "#[cfg(unix)]")]) {
        let (name, long) = ("N".repeat(length + 1), "L".repeat(40));
        for (category, r#type) in [(&name, &long), (&long, &name)] {
            assert_is_printed(&format!(
                "enum Category {{ A, {category} }}
                 enum Type {{
                     /// @kind timeout
                     {condition} A,
                     /// @kind too_large
                     {type},
                 }}"
            ));
        }
    }
}
