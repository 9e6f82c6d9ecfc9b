//! Declarations and imports.

use super::{body, check, file};
use crate::merge::rust::merge;
use crate::merge::{Merged, Three};

#[test]
fn what_both_declare_is_there_once_or_conflicts() {
    // One side adds above the old items, and the other below.
    let apart = |[ours, theirs]: [&str; 2], is_one: bool| {
        let old = "fn a() {}¦¦fn z() {}";
        let texts = [
            old.to_owned(),
            format!("{ours}¦¦{old}"),
            format!("{old}¦¦{theirs}"),
        ]
        .map(|it| file(&it));
        let expected = is_one.then(|| texts[1].clone());
        (texts, expected)
    };
    check([
        apart(["// Why.¦fn b() {}", "// Why.¦fn b() {}"], true),
        apart(["/// Docs.¦fn b() {}", "fn b() {}"], true),
        apart(["/// Soon.¦fn b() {}", "/// Late.¦fn b() {}"], false),
        apart(["// Soon.¦fn b() {}", "// Late.¦fn b() {}"], false),
        apart(["#[cfg(test)]¦fn b() {}", "fn b() {}"], false),
        apart(["impl fmt::Debug for B {}", "impl Debug for B {}"], false),
        apart(
            ["impl B {¦    fn c() {}¦}", "impl B {¦    fn c(&self) {}¦}"],
            false,
        ),
        apart(
            [
                "lazy_static! {¦    static ref B: u8 = 1;¦}",
                "static B: u8 = 2;",
            ],
            false,
        ),
        apart(
            ["define_id!(OrderId, u32);", "define_id!(OrderId, u64);"],
            false,
        ),
        apart(["use c::B;", "struct B;"], false),
        apart(
            ["mod b {¦    #![deny(x)]¦}", "mod b {¦    #![warn(x)]¦}"],
            false,
        ),
        apart(
            [
                "impl<'a> From<&'a str> for B {}",
                "impl From<&str> for B { fn c() {} }",
            ],
            false,
        ),
    ]);
    let case = |texts: [&str; 3], expected: Option<&str>| (texts.map(file), expected.map(file));
    check([
        case(
            [
                "/// A.¦fn a() {}",
                "#[inline]¦/// A.¦fn a() {}",
                "/// A.¦#[inline]¦fn a() {}",
            ],
            Some("#[inline]¦/// A.¦fn a() {}"),
        ),
        case(
            [
                "struct A;",
                "#[serde(rename = \"b\")]¦struct A;",
                "#[serde(rename = \"c\")]¦struct A;",
            ],
            None,
        ),
        case(
            [
                "struct A;",
                "#[derive(Clone)]¦struct A;",
                "#[derive(Clone, Debug)]¦struct A;",
            ],
            Some("#[derive(Clone, Debug)]¦struct A;"),
        ),
        case(
            [
                "struct A;",
                "#[repr(C)]¦struct A;",
                "#[repr(transparent)]¦struct A;",
            ],
            None,
        ),
        case(
            ["struct A;", "/// Soon.¦struct A;", "/// Late.¦struct A;"],
            None,
        ),
        case(
            [
                "/// A.¦struct A;",
                "/// A.¦/// It is due in 14 days.¦struct A;",
                "/// A.¦/// It is due in 30 days.¦struct A;",
            ],
            None,
        ),
        case(
            [
                "enum A {¦    B = 1,¦}",
                "enum A {¦    C = 2,¦    B = 1,¦}",
                "enum A {¦    B = 1,¦    D = 2,¦}",
            ],
            None,
        ),
    ]);
}

