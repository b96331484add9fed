//! From options to an address, TLS settings and headers.

use std::fs;
use std::path::Path;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use tonic::metadata::{AsciiMetadataKey, AsciiMetadataValue, MetadataMap};
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Uri};

use crate::error::{Error, OnFile};
use crate::remote_options::RemoteOptions;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TCP_KEEP_ALIVE: Duration = Duration::from_secs(30);
/// gRPC servers hang up on a client that pings more often than every five minutes.
/// A dead server is noticed much sooner by the probes in `watchdog`.
const PING_INTERVAL: Duration = Duration::from_secs(330);

struct Url<'a> {
    is_secure: bool,
    user_info: Option<&'a str>,
    host_and_port: &'a str,
}

impl<'a> Url<'a> {
    fn parse(url: &'a str) -> Result<Url<'a>, Error> {
        let (is_secure, rest): (bool, &str) = match url.split_once("://") {
            Some(("grpc" | "http", rest)) => (false, rest),
            Some(("grpcs" | "https", rest)) => (true, rest),
            _ => return Err(wrong_url()),
        };
        let rest: &str = rest.strip_suffix('/').unwrap_or(rest);
        if rest.contains(['/', '?', '#']) {
            return Err(wrong_url());
        }
        let (user_info, host_and_port): (Option<&str>, &str) = rest
            .rsplit_once('@')
            .map_or((None, rest), |(user, host)| (Some(user), host));
        Ok(Url {
            is_secure,
            user_info,
            host_and_port,
        })
    }

    fn to_uri(&self) -> Option<Uri> {
        let scheme: &str = if self.is_secure { "https" } else { "http" };
        let uri: Uri = format!("{scheme}://{}", self.host_and_port).parse().ok()?;
        let host: &str = uri.host().filter(|host| !host.is_empty())?;
        // `Uri` takes a port that is no number for no port at all.
        (host == self.host_and_port || uri.port().is_some()).then_some(uri)
    }
}

/// The URL is not repeated: where a malformed one keeps its secrets is anyone's guess.
fn wrong_url() -> Error {
    Error::Usage(
        "a remote URL is grpc://, grpcs://, http:// or https://, then HOST or HOST:PORT, with no path".into(),
    )
}

pub(super) fn endpoint(options: &RemoteOptions) -> Result<Endpoint, Error> {
    let url: Url<'_> = Url::parse(&options.url)?;
    let endpoint: Endpoint = Endpoint::from(url.to_uri().ok_or_else(wrong_url)?)
        .connect_timeout(CONNECT_TIMEOUT)
        .tcp_keepalive(Some(TCP_KEEP_ALIVE))
        .http2_keep_alive_interval(PING_INTERVAL);
    if url.is_secure {
        return endpoint
            .tls_config(tls(options)?)
            .map_err(|error| Error::Usage(format!("cannot set up TLS: {}", root_cause(&error))));
    }
    if options.ca_certificate.is_some() || options.client_identity.is_some() {
        return Err(Error::Usage(
            "certificates need a grpcs:// or https:// URL".into(),
        ));
    }
    Ok(endpoint)
}

fn tls(options: &RemoteOptions) -> Result<ClientTlsConfig, Error> {
    let tls: ClientTlsConfig = match &options.ca_certificate {
        Some(path) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read_pem(path)?)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    Ok(match &options.client_identity {
        Some((certificate, key)) => {
            tls.identity(Identity::from_pem(read_pem(certificate)?, read_pem(key)?))
        }
        None => tls,
    })
}

fn read_pem(path: &Path) -> Result<Vec<u8>, Error> {
    let pem: Vec<u8> = fs::read(path).on("read", path)?;
    if !String::from_utf8_lossy(&pem).contains("-----BEGIN ") {
        return Err(Error::Usage(format!(
            "`{}` is not a PEM file",
            path.display()
        )));
    }
    Ok(pem)
}

/// The headers of every call, and the texts that no message may repeat.
pub(super) struct Credentials {
    pub(super) headers: MetadataMap,
    secrets: Vec<String>,
}

impl Credentials {
    pub(super) fn new(options: &RemoteOptions) -> Result<Credentials, Error> {
        let mut credentials: Credentials = Credentials {
            headers: MetadataMap::new(),
            secrets: Vec::new(),
        };
        for (index, (name, value)) in options.headers.iter().enumerate() {
            // Not even the name is repeated: a misplaced separator puts the secret there.
            credentials.add(name, value).ok_or_else(|| {
                Error::Usage(format!(
                    "remote header number {} is not a valid HTTP header",
                    index + 1
                ))
            })?;
        }
        if let Some(user_info) = Url::parse(&options.url)?.user_info
            && !credentials.headers.contains_key("authorization")
        {
            let (user, password): (&str, &str) =
                user_info.split_once(':').unwrap_or((user_info, ""));
            let parts: [Vec<u8>; 2] = [percent_decoded(user), percent_decoded(password)];
            let basic: String = format!("Basic {}", BASE64_STANDARD.encode(parts.join(&b':')));
            credentials
                .add("authorization", &basic)
                .ok_or_else(wrong_url)?;
            credentials
                .secrets
                .extend(parts.map(|part| String::from_utf8_lossy(&part).into_owned()));
        }
        credentials.secrets.retain(|secret| !secret.is_empty());
        // A short secret may be part of a long one, whose rest would then show.
        credentials
            .secrets
            .sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        Ok(credentials)
    }

