"""An OTLP collector on loopback that prints what it receives, one JSON object a line.

Usage: collector.py grpc|http PORT [CERTIFICATE KEY]

With a certificate it speaks TLS, and wants a client certificate signed by that one.

The header `answers` scripts its first answers, as in `busy;partial`: `busy` asks for a retry,
`bad` refuses the batch for good, and `partial` takes it with an objection.
"""

import functools
import gzip
import itertools
import json
import ssl
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import grpc
from google.protobuf.json_format import MessageToDict
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest, ExportLogsServiceResponse
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

SIGNALS = {
    "traces": (ExportTraceServiceRequest, "trace.v1.TraceService", "Spans", "spans"),
    "metrics": (ExportMetricsServiceRequest, "metrics.v1.MetricsService", "Metrics", "metrics"),
    "logs": (ExportLogsServiceRequest, "logs.v1.LogsService", "Logs", "logRecords"),
}
PRINTING = threading.Lock()
REQUESTS = itertools.count()
OBJECTION = ExportLogsServiceResponse(partial_success={"rejected_log_records": 1, "error_message": "too old"})


def say(**fields):
    with PRINTING:
        print(json.dumps(fields), flush=True)


def attributes(holder):
    return {it["key"]: next(iter(it["value"].values())) for it in holder.get("attributes", [])}


def receive(signal, body, headers, refuse):
    answer = dict(enumerate(headers.get("answers", "").split(";"))).get(next(REQUESTS))
    if answer in ("busy", "bad"):
        say(message="refused")
        return refuse(answer)
    message, _, group, items = SIGNALS[signal]
    is_json = headers.get("content-type") == "application/json"
    request = json.loads(body) if is_json else MessageToDict(message.FromString(body))
    for resource in request[f"resource{group}"]:
        for scope in resource[f"scope{group}"]:
            for item in scope[items]:
                say(
                    message=signal,
                    name=item.get("name") or item["body"]["stringValue"],
                    item=item,
                    attributes=attributes(item),
                    scope=scope["scope"]["name"],
                    resource=attributes(resource["resource"]),
                    api_key=headers.get("api-key"),
                )
    return OBJECTION.SerializeToString() if answer == "partial" else b""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        if self.headers["content-encoding"] == "gzip":
            body = gzip.decompress(body)
        answer = receive(self.path.removeprefix("/v1/"), body, self.headers, {"busy": 503, "bad": 400}.get)
        status, answer = (answer, b"") if isinstance(answer, int) else (200, answer)
        self.send_response(status)
        self.send_header("content-length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


def serve_http(port, certificate=None, key=None):
    server = ThreadingHTTPServer(("127.0.0.1", int(port)), Handler)
    if certificate:
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
        tls.verify_mode = ssl.CERT_REQUIRED
        tls.load_cert_chain(certificate, key)
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    say(message="listening", listener="otlp", addr=f"127.0.0.1:{server.server_port}")
    server.serve_forever()


def receive_call(signal, body, call):
    codes = {"busy": grpc.StatusCode.UNAVAILABLE, "bad": grpc.StatusCode.INVALID_ARGUMENT}
    return receive(signal, body, dict(call.invocation_metadata()), lambda it: call.abort(codes[it], it))


def serve_grpc(port, certificate=None, key=None):
    server = grpc.server(ThreadPoolExecutor(3))
    for signal, (_, service, _, _) in SIGNALS.items():
        export = grpc.unary_unary_rpc_method_handler(functools.partial(receive_call, signal))
        name = f"opentelemetry.proto.collector.{service}"
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, {"Export": export})])
    if certificate:
        pem = Path(certificate).read_bytes()
        tls = grpc.ssl_server_credentials([(Path(key).read_bytes(), pem)], pem, True)
        port = server.add_secure_port(f"127.0.0.1:{port}", tls)
    else:
        port = server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    say(message="listening", listener="otlp", addr=f"127.0.0.1:{port}")
    server.wait_for_termination()


{"grpc": serve_grpc, "http": serve_http}[sys.argv[1]](*sys.argv[2:])
