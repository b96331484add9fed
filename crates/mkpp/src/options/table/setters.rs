//! What the rows' closures are made of.

use crate::options::invocation::Invocation;
use crate::options::row::Applied;
use crate::options::tool::Destination;
use bstr::ByteSlice;
use mkpp_graph::as_path;

pub(super) fn set<T>(place: &mut T, value: T) -> Applied {
    *place = value;
    Ok(())
}

pub(super) fn push<T>(list: &mut Vec<T>, value: T) -> Applied {
    list.push(value);
    Ok(())
}

pub(super) fn text(value: &[u8]) -> String {
    value.to_str_lossy().into_owned()
}

/// No name, and `-`, mean standard output.
pub(super) fn destination(invocation: &Invocation, name: &[u8]) -> Destination {
    match name {
        b"" | b"-" => Destination::StandardOutput,
        _ => Destination::File(as_path(&invocation.absolute(name)).to_owned()),
    }
}
