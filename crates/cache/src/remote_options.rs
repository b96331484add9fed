//! How to reach a Remote Execution API server, and what to ask of it.

use std::fmt;
use std::path::PathBuf;

/// Whether an earlier execution's result may stand for a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    /// A success that the server has kept is taken.
    Allowed,
    /// The action runs, and its result replaces what the server has kept.
    Skipped,
}

/// The settings of a [`Remote`](crate::remote::Remote).
#[derive(Clone, Default)]
pub struct RemoteOptions {
    /// `grpc://` or `http://`, or with TLS `grpcs://` or `https://`. All four speak gRPC.
    /// A user name and password in it are sent as basic authorization, and never shown.
    pub url: String,
    /// The server's instance name; often empty.
    pub instance: String,
    /// Properties that choose a worker. They are part of an execution's key, and not of a slot's.
    pub platform: Vec<(String, String)>,
    /// Sent with every call, and never shown.
    pub headers: Vec<(String, String)>,
    /// A PEM file of the authorities to trust, in place of the system's.
    pub ca_certificate: Option<PathBuf>,
    /// PEM files of the client's certificate and its private key.
    pub client_identity: Option<(PathBuf, PathBuf)>,
}

impl RemoteOptions {
    /// The URL without the parts that may be secret: user info, path and query.
    pub(crate) fn public_url(&self) -> String {
        let (scheme, rest): (&str, &str) = ["grpc://", "grpcs://", "http://", "https://"]
            .into_iter()
            .find_map(|scheme| Some((scheme, self.url.strip_prefix(scheme)?)))
            .unwrap_or(("", &self.url));
        let after_user: &str = rest.rsplit('@').next().unwrap_or_default();
        let host: &str = after_user.split(['/', '?', '#']).next().unwrap_or_default();
        format!("{scheme}{host}")
    }
}

impl fmt::Debug for RemoteOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("RemoteOptions")
            .field("url", &self.public_url())
            .field("instance", &self.instance)
            .field("platform", &self.platform)
            .field("ca_certificate", &self.ca_certificate)
            .field("client_identity", &self.client_identity)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn debug_shows_no_secret() {
        for url in [
            "grpcs://me:hush@127.0.0.1:1",
            "grpc://me:hush/@hush@127.0.0.1:1",
            "hush@127.0.0.1:1",
            "https://127.0.0.1:1/hush?token=hush",
        ] {
            let options: RemoteOptions = RemoteOptions {
                url: url.into(),
                headers: vec![("hush".into(), "hush".into())],
                ..RemoteOptions::default()
            };
            let shown: String = format!("{options:?}");
            assert!(
                shown.contains("127.0.0.1:1") && !shown.contains("hush"),
                "{shown}"
            );
        }
    }
}
