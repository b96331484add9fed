//! The variables whose values depend on the rule being expanded.

use crate::policy::Policy;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Automatic {
    Output,
    Outputs,
    Input,
    /// Without repeats.
    Inputs,
    /// make's `$+`.
    RepeatedInputs,
    SortedInputs,
    ChangedInputs,
    OrderOnly,
    Stem,
    Member,
    Foreach,
}

/// How a name refers to an automatic variable.
#[derive(Clone, Copy)]
pub(crate) struct Spelling {
    pub(crate) variable: Automatic,
    pub(crate) part: PathPart,
    /// A long name yields to a makefile's variable of that name.
    pub(crate) long: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PathPart {
    Whole,
    Directory,
    File,
}

const LONG_NAMES: [(&str, Automatic); 14] = [
    ("output", Automatic::Output),
    ("target", Automatic::Output),
    ("outputs", Automatic::Outputs),
    ("targets", Automatic::Outputs),
    ("input", Automatic::Input),
    ("dependency", Automatic::Input),
    ("inputs", Automatic::Inputs),
    ("dependencies", Automatic::Inputs),
    ("sorted_inputs", Automatic::SortedInputs),
    ("sorted_dependencies", Automatic::SortedInputs),
    ("changed_inputs", Automatic::ChangedInputs),
    ("changed_dependencies", Automatic::ChangedInputs),
    ("stem", Automatic::Stem),
    ("foreach", Automatic::Foreach),
];

pub(crate) fn long_names() -> impl Iterator<Item = &'static str> {
    LONG_NAMES.iter().map(|&(name, _)| name)
}

/// Calls `add` with every name of an automatic variable.
pub(crate) fn spellings(policy: &Policy, mut add: impl FnMut(&[u8], Spelling)) {
    let plus = if policy.plus_keeps_repeats {
        Automatic::RepeatedInputs
    } else {
        Automatic::SortedInputs
    };
    for (sign, variable) in [
        (b'@', Automatic::Output),
        (b'<', Automatic::Input),
        (b'^', Automatic::Inputs),
        (b'+', plus),
        (b'?', Automatic::ChangedInputs),
        (b'|', Automatic::OrderOnly),
        (b'*', Automatic::Stem),
        (b'%', Automatic::Member),
    ] {
        let spelling = |part| Spelling {
            variable,
            part,
            long: false,
        };
        add(&[sign], spelling(PathPart::Whole));
        add(&[sign, b'D'], spelling(PathPart::Directory));
        add(&[sign, b'F'], spelling(PathPart::File));
    }
    if !policy.long_automatic_names {
        return;
    }
    for (name, variable) in LONG_NAMES {
        let spelling = Spelling {
            variable,
            part: PathPart::Whole,
            long: true,
        };
        add(name.as_bytes(), spelling);
        add(name.replace('_', "-").as_bytes(), spelling);
    }
}
