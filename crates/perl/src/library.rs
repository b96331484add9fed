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
    "Mkpp/BuiltInParser.pm",
    "Mkpp/Calls.pm",
    "Mkpp/Channel.pm",
    "Mkpp/Check.pm",
    "Mkpp/Classes.pm",
    "Mkpp/Code.pm",
    "Mkpp/Condition.pm",
    "Mkpp/Cut.pm",
    "Mkpp/Diagnostics.pm",
    "Mkpp/Exit.pm",
    "Mkpp/Fields.pm",
    "Mkpp/Filters.pm",
    "Mkpp/Fork.pm",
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
    "Mkpp/WorkingDirectory.pm",
    "Mpp.pm",
    "Mpp/BuildCacheControl.pm",
    "Mpp/BuildCheck.pm",
    "Mpp/BuildCheck/architecture_independent.pm",
    "Mpp/BuildCheck/exact_match.pm",
    "Mpp/BuildCheck/ignore_action.pm",
    "Mpp/BuildCheck/only_action.pm",
    "Mpp/BuildCheck/target_newer.pm",
    "Mpp/Cmds.pm",
    "Mpp/CommandParser.pm",
    "Mpp/CommandParser/Esql.pm",
    "Mpp/CommandParser/Gcc.pm",
    "Mpp/CommandParser/Swig.pm",
    "Mpp/CommandParser/Vcs.pm",
    "Mpp/File.pm",
    "Mpp/Glob.pm",
    "Mpp/Lexer.pm",
    "Mpp/Makefile.pm",
    "Mpp/Rule.pm",
    "Mpp/Scanner.pm",
    "Mpp/Scanner/C.pm",
    "Mpp/Scanner/Esqlc.pm",
    "Mpp/Scanner/Swig.pm",
    "Mpp/Scanner/Vera.pm",
    "Mpp/Scanner/Verilog.pm",
    "Mpp/Signature.pm",
    "Mpp/Signature/c_compilation_md5.pm",
    "Mpp/Signature/md5.pm",
    "Mpp/Signature/shared_object.pm",
    "Mpp/Signature/xml.pm",
    "Mpp/Signature/xml_space.pm",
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
