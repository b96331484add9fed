//! What a call's status means.

use std::error::Error as _;
use std::time::Duration;

use bazel_remote_apis::google::{protobuf, rpc};
use prost::Message;
use tonic::{Code, Status};

const LONGEST_DELAY_SECONDS: i64 = 60 * 60;

/// `google.rpc.RetryInfo`, which the API's crate lacks.
#[derive(Message)]
struct RetryInfo {
    #[prost(message, optional, tag = "1")]
    retry_delay: Option<protobuf::Duration>,
}

/// A status from within a message, as if it were the call's own.
pub(super) fn check(status: Option<&rpc::Status>) -> Result<(), Status> {
    match status {
        Some(status) if status.code != Code::Ok as i32 => Err(Status::with_details(
            Code::from_i32(status.code),
            status.message.as_str(),
            status.encode_to_vec().into(),
        )),
        _ => Ok(()),
    }
}

/// How long the server asks to be left before the next attempt.
pub(super) fn retry_delay(status: &Status) -> Option<Duration> {
    let details: Vec<protobuf::Any> = rpc::Status::decode(status.details()).ok()?.details;
    let detail: &protobuf::Any =
        (details.iter()).find(|detail| detail.type_url.ends_with("/google.rpc.RetryInfo"))?;
    let delay: protobuf::Duration = RetryInfo::decode(&detail.value[..]).ok()?.retry_delay?;
    Some(Duration::new(
        delay.seconds.clamp(0, LONGEST_DELAY_SECONDS).unsigned_abs(),
        delay.nanos.max(0).unsigned_abs(),
    ))
}

/// Whether another attempt may fare better.
pub(super) fn is_passing(status: &Status) -> bool {
    is_outage(status)
        || matches!(
            status.code(),
            Code::Aborted | Code::Internal | Code::ResourceExhausted | Code::Unknown
        )
        || retry_delay(status).is_some()
}

/// Whether the trouble is with reaching the server, whatever is asked of it.
pub(super) fn is_outage(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::Cancelled | Code::DeadlineExceeded | Code::Unavailable
    )
}

/// Whether this client may make no call of the kind. Servers differ in how they say so.
pub(super) fn is_refusal(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::PermissionDenied | Code::Unauthenticated | Code::Unimplemented
    )
}

/// Whether it was made here, from an error of the connection.
pub(super) fn is_from_transport(status: &Status) -> bool {
    status.source().is_some()
}

/// A status whose `RetryInfo` asks for so many seconds.
#[cfg(test)]
pub(super) fn asking_for(code: Code, seconds: i64) -> Status {
    let retry_delay: Option<protobuf::Duration> = Some(protobuf::Duration { seconds, nanos: 0 });
    let status: rpc::Status = rpc::Status {
        code: code.into(),
        message: "later".into(),
        details: vec![protobuf::Any {
            type_url: "type.googleapis.com/google.rpc.RetryInfo".into(),
            value: RetryInfo { retry_delay }.encode_to_vec(),
        }],
    };
    check(Some(&status)).unwrap_err()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_absurd_delay_is_brought_within_bounds() {
        for (asked, expected) in [(i64::MIN, 0), (7, 7), (i64::MAX, 3600)] {
            let status: Status = asking_for(Code::Unavailable, asked);
            assert_eq!(retry_delay(&status), Some(Duration::from_secs(expected)));
        }
    }
}
