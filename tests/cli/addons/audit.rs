use std::io::Read;
use std::os::unix::net::UnixListener;

use genproject_runtime::testing::Process;

use crate::support::Dir;

#[test]
fn a_service_sends_its_records_to_the_collector() {
    let dir = Dir::service("audited", "--with audit");
    let send = "#[derive(serde::Serialize)]
    struct Started {
        by: &'static str,
    }
    genproject_runtime::audit::send(&ctx, &Started { by: \"ada\" }).await?;";
    dir.edit("src/lib.rs", "ctx.shutdown_requested().await;", send);
    dir.cargo("fmt --check").ok();
    let mut command = dir.command(dir.build("audited"));

    let socket = dir.path.join("audit.sock");
    let collector = UnixListener::bind(&socket).unwrap();
    command.env("APP_ENV", "prod").env("AUDIT_SOCKET", socket);
    assert!(Process::spawn(command).wait().success());

    let mut received = String::new();
    collector.set_nonblocking(true).unwrap();
    let (mut connection, _) = collector.accept().unwrap();
    connection.read_to_string(&mut received).unwrap();
    assert_eq!(received, "{\"by\":\"ada\"}\n");
}
