//! Steps, chains and moved code.

use super::{body, check, file};
use crate::merge::rust::merge;
use crate::merge::{Merged, Three};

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
