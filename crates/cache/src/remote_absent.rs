//! [`Remote`] in a build without the `remote` feature, so that callers need no `cfg`.

use std::convert::Infallible;

use crate::action::{Action, Executed, Fetch};
use crate::error::Error;
use crate::remote_options::{Lookup, RemoteOptions};
use crate::shelf::{Printed, Restored, Shelf, Slot};

/// A Remote Execution API client. This build has none, so no value of this type exists.
#[derive(Debug)]
pub struct Remote(Infallible);

impl Remote {
    /// Fails, and says how to get a build that has the client.
    pub fn new(options: RemoteOptions) -> Result<Remote, Error> {
        Err(Error::Usage(format!(
            "cannot use {}: this mkpp was built without remote caching and execution; \
             build it with `cargo build --release --features remote`",
            options.public_url()
        )))
    }

    /// Restores the action's outputs from the server.
    pub fn fetch(&self, _action: &Action) -> Result<Fetch, Error> {
        match self.0 {}
    }

    /// Gives the action's outputs to the server.
    pub fn store(&self, _action: &Action) -> Result<(), Error> {
        match self.0 {}
    }

    /// Runs the action on the server.
    pub fn execute(&self, _action: &Action) -> Result<Executed, Error> {
        match self.0 {}
    }

    /// Runs the action on the server, whatever was stored for it.
    pub fn run(&self, _action: &Action, _lookup: Lookup) -> Result<Executed, Error> {
        match self.0 {}
    }

    /// Whether it is worth giving the server results.
    pub fn accepts_writes(&self) -> bool {
        match self.0 {}
    }

    /// Whether the server is not worth asking just now.
    pub fn is_down(&self) -> bool {
        match self.0 {}
    }

    /// Ends the calls in flight.
    pub fn cancel(&self) {
        match self.0 {}
    }
}

impl Shelf for Remote {
    fn restore(&self, _slot: &Slot) -> Result<Restored, Error> {
        match self.0 {}
    }

    fn keep(&self, _slot: &Slot, _printed: &Printed) -> Result<(), Error> {
        match self.0 {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_refusal_names_the_feature() {
        let refusal: Error = Remote::new(RemoteOptions::default()).unwrap_err();
        assert!(refusal.to_string().contains("--features remote"));
    }
}
