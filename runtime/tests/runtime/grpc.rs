//! The gRPC server with no service of its own. The CLI's tests give it some.

use std::process::Command;

use genproject_runtime::grpc::Server;
use genproject_runtime::testing::Process;

use crate::http::tls::certificate;
use crate::support::{program, service, until_signal, with_env};

const CHECK_OVER_TLS: &str = r#"
import grpc, sys
roots = grpc.ssl_channel_credentials(open(sys.argv[2], "rb").read())
channel = grpc.secure_channel(sys.argv[1], roots, [("grpc.enable_http_proxy", 0)])
print(channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=60).hex())
try:
    channel.unary_unary("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")(b"", timeout=60)
except grpc.RpcError as error:
    print(error.code().name)
"#;

#[test]
#[ignore = "needs openssl, and python3 with grpcio"]
fn serves_over_tls_and_without_reflection() {
    let base = program(|| {
        let mut service = service();
        service.component(Server::new());
        service.run(until_signal)
    });
    let [cert, key] = certificate("grpc");
    let variables = [
        ("GRPC_TLS_CERT", &*cert),
        ("GRPC_TLS_KEY", &key),
        ("GRPC_REFLECTION", "false"),
    ];
    let service = Process::start_command(with_env(&base, &variables));

    let address = service.addr("grpc").to_string();
    let output = Command::new("python3")
        .args(["-c", CHECK_OVER_TLS, &address, &cert])
        .output()
        .unwrap();
    // Field 1 is 1: SERVING.
    assert_eq!(output.stdout, b"0801\nUNIMPLEMENTED\n", "{output:?}");
    assert!(service.stop().success());
}
