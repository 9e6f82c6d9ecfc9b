//! Which module may know which. A method is called without an import, so it is not seen here, but
//! one from an add-on that is not required fails the build of each feature alone.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenTree;

use super::source::{Path, Source, inside, path, words};

/// Each tier, and those that it may import.
const TIERS: [(&str, &[&str]); 4] = [
    ("core", &["core"]),
    ("service", &["core", "service"]),
    ("addons", &["core", "service", "addons"]),
    ("toolbox", &["core", "service", "toolbox"]),
];

#[test]
fn the_runtime_keeps_to_its_tiers() {
    assert_eq!(faults(&Source::read()), Vec::<String>::new());
}

#[test]
fn each_kind_of_fault_is_found() {
    #[rustfmt::skip]
    let cases = [
        ("core::retry", "use crate::service::log::Filter;", "service::log::level, of a higher"),
        ("core::sync", "use crate::{Context, Service as S};", "service::lifecycle, of a higher"),
        ("core::pool::job", "m!(super::super::super::health::Check);", "service::health, of a higher"),
        ("service::health", "fn f(_: crate::http::Server) {}", "http::server, of a higher"),
        ("addons::sql", "use crate::weak_cache;", "toolbox::weak_cache, of a higher"),
        ("addons::otlp", "use super::http::Server;", "http::server, which its feature does not"),
        ("addons::datastores", "use super::valkey::Valkey;", "valkey, which its feature does not"),
        ("toolbox::network", "use crate::config::Env;", "config::env, which its feature does not"),
        ("core::context", r#"#[cfg(feature = "http")] fn f() {}"#, "the feature http"),
        ("service::log", r#"#[cfg(any(feature = "testing"))] fn f() {}"#, "the feature testing"),
        ("addons::http", r#"#[cfg(feature = "grpc")] fn f() {}"#, "the feature grpc"),
        ("core::tasks", "use super::pool::Pool;", "core::pool, in a loop"),
        ("core::pool", "use super::tasks::Tasks;", "core::tasks, in a loop"),
        ("addons::http::flight", "use super::RequestLayer;", "http::layer, in a loop"),
    ];
    let mut source = Source::read();
    for (module, line, _) in cases {
        source.0.get_mut(&path(module)).unwrap().push_str(line);
    }
    let faults = faults(&source);
    for (module, line, expected) in cases {
        let mut of_module = (faults.iter()).filter(|it| it.starts_with(&format!("{module} ")));
        let is_found = of_module.any(|fault| fault.contains(expected));
        assert!(is_found, "{line} in {module} is not among {faults:#?}");
    }
}

fn faults(source: &Source) -> Vec<String> {
    let (imports, gates) = (source.imports(), Gates::read(source));
    let mut faults = loops(&imports);
    for (from, to) in &imports {
        // `lib.rs` and the macros stand above the tiers.
        let Some((_, allowed)) = TIERS.iter().find(|it| from.starts_with(&path(it.0))) else {
            continue;
        };
        let import = format!("{} imports {}", from.join("::"), to.join("::"));
        if !to.first().is_some_and(|tier| allowed.contains(&&**tier)) {
            faults.push(format!("{import}, of a higher tier or one beside it"));
        } else if !to.starts_with(from) && !gates.requires(from, to) {
            faults.push(format!("{import}, which its feature does not require"));
        }
    }
    for module in source.0.keys() {
        for run in source.token_runs(module) {
            let words = words(&run);
            let named = words.windows(3).filter(|it| it[..2] == ["feature", "="]);
            let foreign = named.filter(|it| !gates.may_name(module, &it[2]));
            let module = module.join("::");
            faults.extend(foreign.map(|it| format!("{module} names the feature {}", it[2])));
        }
    }
    faults
}

/// Among the files and folders of any one folder. A module and those inside it are one.
fn loops(imports: &BTreeSet<(Path, Path)>) -> Vec<String> {
    let node = |module: &[String]| match &*module.join("::") {
        "core::context" | "core::error" => "core::{context, error}".to_owned(),
        name => name.to_owned(),
    };
    let between_siblings = imports.iter().filter_map(|(from, to)| {
        let fork = from.iter().zip(to).position(|(from, to)| from != to)?;
        Some((node(&from[..=fork]), node(&to[..=fork]))).filter(|(from, to)| from != to)
    });
    let mut edges: BTreeSet<_> = between_siblings.collect();
    loop {
        let before = edges.len();
        let (starts, ends): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        edges.retain(|(from, to)| ends.contains(from) && starts.contains(to));
        if edges.len() == before {
            let describe = |(from, to)| format!("{from} imports {to}, in a loop");
            return edges.into_iter().map(describe).collect();
        }
    }
}

/// The least sets of features, any one of which makes a `cfg` true.
type Ways = Vec<Vec<String>>;

struct Gates {
    /// The tiers and their modules that are declared under a `cfg`.
    modules: BTreeMap<Path, Ways>,
    manifest: toml_edit::DocumentMut,
}

impl Gates {
    fn read(source: &Source) -> Self {
        let mut modules = BTreeMap::new();
        for parent in source.0.keys().filter(|module| module.len() <= 1) {
            let run = &source.token_runs(parent)[0];
            for item in run.split(|token| words(std::slice::from_ref(token)) == [";"]) {
                let mut attributes = item.iter().filter_map(inside);
                if let [.., keyword, name] = &words(item)[..]
                    && keyword == "mod"
                    && let Some(cfg) = attributes.find(|it| it[0].to_string() == "cfg")
                {
                    modules.insert([parent.clone(), path(name)].concat(), ways(&cfg));
                }
            }
        }
        let manifest = include_str!("../../../Cargo.toml").parse().unwrap();
        Self { modules, manifest }
    }

    fn of(&self, module: &Path) -> Ways {
        let mut enclosing = (1..=module.len()).rev();
        let gate = enclosing.find_map(|end| self.modules.get(&module[..end]));
        gate.cloned().unwrap_or(vec![Vec::new()])
    }

    /// Whether `to` is compiled whenever `from` is.
    fn requires(&self, from: &Path, to: &Path) -> bool {
        self.of(from).into_iter().all(|mut on| {
            let mut next = 0;
            while let Some(feature) = on.get(next) {
                let implied = self.manifest["features"].get(feature);
                let implied = implied.and_then(|it| it.as_array()).into_iter().flatten();
                on.extend(implied.filter_map(|it| it.as_str()).map(String::from));
                next += 1;
            }
            let is_met = |way: &Vec<String>| way.iter().all(|feature| on.contains(feature));
            self.of(to).iter().any(is_met)
        })
    }

    /// An add-on may name its own features, and one that has no module, as `tls` has not.
    fn may_name(&self, module: &Path, feature: &String) -> bool {
        let names = |ways: &Ways| ways.concat().contains(feature);
        match &module.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] | ["macros", ..] | ["addons" | "toolbox"] => true,
            ["service"] => feature == "testing",
            ["addons", ..] => names(&self.of(module)) || !self.modules.values().any(names),
            _ => false,
        }
    }
}

/// Reads `feature = "…"`, or `cfg`, `any` or `all` with its list.
fn ways(condition: &[TokenTree]) -> Ways {
    let list = inside(&condition[1]).unwrap_or_default();
    let parts = list.split(|token| token.to_string() == ",");
    let parts = parts.filter(|part| !part.is_empty()).map(ways);
    match &words(condition)[..] {
        [key, _, feature] if key == "feature" => vec![vec![feature.clone()]],
        [name, _] if name == "any" => parts.flatten().collect(),
        [name, _] if name == "all" || name == "cfg" => {
            parts.fold(vec![Vec::new()], |so_far, part| {
                let with = |way: &Vec<_>| {
                    part.iter()
                        .map(|more| [&way[..], more].concat())
                        .collect::<Ways>()
                };
                so_far.iter().flat_map(with).collect()
            })
        }
        other => panic!("a module's cfg has only features, `any` and `all`, not {other:?}"),
    }
}
