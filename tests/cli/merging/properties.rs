//! Seeded random edits on both sides. A failure names its seed.

use std::time::{Duration, SystemTime};

use fastrand::Rng;

use crate::support::Packed;

const SEEDS: u64 = 60;
const FILES: [(&str, &str); 3] = [
    (
        "sample/lib.rs",
        include_str!("../../corpus/base/lib.rs.txt"),
    ),
    (
        "sample/errors.rs",
        include_str!("../../corpus/base/errors.rs.txt"),
    ),
    (
        "sample/Cargo.toml",
        include_str!("../../corpus/base/Cargo.toml.txt"),
    ),
];

/// A line that may follow `line`, and that no other has, thanks to `id`.
fn addition(path: &str, line: &str, id: u32, rng: &mut Rng) -> Option<String> {
    let indent = &line[..line.len() - line.trim_start().len()];
    let code = match line.trim_start() {
        text if path.ends_with(".toml") => match text.contains(" = ") && !text.ends_with('[') {
            true if rng.bool() => format!("key{id} = \"1\" # remark {id}"),
            true => format!("# comment {id}\nkey{id} = \"1\""),
            false => return None,
        },
        text if text.ends_with([';', ',']) && rng.u8(..5) == 0 => format!("// comment {id}"),
        text if text.starts_with("pub mod") => format!("pub mod module{id};"),
        text if text.starts_with("use ") => format!("use other{id}::Name{id};"),
        text if text.starts_with("///") => format!("/// Doc line {id}."),
        text if text.starts_with(".route") => format!(".route(\"/{id}\", get(handler))"),
        text if text.starts_with("Kind::") => format!("Kind::Other{id} => {id},"),
        text if text.starts_with("pub ") && text.ends_with(',') => format!("pub field{id}: u8,"),
        text if text.contains(" = ") && text.ends_with(',') => format!("Variant{id} = {id},"),
        text if text.ends_with(';') && !indent.is_empty() => {
            format!("step{id}(&ctx); // remark {id}")
        }
        "}" if indent.is_empty() => format!("\nfn function{id}() {{\n    body{id}();\n}}"),
        _ => return None,
    };
    Some(format!("{indent}{code}\n"))
}

/// `text` with lines added at random, and with `rewrites` also changed and deleted; and the new lines.
fn edited(
    path: &str,
    text: &str,
    first_id: u32,
    rewrites: bool,
    rng: &mut Rng,
) -> (String, Vec<String>) {
    let (mut out, mut added) = (String::new(), Vec::new());
    for (line, id) in text.lines().zip(first_id..) {
        let is_whole = line.ends_with([';', ','])
            || line.trim_start().starts_with("//")
            || line.ends_with('"');
        match rng.u8(..20) {
            0 if rewrites && is_whole => continue,
            2..8 if line.starts_with("use ") && !line.contains('{') => {
                let (path, name) = line.trim_end_matches(';').rsplit_once("::").unwrap();
                added.push(format!("Extra{id}"));
                out += &format!("{path}::{{Extra{id}, {name}}};\n");
            }
            8..14 if rewrites && line.starts_with("use ") => continue,
            1 if rewrites && line.contains(char::is_numeric) && !line.contains('@') => {
                added.push(line.replacen(char::is_numeric, &id.to_string(), 1));
                out += &format!("{}\n", added[added.len() - 1]);
            }
            _ => out += &format!("{line}\n"),
        }
        if let Some(new) = addition(path, line, id, rng).filter(|_| rng.u8(..3) == 0) {
            added.extend(
                new.lines()
                    .filter(|line| line.contains(&id.to_string()))
                    .map(str::to_owned),
            );
            out += &new;
        }
    }
    (out, added)
}

fn parses(path: &str, text: &str) -> bool {
    match path.ends_with(".rs") {
        true => syn::parse_file(text).is_ok(),
        false => text.parse::<toml_edit::DocumentMut>().is_ok(),
    }
}

fn merge_at_random(seed: u64, rewrites: bool) {
    let mut rng = Rng::with_seed(seed);
    let Packed { pack, project, .. } = Packed::new(&FILES);
    let mut new_lines = Vec::new();
    for (path, base) in FILES {
        let (ours, by_user) = edited(path, base, 1000, rewrites, &mut rng);
        let (theirs, by_template) = edited(path, base, 2000, rewrites, &mut rng);
        project.write(path, &ours);
        pack.write(&format!("files/{path}"), &theirs);
        new_lines.push((
            path,
            [by_user, by_template].concat(),
            parses(path, &ours) && parses(path, &theirs),
            format!("--- ours\n{ours}--- theirs\n{theirs}"),
        ));
    }

    let first = project.run("regen");
    for (path, lines, both_parse, sides) in new_lines {
        let merged = project.read(path);
        let context = format!("seed {seed}, {path}\n{sides}--- merged\n{merged}");
        let has_conflict = merged.contains("<<<<<<<");
        assert!(
            rewrites || !has_conflict,
            "additions alone conflict: {context}"
        );
        assert_eq!(
            has_conflict,
            first.stderr.contains(path),
            "{first}\n{context}"
        );
        for line in lines {
            let count = merged
                .lines()
                .filter(|other| other.contains(line.trim()))
                .count();
            assert!(
                count == 1 || count > 1 && has_conflict,
                "{line:?} is there {count} times: {context}"
            );
        }
        assert!(
            parses(path, &merged) || has_conflict || !both_parse,
            "it doesn't parse: {context}"
        );
    }

    let after_first = project.contents();
    assert_eq!(project.run("regen").code, first.code, "seed {seed}");
    project.assert_contents(&after_first);
}

#[test]
fn additions_on_both_sides_always_merge_and_none_is_lost() {
    (0..SEEDS).for_each(|seed| merge_at_random(seed, false));
}

#[test]
fn with_rewrites_too_no_new_line_is_lost_and_a_second_regen_changes_nothing() {
    (0..SEEDS).for_each(|seed| merge_at_random(seed, true));
}

#[test]
fn with_an_unchanged_template_files_keep_their_bytes_and_times() {
    let Packed { project, .. } = Packed::new(&FILES);
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    for seed in 0..SEEDS / 3 {
        let mut rng = Rng::with_seed(seed);
        for (path, base) in FILES {
            let (text, _) = edited(path, base, 1000, true, &mut rng);
            project.write(
                path,
                if rng.bool() {
                    text.replace('\n', "\r\n")
                } else {
                    text
                },
            );
        }
        let before = project.contents();
        let files = || {
            before
                .iter()
                .filter(|(_, bytes)| bytes.is_some())
                .map(|(path, _)| project.path.join(path))
        };
        for path in files() {
            std::fs::File::options()
                .write(true)
                .open(path)
                .unwrap()
                .set_modified(long_ago)
                .unwrap();
        }
        project.run("regen").ok();
        project.assert_contents(&before);
        for path in files() {
            assert_eq!(
                path.metadata().unwrap().modified().unwrap(),
                long_ago,
                "seed {seed}: {path:?}"
            );
        }
    }
}
