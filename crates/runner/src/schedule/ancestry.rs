//! The processes above this one.

use bstr::ByteSlice;

/// This process, its parent and so on, each with the moment that it started.
pub fn ancestry() -> impl Iterator<Item = (u32, u64)> {
    let mut process = std::process::id();
    std::iter::from_fn(move || {
        let status = std::fs::read(format!("/proc/{process}/stat")).ok()?;
        // The program's name comes before these, and may hold anything.
        let fields: Vec<&str> = status
            .rsplit_once_str(") ")?
            .1
            .to_str()
            .ok()?
            .split(' ')
            .collect();
        let (parent, started) = (fields.get(1)?.parse().ok()?, fields.get(19)?.parse().ok()?);
        Some((std::mem::replace(&mut process, parent), started))
    })
}
