//! Just enough of an HTTP/1.1 client to ask a service one question.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};

use super::PATIENCE;

/// What a [`Process`](super::Process) answered.
///
/// ```no_run
/// # let service = genproject_runtime::testing::Process::start("hello");
/// let response = service.get("admin", "/health");
/// assert_eq!(response.header("content-type"), Some("application/json"));
/// assert_eq!(response.json()["status"], "UP");
/// ```
#[derive(Clone, Debug)]
pub struct Response {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

impl Response {
    /// The status code.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The first header called `name`, in any case.
    pub fn header(&self, name: &str) -> Option<&str> {
        let header = (self.headers.iter()).find(|it| it.0.eq_ignore_ascii_case(name));
        header.map(|(_, value)| value.as_str())
    }

    /// The body.
    pub fn body(&self) -> &str {
        &self.body
    }

    /// The body as JSON.
    ///
    /// # Panics
    ///
    /// If it is not JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).expect(&self.body)
    }
}

pub(super) fn send(
    address: SocketAddr,
    request_line: &str,
    headers: &[(&str, &str)],
    body: &str,
) -> io::Result<Response> {
    let mut request =
        format!("{request_line} HTTP/1.1\r\nhost: {address}\r\nconnection: close\r\n");
    for (name, value) in headers {
        request += &format!("{name}: {value}\r\n");
    }
    request += &format!("content-length: {}\r\n\r\n{body}", body.len());

    let mut stream = TcpStream::connect(address)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    // A server may refuse a request, and close, before it has read all of it.
    let sent = stream.write_all(request.as_bytes());
    let has_body = !request_line.starts_with("HEAD ");
    receive(&mut BufReader::new(stream), has_body).map_err(|error| sent.err().unwrap_or(error))
}

fn receive(stream: &mut impl BufRead, has_body: bool) -> io::Result<Response> {
    let status = (line(stream)?.split(' ').nth(1)).and_then(|it| it.parse().ok());
    let mut response = Response {
        status: status.ok_or_else(|| io::Error::other("the answer is not HTTP"))?,
        headers: Vec::new(),
        body: String::new(),
    };
    while let Some((name, value)) = line(stream)?.split_once(':') {
        response.headers.push((name.into(), value.trim().into()));
    }

    let mut body = Vec::new();
    if has_body && response.header("transfer-encoding") == Some("chunked") {
        while let size @ 1.. = u64::from_str_radix(&line(stream)?, 16).map_err(io::Error::other)? {
            stream.take(size).read_to_end(&mut body)?;
            line(stream)?;
        }
    } else if has_body {
        let length = (response.header("content-length")).and_then(|it| it.parse().ok());
        (stream.take(length.unwrap_or(u64::MAX))).read_to_end(&mut body)?;
    }
    response.body = String::from_utf8_lossy(&body).into_owned();
    Ok(response)
}

fn line(stream: &mut impl BufRead) -> io::Result<String> {
    let line = stream.lines().next();
    line.unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()))
}
