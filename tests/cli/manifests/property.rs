//! After `init`, `add` and `remove`, Cargo reads the manifest and finds all that the user had.

use fastrand::Rng;
use serde_json::Value;

use super::generate::{self, CRATES};
use crate::support::{Dir, Run};

const SEEDS: u64 = 30;

#[test]
fn cargo_finds_all_that_the_user_had_and_all_that_the_templates_need() {
    let work = Dir::temporary();
    generate::stand_ins(&work);
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let package = generate::package(&work.create(&format!("seed-{seed}")), rng);
        let mut had = Seen::by_cargo(&package);
        let step = |command: &str, had: &Seen, needed: &str| {
            package.run(command).ok();
            package.run("check").ok();
            let seen = Seen::by_cargo(&package);
            seen.assert_keeps(had);
            needed
                .split(' ')
                .for_each(|name| seen.assert_builds_with(name));
            seen
        };

        let runtime = work.path.join("runtime");
        step(
            &format!("init --runtime path={}", runtime.display()),
            &had,
            "tokio tracing",
        );
        let added = step("add http grpc", &had, "axum serde futures-util tonic");
        // From here on, the user counts on one of ours.
        if rng.bool() {
            let feature = format!(
                "[features]\nuploads = [\"{}/extra\"]\n",
                added.key_of("axum")
            );
            package.edit("Cargo.toml", "[features]\n", &feature);
            had.package["features"] = Seen::by_cargo(&package).package["features"].take();
        }
        step("remove http grpc", &had, "tokio tracing");
    }
}

struct Seen {
    manifest: String,
    package: Value,
    /// The crates that its library gets with no feature on.
    resolved: Vec<Value>,
}

impl Seen {
    #[track_caller]
    fn by_cargo(dir: &Dir) -> Self {
        let manifest = format!("{}:\n{}", dir.path.display(), dir.read("Cargo.toml"));
        let arguments = ["metadata", "--offline", "--format-version", "1"];
        let run = Run::of(dir.command(env!("CARGO")).args(arguments));
        assert_eq!(run.code, Some(0), "{run}\n{manifest}");
        let metadata = run.json();
        let find = |list: &Value, key: &str, value: &Value| {
            items(list)
                .iter()
                .find(|it| it[key] == *value)
                .unwrap()
                .clone()
        };
        let package = find(&metadata["packages"], "name", &"ours".into());
        let node = find(&metadata["resolve"]["nodes"], "id", &package["id"]);
        Self {
            manifest,
            package,
            resolved: items(&node["deps"]).to_vec(),
        }
    }

    fn assert_keeps(&self, had: &Self) {
        let (old, new, manifest) = (&had.package, &self.package, &self.manifest);
        for key in ["version", "edition", "features"] {
            assert_eq!(old[key], new[key], "{manifest}");
        }
        for target in items(&old["targets"]) {
            assert!(
                items(&new["targets"]).contains(target),
                "{target} is gone from {manifest}"
            );
        }
        for old in items(&old["dependencies"]) {
            let is_kept = |new: &Value| {
                let mut fields = old.as_object().unwrap().iter();
                fields.all(|(key, value)| match key.as_str() {
                    "features" => items(value).iter().all(|it| items(&new[key]).contains(it)),
                    _ => new[key] == *value,
                })
            };
            assert!(
                items(&new["dependencies"]).iter().any(is_kept),
                "{old} is gone from {manifest}"
            );
        }
    }

    fn assert_builds_with(&self, name: &str) {
        let (key, manifest) = (self.key_of(name).replace('-', "_"), &self.manifest);
        let called = self.resolved.iter().filter(|it| it["name"] == *key);
        let called: Vec<_> = called.map(|it| it["pkg"].as_str().unwrap()).collect();
        let wanted = format!("#{name}@{}", generate::newest(series_of(name)));
        assert!(
            matches!(called[..], [only] if only.ends_with(&wanted)),
            "{key} is {called:?} in {manifest}"
        );
    }

    /// The key of the entry that always gives the library the templates' version of a crate.
    fn key_of<'a>(&'a self, name: &'a str) -> &'a str {
        let is_it = |it: &&Value| {
            let series = it["req"].as_str().unwrap()[1..].starts_with(series_of(name));
            let is_always = it["optional"] == false && it["target"] != "cfg(unix)";
            it["name"] == name && it["kind"].is_null() && series && is_always
        };
        let entry = items(&self.package["dependencies"]).iter().find(is_it);
        let entry = entry.unwrap_or_else(|| panic!("no {name} in {}", self.manifest));
        entry["rename"].as_str().unwrap_or(name)
    }
}

fn series_of(name: &str) -> &'static str {
    CRATES.iter().find(|it| it.0 == name).unwrap().1
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}
