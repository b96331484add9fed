//! The conversation with the child.

use std::ffi::OsString;

use crate::call::{Call, Outcome, Site};
use crate::callback;
use crate::child::Perl;
use crate::error::Error;
use crate::host::Host;
use crate::library;
use crate::wire::{self, Message};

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
        self.perl.send(
            Message::new("call")
                .with(scalars(host))
                .with(site.encode())
                .with(call.encode()),
        )?;
        let garbled = || self.perl.abandon("sent a message that makes no sense");
        loop {
            let bytes: Vec<u8> = self.perl.receive()?;
            let fields: Vec<&[u8]> = wire::fields(&bytes).ok_or_else(garbled)?;
            let [changes, message @ ..] = fields.as_slice() else {
                return Err(garbled());
            };
            callback::apply_changes(changes, host).ok_or_else(garbled)?;
            let (kind, value): (&str, Vec<u8>) = match message {
                [b"done", outcome @ ..] => return Outcome::decode(outcome).ok_or_else(garbled),
                [b"died", message, printed @ ..] => {
                    let Outcome { stdout, stderr, .. } =
                        Outcome::decode(printed).ok_or_else(garbled)?;
                    return Err(Error::Died {
                        message: message.to_vec(),
                        stdout,
                        stderr,
                    });
                }
                request => match callback::answer(request, host).ok_or_else(garbled)? {
                    Ok(value) => ("answer", value),
                    Err(message) => ("refusal", message.into_bytes()),
                },
            };
            self.perl
                .send(Message::new(kind).with(scalars(host)).with(value))?;
        }
    }
}

fn scalars(host: &mut dyn Host) -> Message {
    host.scalars()
        .into_iter()
        .fold(Message::default(), |message, scalar| {
            message
                .with_flag(scalar.global)
                .with(scalar.name)
                .with_flag(scalar.value.is_some())
                .with(scalar.value.unwrap_or_default())
        })
}
