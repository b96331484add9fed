//! The conversation with the child.

use std::ffi::OsString;

use crate::call::{Call, Outcome, Site};
use crate::child::Perl;
use crate::conversation;
use crate::error::Error;
use crate::fork::{Fork, Rendezvous};
use crate::host::Host;
use crate::library;
use crate::wire::{self, Message};

/// The fields of one thing that a function of the library reports.
pub type Row = Vec<Vec<u8>>;

/// A running `perl`. Dropping it runs the `END` blocks and ends the child.
pub struct Bridge {
    perl: Perl,
}

/// Starts the `perl` that `$PERL` or `$PATH` in `environment` leads to.
pub fn start(environment: &[(OsString, OsString)]) -> Result<Bridge, Error> {
    let perl: Perl = Perl::spawn(environment)?;
    perl.send(library::encode())?;
    Ok(Bridge { perl })
}

impl Bridge {
    /// The same as [`start`].
    pub fn start(environment: &[(OsString, OsString)]) -> Result<Bridge, Error> {
        start(environment)
    }

    /// Runs Perl code to its end, answering its requests through `host`.
    pub fn call(&self, site: &Site, call: Call<'_>, host: &mut dyn Host) -> Result<Outcome, Error> {
        conversation::hold(&self.perl, site, call.encode(), host)
    }

    /// Calls a function of the embedded library, named with its package.
    pub fn invoke(
        &self,
        site: &Site,
        function: &str,
        arguments: &[Row],
        host: &mut dyn Host,
    ) -> Result<Vec<Row>, Error> {
        let call: Message = arguments
            .iter()
            .fold(Message::new("invoke").with(function), |call, row| {
                call.with(Message::default().with_all(row))
            });
        let value: Vec<u8> = conversation::hold(&self.perl, site, call, host)?.value;
        let row = |bytes: &[u8]| {
            Some(
                wire::fields(bytes)?
                    .into_iter()
                    .map(<[u8]>::to_vec)
                    .collect(),
            )
        };
        wire::fields(&value)
            .and_then(|rows| rows.into_iter().map(row).collect())
            .ok_or_else(|| conversation::garbled(&self.perl))
    }

    /// Copies the process, with the variables that `host` has now.
    pub fn fork(&self, site: &Site, host: &mut dyn Host) -> Result<Fork, Error> {
        let fault = |cause| Error::Broken(format!("could not connect to a fork of perl: {cause}"));
        let rendezvous: Rendezvous = Rendezvous::new().map_err(fault)?;
        self.invoke(site, "Mkpp::Fork::start", &[vec![rendezvous.path()]], host)?;
        rendezvous.accept().map_err(fault)
    }
}
