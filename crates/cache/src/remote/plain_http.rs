//! Recognising a web server, such as an HTTP cache, where a gRPC server was expected.

use std::future::poll_fn;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::Status;
use tonic::body::Body;
use tonic::codegen::{Service, http};
use tonic::transport::{Channel, Uri};

use super::connection::Connection;
use super::endpoint::root_cause;
use super::status::is_from_transport;

pub(super) const COMPLAINT: &str = "speaks plain HTTP, not gRPC: mkpp cannot use an HTTP cache, \
    and needs the gRPC port of a Remote Execution API server";

/// How an HTTP/2 client opens: its preface, and an empty SETTINGS frame.
const GREETING: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
const PATIENCE: Duration = Duration::from_secs(2);

/// Whether that is why the first call failed with `status`.
pub(super) async fn is_the_cause(connection: &Connection, status: &Status) -> bool {
    if is_grpc(status.metadata().as_ref()) {
        return false;
    }
    let uri: &Uri = connection.endpoint().uri();
    let verdict = async {
        if !is_from_transport(status) {
            return answers_with_a_page(connection).await;
        }
        if uri.scheme_str() == Some("http") {
            return answers_in_text(uri, 80).await;
        }
        // tonic keeps the types of its TLS errors to itself.
        let cause: String = root_cause(status);
        if cause.contains("InvalidContentType") {
            return answers_in_text(uri, 443).await;
        }
        Some(cause.contains("HTTP/2 was not negotiated") || cause.contains("NoApplicationProtocol"))
    };
    timeout(PATIENCE, verdict).await == Ok(Some(true))
}

/// A server of HTTP/1 takes the greeting for a bad request. Some send only the error page.
async fn answers_in_text(uri: &Uri, default_port: u16) -> Option<bool> {
    let port: u16 = uri.port_u16().unwrap_or(default_port);
    let mut socket: TcpStream = TcpStream::connect(format!("{}:{port}", uri.host()?))
        .await
        .ok()?;
    socket.write_all(GREETING).await.ok()?;
    let mut start: [u8; 5] = [0; 5];
    socket.read_exact(&mut start).await.ok()?;
    Some(&start == b"HTTP/" || start.starts_with(b"<"))
}

/// A web server may speak HTTP/2 as well, but gives no gRPC status.
async fn answers_with_a_page(connection: &Connection) -> Option<bool> {
    let mut request: http::Request<Body> =
        http::Request::post("/build.bazel.remote.execution.v2.Capabilities/GetCapabilities")
            .header("content-type", "application/grpc")
            .header("te", "trailers")
            .body(Body::empty())
            .ok()?;
    let (headers, ..) = connection.request(()).into_parts();
    request.headers_mut().extend(headers.into_headers());
    let mut channel: Channel = connection.channel();
    poll_fn(|context| channel.poll_ready(context)).await.ok()?;
    let response: http::Response<Body> = channel.call(request).await.ok()?;
    // With these, a proxy in front of a gRPC server turns a caller away, or reports an outage.
    let may_be_proxy: bool = matches!(
        response.status().as_u16(),
        401 | 403 | 408 | 429 | 500 | 502..
    );
    Some(!is_grpc(response.headers()) && !may_be_proxy)
}

fn is_grpc(headers: &http::HeaderMap) -> bool {
    headers.contains_key("grpc-status")
        || (headers.get("content-type"))
            .is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"))
}
