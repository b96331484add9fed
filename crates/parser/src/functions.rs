//! make's functions, as far as reading their calls needs them.

/// The most arguments that the function of this name takes; further commas belong to the last.
pub(crate) fn most_arguments(name: &[u8]) -> Option<usize> {
    Some(match name {
        b"abspath" | b"basename" | b"dir" | b"error" | b"eval" | b"firstword" | b"flavor"
        | b"info" | b"lastword" | b"notdir" | b"origin" | b"realpath" | b"shell" | b"sort"
        | b"strip" | b"suffix" | b"value" | b"warning" | b"wildcard" | b"words" => 1,
        b"addprefix" | b"addsuffix" | b"file" | b"filter" | b"filter-out" | b"findstring"
        | b"join" | b"word" => 2,
        b"foreach" | b"if" | b"let" | b"patsubst" | b"subst" | b"wordlist" => 3,
        b"intcmp" => 5,
        b"and" | b"call" | b"or" => usize::MAX,
        _ => return None,
    })
}

/// The function that the text after an opening bracket calls.
pub(crate) fn called(inside: &[u8]) -> Option<&[u8]> {
    let name = &inside[..inside.iter().position(u8::is_ascii_whitespace)?];
    most_arguments(name).map(|_| name)
}
