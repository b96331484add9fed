//! The channels to one server, and what every call to it carries.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use prost::Message;
use tokio::sync::OnceCell;
use tokio::time::timeout;
use tonic::metadata::{BinaryMetadataValue, MetadataMap};
use tonic::transport::{Channel, Endpoint};
use tonic::{Extensions, Request, Status};

use super::api;
use super::capabilities::{self, Capabilities};
use super::endpoint::{Credentials, endpoint, root_cause};
use super::health::Health;
use super::retry::Purpose;
use super::status::is_passing;
use super::uuid::random_uuid;
use super::watchdog::{PATIENCE, Watchdog};
use crate::error::Error;
use crate::remote_options::RemoteOptions;

/// gRPC's default of 4 MiB is too little for a result with inlined output.
pub(super) const LARGEST_ANSWER: usize = 64 << 20;
const METADATA_HEADER: &str = "build.bazel.remote.execution.v2.requestmetadata-bin";

/// A handle on the server, for the calls about one action or about none.
#[derive(Clone)]
pub(super) struct Connection {
    server: Arc<Server>,
    action_id: String,
}

struct Server {
    endpoint: Endpoint,
    channels: Mutex<Channels>,
    instance: String,
    public_url: String,
    credentials: Credentials,
    invocation_id: String,
    capabilities: OnceCell<Capabilities>,
    health: Health,
    watchdog: Watchdog,
}

/// Neither connects before it is used.
struct Channels {
    calls: Channel,
    /// Apart, since a probe would queue behind large transfers and the server's limit on streams.
    probes: Channel,
}

impl Channels {
    fn to(endpoint: &Endpoint) -> Channels {
        Channels {
            calls: endpoint.connect_lazy(),
            probes: endpoint.connect_lazy(),
        }
    }
}

impl Connection {
    /// Must be called within the runtime.
    pub(super) fn new(options: &RemoteOptions) -> Result<Connection, Error> {
        let endpoint: Endpoint = endpoint(options)?;
        let server: Server = Server {
            channels: Mutex::new(Channels::to(&endpoint)),
            endpoint,
            instance: options.instance.clone(),
            public_url: options.public_url(),
            credentials: Credentials::new(options)?,
            invocation_id: random_uuid(),
            capabilities: OnceCell::new(),
            health: Health::new(),
            watchdog: Watchdog::default(),
        };
        Ok(Connection {
            server: Arc::new(server),
            action_id: String::new(),
        })
    }

    /// A handle whose calls the server can tie to the action with this digest.
    pub(super) fn about(&self, action: &api::Digest) -> Connection {
        Connection {
            server: self.server.clone(),
            action_id: action.hash.clone(),
        }
    }

    pub(super) fn channel(&self) -> Channel {
        self.channels().calls.clone()
    }

    pub(super) fn endpoint(&self) -> &Endpoint {
        &self.server.endpoint
    }

    pub(super) fn instance(&self) -> String {
        self.server.instance.clone()
    }

    pub(super) fn public_url(&self) -> &str {
        &self.server.public_url
    }

    pub(super) fn health(&self) -> &Health {
        &self.server.health
    }

    pub(super) fn watchdog(&self) -> &Watchdog {
        &self.server.watchdog
    }

    /// Asked for until they are told, and then remembered.
    pub(super) async fn capabilities(&self) -> Result<&Capabilities, Error> {
        let ask = || Capabilities::ask(self);
        self.server.capabilities.get_or_try_init(ask).await
    }

    /// `message` with the user's headers and the API's `RequestMetadata`.
    pub(super) fn request<T>(&self, message: T) -> Request<T> {
        let metadata: api::RequestMetadata = api::RequestMetadata {
            tool_details: Some(api::ToolDetails {
                tool_name: "mkpp".into(),
                tool_version: env!("CARGO_PKG_VERSION").into(),
            }),
            action_id: self.action_id.clone(),
            tool_invocation_id: self.server.invocation_id.clone(),
            ..Default::default()
        };
        let mut headers: MetadataMap = self.server.credentials.headers.clone();
        headers.insert_bin(
            METADATA_HEADER,
            BinaryMetadataValue::from_bytes(&metadata.encode_to_vec()),
        );
        Request::from_parts(headers, Extensions::default(), message)
    }

    /// The ByteStream name of `path` in this instance.
    pub(super) fn resource(&self, path: &str) -> String {
        if self.server.instance.is_empty() {
            path.to_owned()
        } else {
            format!("{}/{path}", self.server.instance)
        }
    }

    /// Completes a sentence whose subject is the server.
    pub(super) fn error(&self, predicate: &str) -> Error {
        Error::Server(format!("{} {predicate}", self.public_url()))
    }

    pub(super) fn failure(&self, purpose: Purpose, status: &Status) -> Error {
        let detail: String = std::error::Error::source(status)
            .map_or_else(|| status.message().to_owned(), root_cause);
        let detail: String = (self.server.credentials)
            .redact(&detail)
            .replace(char::is_control, " ");
        self.error(&format!(
            "failed to {}: {detail} ({:?})",
            purpose.words(),
            status.code()
        ))
    }

    /// Ends when the server stops answering.
    pub(super) async fn silence(&self) {
        let probe = || capabilities::call(self, self.channels().probes.clone());
        self.watchdog().silence(probe).await;
    }

    /// Brings the server back after each outage. It never ends.
    pub(super) async fn revive(self) {
        self.health().revive(|| self.reconnect()).await;
    }

    /// The old sockets may lead nowhere without ever saying so.
    async fn reconnect(&self) -> bool {
        *self.channels() = Channels::to(self.endpoint());
        timeout(PATIENCE, capabilities::call(self, self.channel()))
            .await
            .is_ok_and(|answer| !answer.is_err_and(|status| is_passing(&status)))
    }

    fn channels(&self) -> MutexGuard<'_, Channels> {
        self.server
            .channels
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
