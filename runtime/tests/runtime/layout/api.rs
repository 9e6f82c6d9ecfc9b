//! The public API as a listing, so that a change to it shows in review.
//!
//! It is read from rustdoc's pages, which give public paths whatever module an item is written in.
//! rustdoc's JSON would need a nightly compiler.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use walkdir::WalkDir;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
/// The auto traits that a stable compiler lets a program rely on.
const AUTO_TRAITS: [&str; 5] = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"];

#[test]
#[ignore = "documents the runtime with all its features"]
fn the_public_api_is_as_listed() {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["doc", "--quiet", "--locked", "--no-deps", "--all-features"]);
    // ring's build script watches these, so passing on this test's would rebuild it and all above.
    for (name, _) in std::env::vars_os() {
        let is_of_package = |prefix| name.to_string_lossy().starts_with(prefix);
        if is_of_package("CARGO_PKG_") || is_of_package("CARGO_MANIFEST_") {
            cargo.env_remove(name);
        }
    }
    let status = (cargo.arg("--target-dir").arg(target).current_dir(CRATE)).status();
    assert!(status.unwrap().success());

    let listing = features() + &items(&target.join("doc/genproject_runtime"));
    insta::assert_snapshot!("api", listing);
}

/// Each feature, with the others that it turns on.
fn features() -> String {
    let manifest = fs::read_to_string(Path::new(CRATE).join("Cargo.toml")).unwrap();
    let manifest: toml_edit::DocumentMut = manifest.parse().unwrap();
    let features = manifest["features"].as_table().unwrap();
    let lines = features.iter().map(|(name, list)| {
        let list = list.as_array().unwrap().iter().filter_map(|it| it.as_str());
        let implied: Vec<_> = list.filter(|it| features.contains_key(it)).collect();
        format!("feature {name} = {implied:?}\n")
    });
    lines.collect::<BTreeSet<_>>().into_iter().collect()
}

fn items(docs: &Path) -> String {
    let mut items = BTreeMap::new();
    for entry in WalkDir::new(docs).into_iter().map(Result::unwrap) {
        let name = entry.file_name().to_str().unwrap();
        let (kind, name) = match name.split('.').collect::<Vec<_>>()[..] {
            ["index", "html"] => ("mod", None),
            [kind, name, "html"] => (kind, Some(name)),
            _ => continue,
        };
        let page = fs::read_to_string(entry.path()).unwrap();
        // The page at an item's private path only leads to the public one.
        if !page.contains(r#"http-equiv="refresh""#) {
            let module = entry.path().parent().unwrap().strip_prefix(docs).unwrap();
            let module = module.iter().map(|it| it.to_str().unwrap());
            let path: Vec<_> = ["crate"].into_iter().chain(module).chain(name).collect();
            items.insert(format!("\n{} ({kind})\n", path.join("::")), members(&page));
        }
    }
    items.into_iter().flat_map(<[_; 2]>::from).collect()
}

/// An item's declaration, methods and impls, or a module's re-exports of other crates.
fn members(page: &str) -> String {
    let (page, _) = split(page, r#"id="blanket-implementations""#);
    let (page, auto) = split(page, r#"id="synthetic-implementations""#);
    let (own, of_traits) = split(page, r#"id="trait-implementations""#);
    let impls = |html| texts(html, r#"<h3 class="code-header""#, "</h3>");
    let functions = |html| texts(html, r#"<h4 class="code-header""#, "</h4>");

    let mut lines: BTreeSet<_> = impls(page).collect();
    lines.extend(texts(own, r#"<dt id="reexport."#, "</dt>"));
    lines.extend(functions(own).filter(|it| it.starts_with("pub ")));
    lines.extend(functions(of_traits).filter(|it| it.starts_with("type ")));
    let auto: Vec<_> = impls(auto).collect();
    let auto = AUTO_TRAITS.iter().filter_map(|name| {
        let holds = auto.iter().find(|it| it.contains(&format!(" {name} for ")));
        Some(format!("{name}{}", split(holds?, " where ").1))
    });
    let auto = Some(auto.collect::<Vec<_>>().join("; ")).filter(|it| !it.is_empty());

    let declaration = texts(own, r#"<pre class="rust item-decl""#, "</pre>");
    let all = declaration.chain(auto).chain(lines);
    all.map(|line| format!("    {line}\n")).collect()
}

/// What comes before `mark`, and the rest.
fn split<'a>(text: &'a str, mark: &str) -> (&'a str, &'a str) {
    text.split_at(text.find(mark).unwrap_or(text.len()))
}

/// The text of each element that starts with `open`, on one line.
fn texts(html: &str, open: &'static str, close: &'static str) -> impl Iterator<Item = String> {
    html.split(open).skip(1).map(move |rest| {
        let html = split(rest, close).0.replace("<div", " <div");
        let pieces = html.split('<').filter(|it| !it.starts_with("span>Show "));
        let text: String = pieces
            .filter_map(|it| Some(it.split_once('>')?.1))
            .collect();
        let text = text.replace("&lt;", "<").replace("&gt;", ">");
        let text = text.replace("&amp;", "&").replace('ⓘ', "");
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let text = text.replace("( ", "(").replace(", )", ")");
        text.trim_end_matches(',').to_owned()
    })
}
