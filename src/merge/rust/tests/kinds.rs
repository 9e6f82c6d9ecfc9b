//! Small cases of each kind, in tables. Their outcomes are model-labelled.

use crate::merge::rust::merge;
use crate::merge::{Merged, Three};

/// Checks each case with the sides as given and swapped. `None` is a conflict.
fn check<const N: usize>(cases: [([String; 3], Option<String>); N]) {
    let mut faults = Vec::new();
    for ([base, ours, theirs], expected) in &cases {
        let merged = merge(Three { base, ours, theirs }, false);
        let swapped = merge(
            Three {
                base,
                ours: theirs,
                theirs: ours,
            },
            false,
        );
        let is_right = match (&merged, &swapped, expected) {
            (Merged::Clean(text), Merged::Clean(_), Some(expected)) => text == expected,
            (Merged::Conflict { .. }, Merged::Conflict { .. }, None) => true,
            _ => false,
        };
        faults.extend((!is_right).then(|| format!("{ours}{theirs}{merged:?}\n{swapped:?}\n")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A function with these statements, which `¦` separates.
fn body(statements: &str) -> String {
    let lines = statements.split('¦').filter(|it| !it.is_empty());
    let lines: String = lines.map(|line| format!("    {line}\n")).collect();
    format!("fn run() {{\n{lines}}}\n")
}

/// A file with these lines, which `¦` separates.
fn file(lines: &str) -> String {
    lines.replace('¦', "\n") + "\n"
}

/// Each side adds its statement at one place.
fn added([ours, theirs]: [&str; 2], both_stay: bool) -> ([String; 3], Option<String>) {
    let with = |new: &str| body(&format!("open();¦{new}¦close();"));
    (
        ["", ours, theirs].map(with),
        both_stay.then(|| with(&format!("{ours}¦{theirs}"))),
    )
}

#[test]
fn one_step_in_two_spellings_is_a_conflict() {
    check(
        [
            ["pay(id, cents)?;", "pay(id, cents).await?;"],
            ["pay(id, cents)?;", "let _ = pay(id, cents);"],
            ["pay(id, 100);", "pay(id, 200);"],
            ["pay(&refund);", "pay(refund.clone());"],
            [
                "pay(refund.id, refund.cents);",
                "pay(refund.id, refund.amount);",
            ],
            ["bank.pay(id)?;", "self.bank.pay(id).expect(\"paid\");"],
            ["let receipt = pay(id);", "let paid = pay(id);"],
            ["pay(id);", "if is_due {¦    pay(id);¦}"],
            [
                "if list.is_empty() {¦    return;¦}",
                "if list.is_empty() {¦    panic!();¦}",
            ],
            ["limits.timeout = short;", "limits.timeout = long;"],
            ["total += fee;", "total += fee.round();"],
            ["retries += 1;", "retries += 2;"],
            ["info!(\"starting\");", "info!(\"Starting up\");"],
            ["let limit = 1;", "let limit = other();"],
            ["let id = next();¦save(id);", "let id = next();¦send(id);"],
            [
                "router = router.route(\"/a\", get(one));",
                "router = router.route(\"/a\", get(two));",
            ],
        ]
        .map(|pair| added(pair, false)),
    );
}

#[test]
fn steps_that_only_look_alike_both_stay() {
    check(
        [
            [
                "router = router.route(\"/orders\", get(list));",
                "router = router.route(\"/orders/{id}\", get(list));",
            ],
            [
                "router = router.route(\"/a\", get(page));",
                "router = router.route(\"/b\", get(page));",
            ],
            [
                "router = router.layer(super::limit::layer());",
                "router = router.layer(super::auth::layer());",
            ],
            [
                "service.component(crate::cache::component());",
                "service.component(crate::db::component());",
            ],
            [
                "service.component(Cache::new());",
                "service.component(crate::http::server());",
            ],
            ["service.on_init(warm_up);", "service.on_init(migrate);"],
            [
                "tasks::spawn(&ctx, \"sweep\", run);",
                "tasks::spawn(&ctx, \"report\", run);",
            ],
            [
                "command.env(\"A_URL\", url);",
                "command.env(\"B_URL\", url);",
            ],
            ["orders.flush();", "stock.flush();"],
            ["let seen = Vec::new();", "let done = Vec::new();"],
            [
                "assert_eq!(service.get(\"http\", \"/a\").status(), 200);",
                "assert_eq!(service.get(\"http\", \"/closed\").status(), 401);",
            ],
        ]
        .map(|pair| added(pair, true)),
    );
}

/// Each side appends its call to one chain.
fn appended(
    start: &str,
    [ours, theirs]: [&str; 2],
    both_stay: bool,
) -> ([String; 3], Option<String>) {
    let with = |new: &str| body(&format!("{start}{new};"));
    (
        ["", ours, theirs].map(with),
        both_stay.then(|| with(&format!("{ours}{theirs}"))),
    )
}

#[test]
fn builders_merge_and_values_do_not() {
    check([
        appended(
            "let options = Options::new()",
            [".timeout(limit)", ".cors(Cors::any())"],
            true,
        ),
        appended(
            "let o = Options::default()",
            [".max_body(9)", ".min_idle(2)"],
            true,
        ),
        appended(
            "Command::new(\"git\").arg(\"log\")",
            [".arg(\"-p\")", ".arg(\"-1\")"],
            true,
        ),
        appended(
            "let a = Router::new()",
            [".layer(trace())", ".layer(auth())"],
            true,
        ),
        appended(
            "let a = builder.name(n)",
            [".retries(3)", ".verbose()"],
            true,
        ),
        appended(
            "let a = client.get(url)",
            [".timeout(t)", ".header(\"a\", b)"],
            true,
        ),
        appended("let a = b.with_x(1)", [".with_y(2)", ".with_z(3)"], true),
        appended("let a = Options::new()", [".port(80)", ".port(81)"], false),
        appended(
            "let a = Options::new()",
            [".region(\"eu\")", ".region(\"us\")"],
            false,
        ),
        appended(
            "let a = Money::new(c)",
            [".discount(10)", ".tax(VAT)"],
            false,
        ),
        appended(
            "let a = path",
            [".with_extension(e)", ".with_file_name(n)"],
            false,
        ),
        appended("let a = Options::new()", [".max(9)", ".filter(f)"], true),
        appended("let a = limit", [".min(10)", ".max(1)"], false),
        appended("let a = config.limit()", [".min(10)", ".max(1)"], false),
        appended("let a = price", [".discount(10)", ".with_tax()"], false),
        appended(
            "let a = Duration::from_secs(5)",
            [".min(cap)", ".saturating_mul(2)"],
            false,
        ),
        appended(
            "let a = Duration::from_secs(5)",
            [".mul_f64(1.5)", ".div_f32(2.0)"],
            false,
        ),
        appended(
            "let a = rows¦    .iter()",
            ["¦    .take(9)", "¦    .rev()"],
            false,
        ),
        appended(
            "let a = Client::builder().build()",
            [".get(url)", ".post(url)"],
            false,
        ),
        appended(
            "let a = name.trim()",
            [".to_lowercase()", ".replace('-', \"_\")"],
            false,
        ),
    ]);
}

#[test]
fn edits_to_one_statement_merge_only_in_different_parts() {
    let case = |texts: [&str; 3], expected: Option<&str>| (texts.map(body), expected.map(body));
    check([
        case(
            [
                "let a = f(x, y);",
                "let mut a = f(x, y);",
                "let a = f(x, z);",
            ],
            Some("let mut a = f(x, z);"),
        ),
        case(
            ["wait(secs(30));", "wait(secs(5));", "wait(millis(30));"],
            None,
        ),
        case(
            ["let a = b + c;", "let a = 2 * b + c;", "let a = b + 2 * c;"],
            None,
        ),
        case(["if a(x) {¦}", "if !a(x) {¦}", "if a(x) && b(x) {¦}"], None),
        case(["f(a, b);", "f(x, a, b);", "f(a, b, y);"], None),
        case(
            [
                "let a = vec![x];",
                "let a = vec![x, y];",
                "let a = vec![w, x];",
            ],
            Some("let a = vec![w, x, y];"),
        ),
        case(
            [
                "let a: [u8; 1] = [¦x,¦];",
                "let a: [u8; 2] = [¦x,¦y,¦];",
                "let a: [u8; 2] = [¦w,¦x,¦];",
            ],
            None,
        ),
    ]);
}

#[test]
fn code_that_moved_takes_its_edits_along_or_conflicts() {
    let case = |texts: [&str; 3], expected: Option<&str>| (texts.map(body), expected.map(body));
    let base = "open();¦charge(total);¦send(id);¦close();";
    let wrapped = "open();¦if is_due {¦    charge(total);¦    send(id);¦}¦close();";
    check([
        case(
            [
                base,
                wrapped,
                "open();¦charge(total);¦send(id);¦audit();¦close();",
            ],
            None,
        ),
        case(
            [base, wrapped, "open();¦charge(sum);¦send(id);¦close();"],
            None,
        ),
        case([base, wrapped, "open();¦send(id);¦close();"], None),
        case(
            [
                base,
                "open();¦settle(order);¦close();",
                "open();¦charge(total);¦audit();¦send(id);¦close();",
            ],
            None,
        ),
        case(
            [
                base,
                "send(id);¦open();¦charge(total);¦close();",
                "open();¦charge(total);¦close();¦send(id);",
            ],
            None,
        ),
        case(
            [
                base,
                "charge(total);¦send(id);¦close();¦open();",
                "open(now);¦charge(total);¦send(id);¦close();",
            ],
            Some("charge(total);¦send(id);¦close();¦open(now);"),
        ),
        case(
            [
                base,
                "open();¦// Slow.¦charge(total);¦send(id);¦close();",
                "open();¦send(id);¦close();",
            ],
            None,
        ),
        case(
            [
                base,
                "open();¦// Slow.¦charge(total);¦send(id);¦close();",
                "open();¦audit();¦charge(total);¦send(id);¦close();",
            ],
            Some("open();¦audit();¦// Slow.¦charge(total);¦send(id);¦close();"),
        ),
    ]);
    let texts = [
        "fn a() {¦    open();¦    charge();¦    send();¦}¦¦fn z() {}",
        "fn a() {¦    open();¦}¦¦fn z() {}¦¦fn b() {¦    charge();¦    send();¦}",
        "fn a() {¦    open();¦    charge();¦}¦¦fn z() {}",
    ];
    check([(texts.map(file), None)]);
}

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
fn a_conflict_is_as_small_as_the_disagreement_and_says_why() {
    let texts = [
        "let a = 1;¦b(1);¦c();",
        "let a = 2;¦b(2);¦c();¦d();",
        "let a = 1;¦b(3);¦c();¦e();",
    ]
    .map(body);
    let [base, ours, theirs] = texts.each_ref().map(String::as_str);
    let expected = Merged::Conflict {
        text: "fn run() {\n    let a = 2;\n<<<<<<< yours\n    b(2);\n=======\n    b(3);\n>>>>>>> template\n    c();\n    d();\n    e();\n}\n".to_owned(),
        reason: "you and the template changed the same thing: you wrote `2` and the template `3`".to_owned(),
    };
    assert_eq!(merge(Three { base, ours, theirs }, false), expected);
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
fn macros_merge_by_their_arguments_unless_those_go_by_position() {
    let case = |texts: [&str; 3], expected: Option<&str>| (texts.map(body), expected.map(body));
    let select = |arms: &str| format!("select! {{¦    _ = a.recv() => {{}}{arms}¦}}");
    let (stop, tick) = ("¦    _ = stop.wait() => {}", "¦    _ = clock.tick() => {}");
    check([
        case(
            [
                "join!(a.run());",
                "join!(a.run(), b.run());",
                "join!(a.run(), c.run());",
            ],
            Some("join!(a.run(), b.run(), c.run());"),
        ),
        case(
            [&select(""), &select(stop), &select(tick)],
            Some(&select(&[stop, tick].concat())),
        ),
        case(
            [
                "print!(\"{}\", a);",
                "print!(\"{} {}\", a, b);",
                "print!(\"{} {}\", a, c);",
            ],
            None,
        ),
    ]);
}

#[test]
fn a_new_module_goes_beside_a_function_of_its_name_and_past_a_re_export() {
    let ours = "mod db;¦pub use db::Db;¦¦pub fn init() {}";
    let [ours, theirs, expected] =
        [ours, "mod init;", &ours.replace("Db;", "Db;¦mod init;")].map(file);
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
