//! The Perl library, embedded so that nothing needs to be installed.

use crate::wire::Message;

/// The program that `perl` starts with. It receives the modules and serves calls.
pub(crate) const BOOTSTRAP: &str = include_str!("../lib/bootstrap.pl");

macro_rules! modules {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../lib/", $name)))),*]
    };
}

const MODULES: &[(&str, &str)] = modules![
    "Mkpp/Argument.pm",
    "Mkpp/Bridge.pm",
    "Mkpp/Calls.pm",
    "Mkpp/Channel.pm",
    "Mkpp/Code.pm",
    "Mkpp/Cut.pm",
    "Mkpp/Diagnostics.pm",
    "Mkpp/Exit.pm",
    "Mkpp/Fields.pm",
    "Mkpp/Filters.pm",
    "Mkpp/Frame.pm",
    "Mkpp/InRule.pm",
    "Mkpp/Options.pm",
    "Mkpp/Output.pm",
    "Mkpp/Parse.pm",
    "Mkpp/Records.pm",
    "Mkpp/Script.pm",
    "Mkpp/Site.pm",
    "Mkpp/Stash.pm",
    "Mkpp/Streams.pm",
    "Mkpp/Template.pm",
    "Mpp/Cmds.pm",
    "Mpp/CommandParser.pm",
    "Mpp/File.pm",
    "Mpp/Lexer.pm",
    "Mpp/Makefile.pm",
    "Mpp/Rule.pm",
    "Mpp/Scanner.pm",
    "Mpp/Signature.pm",
    "Mpp/Signature/c_compilation_md5.pm",
    "Mpp/Signature/md5.pm",
    "Mpp/Subs.pm",
    "Mpp/Text.pm",
];

pub(crate) fn encode() -> Message {
    MODULES
        .iter()
        .fold(Message::default(), |message, (name, source)| {
            message.with(name).with(source)
        })
}
