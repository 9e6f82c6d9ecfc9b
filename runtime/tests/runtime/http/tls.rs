//! TLS, with certificates from openssl.

use super::*;

/// The paths of a new certificate for loopback, and of its key.
pub fn certificate(name: &str) -> [String; 2] {
    let paths =
        ["cert", "key"].map(|it| format!("{}/{name}.{it}.pem", env!("CARGO_TARGET_TMPDIR")));
    let mut openssl = Command::new("openssl");
    openssl.args("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split(' '));
    openssl.args("-subj /CN=test -addext subjectAltName=IP:127.0.0.1".split(' '));
    let output = openssl
        .args(["-out", &paths[0], "-keyout", &paths[1]])
        .output();
    assert!(output.unwrap().status.success());
    paths
}

#[test]
#[ignore = "needs curl and openssl"]
fn serves_both_protocols_and_refuses_a_wrong_key() {
    let base = command(Options::new());
    let ([cert, key], [_, other_key]) = (certificate("http"), certificate("other"));
    let with_key = |key| with_env(&base, &[("HTTP_TLS_CERT", &cert), ("HTTP_TLS_KEY", key)]);

    let service = Process::start_command(with_key(&key));
    let url = format!("https://{}/hello/ada", service.addr("http"));
    assert_eq!(curl(&[&url.replace("https", "http")]), "");
    for (flag, answer) in [("--http1.1", "ada 1.1"), ("--http2", "ada 2")] {
        let arguments = [
            flag,
            "--cacert",
            &cert,
            "--write-out",
            " %{http_version}",
            &url,
        ];
        assert_eq!(curl(&arguments), answer);
    }
    assert!(series(&service, "http_server_active")[0].contains(r#"url_scheme="https""#));
    let _no_handshake = send(&service, "http", "");
    assert!(service.stop().success());

    let mismatched = Process::spawn(with_key(&other_key));
    assert!(!mismatched.wait().success());
    mismatched.wait_for_log(|line| line.text().contains("HTTP_TLS_KEY is"));
}
