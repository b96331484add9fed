//! One call of Perl code, and the requests that it makes on the way.

use crate::call::{Outcome, Site};
use crate::callback;
use crate::child::Perl;
use crate::error::Error;
use crate::host::Host;
use crate::wire::{self, Message};

/// Takes a call from its beginning to its end.
pub(crate) fn hold(
    perl: &Perl,
    site: &Site,
    call: Message,
    host: &mut dyn Host,
) -> Result<Outcome, Error> {
    begin(perl, site, call, host)?;
    loop {
        if let Some(outcome) = take_turn(perl, host)? {
            return Ok(outcome);
        }
    }
}

pub(crate) fn begin(
    perl: &Perl,
    site: &Site,
    call: Message,
    host: &mut dyn Host,
) -> Result<(), Error> {
    perl.send(
        Message::new("call")
            .with(scalars(host))
            .with(site.encode())
            .with(call),
    )
}

/// Waits for the next message, and answers it unless it is the outcome.
pub(crate) fn take_turn(perl: &Perl, host: &mut dyn Host) -> Result<Option<Outcome>, Error> {
    let garbled = || garbled(perl);
    let bytes: Vec<u8> = perl.receive()?;
    let fields: Vec<&[u8]> = wire::fields(&bytes).ok_or_else(garbled)?;
    let [changes, message @ ..] = fields.as_slice() else {
        return Err(garbled());
    };
    callback::apply_changes(changes, host).ok_or_else(garbled)?;
    let (kind, value): (&str, Vec<u8>) = match message {
        [b"done", outcome @ ..] => return Outcome::decode(outcome).map(Some).ok_or_else(garbled),
        [b"died", message, printed @ ..] => {
            let Outcome { stdout, stderr, .. } = Outcome::decode(printed).ok_or_else(garbled)?;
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
    perl.send(Message::new(kind).with(scalars(host)).with(value))?;
    Ok(None)
}

pub(crate) fn garbled(perl: &Perl) -> Error {
    perl.abandon("sent a message that makes no sense")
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
