//! Packs that are large, and templates that never end.

use crate::support::{Dir, Packed};

const DOUBLES: &str = "{% set s = 'ab' %}{% for i in range(end=60) %}{% set_global s = s ~ s %}{% endfor %}";

#[test]
fn a_template_that_never_ends_is_refused_wherever_it_stands() {
    let lists = "{% set all = range(end=100000) %}";
    let forever = format!("{lists}{{% for a in all %}}{{% for b in all %}}BODY{{% endfor %}}{{% endfor %}}");
    let writes = forever.replace("BODY", &"text ".repeat(1000));
    let captures = format!("{{% set text %}}{writes}{{% endset %}}");
    let slot = format!("[slots]\nreadme = [\"{DOUBLES}\"]\n");
    for (manifest, name, text, place, limit) in [
        ("", "a.tera", &*forever.replace("BODY", ""), "files/a.tera", "5 seconds"),
        ("", "a.tera", &writes, "files/a.tera", "256 MiB"),
        ("", "a.tera", &captures, "files/a.tera", "256 MiB"),
        ("", "a.tera", DOUBLES, "files/a.tera", "256 MiB"),
        ("", DOUBLES, "", "in the file's name", "256 MiB"),
        (&slot, "a", "", "pack.toml", "256 MiB"),
    ] {
        let work = Dir::temporary();
        work.pack(manifest, &[(name, text)]);
        work.refuses("new orders --pack pack").says(place).says(limit);
    }
}

#[test]
fn every_service_of_a_fleet_hears_of_a_template_that_ran_away() {
    let Packed { work, pack, .. } = Packed::new(&[]);
    work.new_service("stock", "--pack pack");
    pack.write("files/a.tera", DOUBLES);
    let run = work.refuses("check --all");
    assert_eq!(run.stderr.matches("256 MiB of memory").count(), 2, "{run}");
}

#[test]
fn a_template_may_not_make_a_file_that_could_not_be_read() {
    let work = Dir::temporary();
    let text = format!("{{% for i in range(end=65) %}}{}{{% endfor %}}", "a".repeat(1 << 20));
    work.pack("", &[("a.tera", &text)]);
    work.refuses("new orders --pack pack")
        .says("files/a.tera: what the template makes is over the limit of 64 MiB");
}

#[test]
fn a_base_may_be_larger_than_any_other_file() {
    let Packed { project, .. } = Packed::new(&[]);
    project.append(".genproject/base.toml", &format!("#{}\n", " ".repeat(64 << 20)));
    project.run("add otlp").ok();
}
