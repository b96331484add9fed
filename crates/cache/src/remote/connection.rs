//! The channel to one server, and whether it is still worth calling.

use tokio::sync::{OnceCell, watch};
use tonic::transport::Channel;
use tonic::{Extensions, Request, Status};

use super::capabilities::Capabilities;
use super::endpoint::{Credentials, endpoint, root_cause};
use crate::error::Error;
use crate::remote_options::RemoteOptions;

/// gRPC's default of 4 MiB is too little for a result with inlined output.
pub(super) const LARGEST_ANSWER: usize = 64 << 20;

enum State {
    Usable,
    Down(String),
    Cancelled,
}

pub(super) struct Connection {
    pub(super) channel: Channel,
    pub(super) instance: String,
    pub(super) public_url: String,
    credentials: Credentials,
    capabilities: OnceCell<Capabilities>,
    state: watch::Sender<State>,
}

impl Connection {
    /// Must be called within the runtime.
    pub(super) fn new(options: &RemoteOptions) -> Result<Connection, Error> {
        Ok(Connection {
            channel: endpoint(options)?.connect_lazy(),
            instance: options.instance.clone(),
            public_url: options.public_url(),
            credentials: Credentials::new(options)?,
            capabilities: OnceCell::new(),
            state: watch::Sender::new(State::Usable),
        })
    }

    /// Asked for once. A server that will not tell them is of no use for anything else.
    pub(super) async fn capabilities(&self) -> Result<&Capabilities, Error> {
        let ask = || async {
            Capabilities::ask(self)
                .await
                .map_err(|error| self.give_up(error))
        };
        self.capabilities.get_or_try_init(ask).await
    }

    pub(super) fn accepts_writes(&self) -> bool {
        (self.capabilities.get()).is_none_or(|capabilities| capabilities.accepts_results)
    }

    /// `message` with the user's headers.
    pub(super) fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(
            self.credentials.headers.clone(),
            Extensions::default(),
            message,
        )
    }

    /// The ByteStream name of `path` in this instance.
    pub(super) fn resource(&self, path: &str) -> String {
        if self.instance.is_empty() {
            path.to_owned()
        } else {
            format!("{}/{path}", self.instance)
        }
    }

    /// Completes a sentence whose subject is the server.
    pub(super) fn error(&self, predicate: &str) -> Error {
        Error::Server(format!("{} {predicate}", self.public_url))
    }

    pub(super) fn failure(&self, purpose: &str, status: &Status) -> Error {
        let detail: String = std::error::Error::source(status)
            .map_or_else(|| status.message().to_owned(), root_cause);
        let detail: String = self
            .credentials
            .redact(&detail)
            .replace(char::is_control, " ");
        self.error(&format!(
            "failed to {purpose}: {detail} ({:?})",
            status.code()
        ))
    }

    /// Takes the server to be down because of `error`, and hands that back.
    pub(super) fn give_up(&self, error: Error) -> Error {
        self.end(State::Down(error.to_string()));
        error
    }

    pub(super) fn cancel(&self) {
        self.end(State::Cancelled);
    }

    pub(super) fn is_down(&self) -> bool {
        matches!(*self.state.borrow(), State::Down(_))
    }

    /// Waits until the server is given up on or the build is cancelled.
    pub(super) async fn ended(&self) -> Error {
        let mut state: watch::Receiver<State> = self.state.subscribe();
        match state
            .wait_for(|state| !matches!(state, State::Usable))
            .await
            .as_deref()
        {
            Ok(State::Down(reason)) => Error::Server(reason.clone()),
            _ => Error::Cancelled,
        }
    }

    /// The first reason stands.
    fn end(&self, ending: State) {
        self.state.send_modify(|state| {
            if matches!(state, State::Usable) {
                *state = ending;
            }
        });
    }
}