    /// Some servers quote the token that they reject.
    pub(super) fn redact(&self, text: &str) -> String {
        self.secrets
            .iter()
            .fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }

    fn add(&mut self, name: &str, value: &str) -> Option<()> {
        let name: AsciiMetadataKey = name.trim().to_ascii_lowercase().parse().ok()?;
        let mut header: AsciiMetadataValue = value.trim().parse().ok()?;
        header.set_sensitive(true);
        self.headers.append(name, header);
        self.secrets.push(value.trim().to_owned());
        self.secrets
            .extend(value.split_whitespace().last().map(str::to_owned));
        Some(())
    }
}

fn percent_decoded(text: &str) -> Vec<u8> {
    let mut pieces = text.split('%');
    let mut bytes: Vec<u8> = pieces.next().unwrap_or_default().into();
    for piece in pieces {
        let (byte, rest): (u8, &str) = piece
            .split_at_checked(2)
            .and_then(|(digits, rest)| Some((u8::from_str_radix(digits, 16).ok()?, rest)))
            .unwrap_or((b'%', piece));
        bytes.push(byte);
        bytes.extend(rest.as_bytes());
    }
    bytes
}

/// The innermost error, which is the one that says more than "transport error".
pub(super) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(url: &str) -> RemoteOptions {
        RemoteOptions {
            url: url.into(),
            ..RemoteOptions::default()
        }
    }

    #[test]
    fn user_info_leaves_the_address_for_a_header() {
        let options: RemoteOptions = at("grpc://someone:p%40ss@[::1]:1/");
        assert_eq!(endpoint(&options).unwrap().uri(), "http://[::1]:1/");
        let credentials: Credentials = Credentials::new(&options).unwrap();
        assert_eq!(
            credentials.headers.get("authorization").unwrap(),
            "Basic c29tZW9uZTpwQHNz"
        );
        assert_eq!(
            credentials.redact("someone, p@ss, c29tZW9uZTpwQHNz"),
            "***, ***, ***"
        );
    }

    #[test]
    fn wrong_options_are_refused_without_being_repeated() {
        for url in [
            "",
            "hush",
            "ftp://hush",
            "grpc://",
            "grpc://me:hush",
            "grpc://:1",
            "grpc://localhost/hush",
        ] {
            let refusal: String = endpoint(&at(url)).unwrap_err().to_string();
            assert!(
                refusal.starts_with("a remote URL") && !refusal.contains("hush"),
                "{url}"
            );
        }
        for (name, value) in [
            ("key hush", ""),
            ("key", "hush\nhush"),
            ("", "hush"),
            ("key-bin", "hush"),
        ] {
            let options: RemoteOptions = RemoteOptions {
                headers: vec![(name.into(), value.into())],
                ..at("grpc://localhost")
            };
            let refusal: String = Credentials::new(&options).err().unwrap().to_string();
            assert!(refusal.contains("number 1") && !refusal.contains("hush"));
        }
    }

    #[test]
    fn certificates_are_never_ignored() {
        let with_empty_certificate = |url: &str| {
            let options: RemoteOptions = RemoteOptions {
                ca_certificate: Some("/dev/null".into()),
                ..at(url)
            };
            endpoint(&options).unwrap_err().to_string()
        };
        assert!(with_empty_certificate("grpc://localhost").contains("need a grpcs://"));
        assert!(with_empty_certificate("grpcs://localhost").contains("not a PEM file"));
    }
}
