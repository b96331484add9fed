//! A file's signature: a digest, and what it is a digest of.

use crate::{Basis, Detail, Kind, Scheme, Stat, canonical, gcm, read_whole};
use bstr::ByteSlice;
use sha2::{Digest, Sha256};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::os::unix::ffi::OsStrExt;

/// Larger files are hashed as they are, so that no file has to fit in memory.
const MAX_CANONICAL: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub basis: Basis,
    detail: Option<Detail>,
    digest: [u8; 32],
}

impl Signature {
    pub const ABSENT: Self = Self::bare(Basis::Absent);
    pub const PRESENT: Self = Self::bare(Basis::Present);
    pub const UNKNOWN: Self = Self::bare(Basis::Unknown);

    const fn bare(basis: Basis) -> Self {
        Self::new(Scheme::of(basis), [0; 32])
    }

    const fn new(Scheme { basis, detail }: Scheme, digest: [u8; 32]) -> Self {
        Self {
            basis,
            detail,
            digest,
        }
    }

    /// How to sign a file that is to be compared with this.
    pub fn scheme(&self) -> Scheme {
        Scheme {
            basis: self.basis,
            detail: self.detail,
        }
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self::new(Basis::Content.into(), Sha256::digest(bytes).into())
    }

    /// Signs the file at `path`. One that cannot be read counts by its size and date.
    pub fn of_file(path: &[u8], stat: Option<Stat>, scheme: impl Into<Scheme>) -> Self {
        Self::of_file_until(path, stat, scheme, &|| false)
    }

    /// Like [`Self::of_file`], but settles for [`Basis::Plain`] if `alarm` gives true during a long read.
    pub fn of_file_until(
        path: &[u8],
        stat: Option<Stat>,
        scheme: impl Into<Scheme>,
        alarm: &dyn Fn() -> bool,
    ) -> Self {
        let Some(stat) = stat else {
            return Self::ABSENT;
        };
        let (path, scheme) = (OsStr::from_bytes(path), scheme.into());
        let basis = scheme.basis;
        let read = match (basis, stat.kind) {
            (Basis::Absent | Basis::Present | Basis::Unknown, _) => {
                return Self::bare(Basis::Present);
            }
            (Basis::Link, _) | (_, Kind::Dangling) => std::fs::read_link(path)
                .ok()
                .map(|target| Sha256::new_with_prefix(target.as_os_str().as_bytes())),
            (Basis::Plain, _) | (_, Kind::Directory | Kind::Special) => None,
            (Basis::Content, _)
                if path.as_bytes().ends_with(b".gcm") && stat.stamp.size < MAX_CANONICAL =>
            {
                read_whole(path.as_bytes(), stat.stamp.size, u64::MAX)
                    .ok()
                    .map(|content| Sha256::new_with_prefix(gcm::without_times(content)))
            }
            _ if stat.stamp.size < 1 << 16
                || (is_canonical(basis) && stat.stamp.size < MAX_CANONICAL) =>
            {
                read_whole(path.as_bytes(), stat.stamp.size, u64::MAX)
                    .ok()
                    .map(|content| dated_if_proxy(hash(&content, scheme), &content, stat))
            }
            _ => match File::open(path).and_then(|file| hash_stream(file, stat, alarm)) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                    return Self::finish(None, stat, Basis::Plain.into());
                }
                hashed => hashed.ok(),
            },
        };
        Self::finish(read, stat, scheme)
    }

    /// Signs something that is not a file of its own, such as an archive's member.
    pub fn of_content(content: &[u8], stat: Stat, scheme: impl Into<Scheme>) -> Self {
        let scheme = scheme.into();
        Self::finish(Some(hash(content, scheme)), stat, scheme)
    }

    fn finish(read: Option<Sha256>, stat: Stat, scheme: Scheme) -> Self {
        let dated = read.is_none() || scheme.basis == Basis::Dated;
        let mut hasher = read.unwrap_or_default();
        if dated {
            hasher.update(stat.stamp.size.to_le_bytes());
            hasher.update(stat.stamp.mtime.to_le_bytes());
        }
        Self::new(scheme, hasher.finalize().into())
    }

    pub(crate) fn parse(text: &[u8]) -> Option<Self> {
        let Some(([name @ .., b':'], digits)) = text.split_last_chunk::<64>() else {
            return Some(Self::new(Scheme::named(text)?, [0; 32]));
        };
        // A wrong digit gives a wrong digest, which only costs a rebuild.
        let values = digits.map(|digit| (digit & 0xF) + 9 * (digit >> 6));
        let pairs = values.as_chunks::<2>().0;
        let digest = std::array::from_fn(|at| pairs[at][0] << 4 | pairs[at][1]);
        Some(Self::new(Scheme::named(name)?, digest))
    }
}

impl std::fmt::Display for Signature {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.scheme().name())?;
        if self.digest == [0; 32] {
            return Ok(());
        }
        let mut text = [b':'; 65];
        for (byte, pair) in self.digest.iter().zip(text[1..].chunks_exact_mut(2)) {
            pair.copy_from_slice(
                &[byte >> 4, byte & 0xF].map(|digit| b"0123456789abcdef"[usize::from(digit)]),
            );
        }
        out.write_str(str::from_utf8(&text).unwrap_or_default())
    }
}

fn is_canonical(basis: Basis) -> bool {
    matches!(
        basis,
        Basis::C | Basis::FlatC | Basis::Xml | Basis::XmlSpace | Basis::SharedObject
    )
}

fn hash_stream(file: File, stat: Stat, alarm: &dyn Fn() -> bool) -> io::Result<Sha256> {
    /// So much is read between two looks at the alarm.
    const STRETCH: u64 = 8 << 20;
    let mut reader = io::BufReader::with_capacity(1 << 17, file);
    let mut hasher = dated_if_proxy(Sha256::new(), reader.fill_buf()?, stat);
    while io::copy(&mut reader.by_ref().take(STRETCH), &mut hasher)? == STRETCH {
        if alarm() {
            return Err(io::ErrorKind::Interrupted.into());
        }
    }
    Ok(hasher)
}

/// A thin archive, and libtool's objects, libraries and wrappers, only point to the files that hold the code.
/// They are written again with the same bytes when that code changes, so their date must count.
fn dated_if_proxy(mut hasher: Sha256, start: &[u8], stat: Stat) -> Sha256 {
    const LIBTOOL: [&str; 3] = [
        " - a libtool object file",
        " - a libtool library file",
        " - temporary wrapper script for ",
    ];
    let head = &start[..start.len().min(400)];
    let by_libtool = matches!(head, [b'#', b' ' | b'!', ..])
        && LIBTOOL.iter().any(|title| head.contains_str(title));
    if by_libtool || head.starts_with(b"!<thin>\n") {
        hasher.update(stat.stamp.mtime.to_le_bytes());
    }
    hasher
}

fn hash(content: &[u8], Scheme { basis, detail }: Scheme) -> Sha256 {
    let mut form = Vec::new();
    let has_form = match basis {
        Basis::C | Basis::FlatC => {
            match detail {
                Some(detail) => canonical::compiled(content, detail, &mut form),
                None => canonical::c(content, basis == Basis::FlatC, &mut form),
            }
            true
        }
        Basis::Xml | Basis::XmlSpace => {
            canonical::xml(content, basis == Basis::XmlSpace, &mut form)
        }
        Basis::SharedObject => canonical::shared_object(content, &mut form),
        _ => false,
    };
    Sha256::new_with_prefix(if has_form { &form } else { content })
}