#[test]
fn imports_follow_the_code_that_uses_them() {
    let case = |texts: [&str; 3], expected: Option<&str>| (texts.map(file), expected.map(file));
    check([
        case(
            [
                "use a::{¦    B,¦    E,¦};",
                "use a::{¦    B,¦    D,¦    E,¦};",
                "use a::{¦    B,¦    C,¦    E,¦};",
            ],
            Some("use a::{¦    B,¦    C,¦    D,¦    E,¦};"),
        ),
        case(
            ["use a::{b, D};", "use a::{b, D, E};", "use a::{b, c, D};"],
            Some("use a::{b, c, D, E};"),
        ),
        case(
            [
                "use a::B;¦use z::Z;",
                "use a::B;¦use a::C as _;¦use z::Z;",
                "use a::{B, C};¦use z::Z;",
            ],
            Some("use a::{B, C};¦use z::Z;"),
        ),
        case(
            [
                "use a::B;¦¦fn b(_: B) {}¦¦fn c() {}",
                "use a::B;¦¦fn b(_: B) {}¦¦fn c(_: B) {}",
                "fn b() {}¦¦fn c() {}",
            ],
            Some("use a::B;¦¦fn b() {}¦¦fn c(_: B) {}"),
        ),
        case(
            [
                "use a::B;¦¦fn b(_: B) {}¦¦fn c() {}",
                "use a::B;¦¦fn b(_: B) {}¦¦fn c() { d(\"B\", e.B) }",
                "fn b() {}¦¦fn c() {}",
            ],
            Some("fn b() {}¦¦fn c() { d(\"B\", e.B) }"),
        ),
        case(
            [
                "use a::Read;¦¦fn b() { f.read() }¦¦fn c() {}",
                "use a::Read;¦¦fn b() { f.read() }¦¦fn c() { g.read() }",
                "fn b() {}¦¦fn c() {}",
            ],
            Some("use a::Read;¦¦fn b() {}¦¦fn c() { g.read() }"),
        ),
        case(
            [
                "use a::OldId;¦¦fn b(_: OldId) {}¦¦fn c() {}",
                "use a::OldId;¦¦fn b(_: OldId) {}¦¦fn c(_: OldId) {}",
                "use a::NewId;¦¦fn b(_: NewId) {}¦¦fn c() {}",
            ],
            None,
        ),
        case(["use a::B;", "use c::B;", "use d::B;"], None),
        case(
            ["mod z;", "#[macro_use]¦mod y;¦mod z;", "mod a;¦mod z;"],
            Some("#[macro_use]¦mod y;¦mod a;¦mod z;"),
        ),
        case(
            [
                "mod b;",
                "mod b;¦mod c;",
                "mod b;¦macro_rules! m {¦    () => {};¦}¦mod a;",
            ],
            Some("mod b;¦mod c;¦¦macro_rules! m {¦    () => {};¦}¦mod a;"),
        ),
    ]);
}

#[test]
fn a_name_counts_as_used_only_where_it_needs_the_import() {
    // The template drops the import and its use, and the user writes `new`.
    let case = |import: &str, old: &str, new: &str, stays: bool| {
        let text = |import: &str, old: &str, new: &str| {
            file(&format!(
                "use z::Z;¦{import}¦fn a() {{{old}}}¦¦fn b() {{{new}}}"
            ))
        };
        let import = &format!("{import}¦");
        let texts = [
            text(import, old, ""),
            text(import, old, new),
            text("", "", ""),
        ];
        (texts, Some(text(if stays { import } else { "" }, "", new)))
    };
    check([
        case(
            "use log::error;",
            "error!()",
            "if let Err(error) = c() { d(error) }",
            false,
        ),
        case("use log::error;", "error!()", "error!(1)", true),
        case("use a::LIMIT;", "LIMIT", "format!(\"{LIMIT}\")", true),
        case(
            "use a::Context as _;",
            "c.context()",
            "c.with_context()",
            true,
        ),
        case("use a::Context as _;", "c.context()", "c.other()", false),
    ]);
    let texts = [
        "use a::B;¦B::c();¦d();¦e();",
        "use a::B;¦B::c();¦d();¦B::e();",
        "d();¦e();",
    ];
    check([(texts.map(body), Some(body("use a::B;¦d();¦B::e();")))]);
}

#[test]
fn a_new_module_goes_beside_a_function_of_its_name_and_past_a_re_export() {
    let ours = "mod db;¦pub use db::Db;¦¦pub fn init() {}";
    let [ours, theirs, expected] =
        [ours, "mod init;", &ours.replace("Db;", "Db;¦¦mod init;")].map(file);
    assert_eq!(
        merge(
            Three {
                base: "",
                ours: &ours,
                theirs: &theirs
            },
            false
        ),
        Merged::Clean(expected)
    );
}

#[test]
fn macros_may_each_have_the_same_import() {
    let table = |name| format!("table! {{¦    use sql::Text;¦    {name} {{}}¦}}");
    let [a, b, c] = ["a", "b", "c"].map(table);
    let texts = [b.clone(), format!("{a}¦¦{b}"), format!("{b}¦¦{c}")];
    check([(
        texts.map(|it| file(&it)),
        Some(file(&format!("{a}¦¦{b}¦¦{c}"))),
    )]);
}
