//! `http`, `validate` and `grpc`.

use crate::support::Dir;

#[test]
fn http_alone_is_clean() {
    let project = Dir::service("http-alone", "--with http");
    project.cargo("fmt --check").ok();
    project.cargo("clippy --all-targets -- -D warnings").ok();
}
