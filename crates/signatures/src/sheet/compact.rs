//! A quick reader for sidecars in the exact layout that mkpp writes.
//!
//! A build with nothing to do spends a third of its time on JSON if serde reads it all. Here serde
//! gets only the values that are out of the ordinary, and any other layout is left to it whole.

use super::format::{Records, Stored};
use crate::json::Text;
use crate::note::Notes;
use crate::{Entry, Record, Signature, Stamp};
use serde::de::DeserializeOwned;

struct Reader<'a>(&'a [u8]);

/// The value of eight digits, if that is what the bytes are.
fn eight_digits(bytes: [u8; 8]) -> Option<u64> {
    const ONES: u64 = u64::MAX / 0xFF;
    let digits = u64::from_le_bytes(bytes) ^ (ONES * u64::from(b'0'));
    if (digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xF0) != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some((fours & 0xFFFF) * 10_000 + (fours >> 32))
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn skip<const N: usize>(&mut self, text: &[u8; N]) -> Option<()> {
        self.0 = self
            .0
            .split_first_chunk::<N>()
            .filter(|(head, _)| *head == text)?
            .1;
        Some(())
    }

    /// The next value, by `quick` if that can read it.
    #[inline(always)]
    fn value<T: DeserializeOwned>(
        &mut self,
        quick: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let start = self.0;
        quick(self).or_else(|| {
            let mut values = serde_json::Deserializer::from_slice(start).into_iter();
            let value = values.next()?.ok()?;
            self.0 = &start[values.byte_offset()..];
            Some(value)
        })
    }

    #[inline(always)]
    fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let (length, mut value) = (self.0.len(), 0u64);
        while let Some((more, rest)) = self
            .0
            .split_first_chunk()
            .and_then(|(head, rest)| Some((eight_digits(*head)?, rest)))
        {
            value = value.checked_mul(100_000_000)?.checked_add(more)?;
            self.0 = rest;
        }
        while let [digit @ b'0'..=b'9', rest @ ..] = self.0 {
            value = value
                .checked_mul(10)?
                .checked_add(u64::from(digit - b'0'))?;
            self.0 = rest;
        }
        if self.0.len() == length {
            return None;
        }
        T::try_from(value).ok()
    }

    /// A string of ASCII without escapes.
    #[inline]
    fn plain(&mut self) -> Option<&'a [u8]> {
        self.skip(b"\"")?;
        let text;
        (text, self.0) = self.0.split_at(memchr::memchr2(b'"', b'\\', self.0)?);
        self.skip(b"\"")?;
        text.is_ascii().then_some(text)
    }

    /// The value after `key`, or the default if the key is not next.
    fn optional<T: DeserializeOwned + Default, const N: usize>(
        &mut self,
        key: &[u8; N],
    ) -> Option<T> {
        match self.skip(key) {
            Some(()) => self.value(|_| None),
            None => Some(T::default()),
        }
    }

    fn text(&mut self) -> Option<Text> {
        self.value(|reader| Some(Text(reader.plain()?.into())))
    }

    /// Calls `item` for each element up to `close`.
    #[inline(always)]
    fn each(
        &mut self,
        close: &[u8; 1],
        mut item: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        while self.skip(close).is_none() {
            item(self)?;
            self.skip(b",")
                .or(self.0.starts_with(close).then_some(()))?;
        }
        Some(())
    }

    fn entry(&mut self) -> Option<Entry> {
        self.skip(b"[")?;
        let path = self.text()?.0;
        self.skip(b",")?;
        let signature = Signature::parse(self.plain()?)?;
        if self.skip(b",null]").is_some() {
            return Some(Entry {
                path,
                signature,
                stamp: None,
            });
        }
        let size = self.skip(b",[").and_then(|()| self.number())?;
        let mtime = self.skip(b",").and_then(|()| self.number())?;
        let ctime = self.skip(b",").and_then(|()| self.number())?;
        let inode = self.skip(b",").and_then(|()| self.number())?;
        self.skip(b"]]").map(|()| Entry {
            path,
            signature,
            stamp: Some(Stamp {
                size,
                mtime,
                ctime,
                inode,
            }),
        })
    }

    /// The list after `key`, which is empty if the key is not next.
    #[inline(always)]
    fn indexes<const N: usize>(
        &mut self,
        key: &[u8; N],
        scratch: &mut Vec<u32>,
    ) -> Option<Vec<u32>> {
        scratch.clear();
        if self.skip(key).is_some() {
            self.each(b"]", |reader| {
                reader.number().map(|index| scratch.push(index))
            })?;
        }
        Some(scratch.clone())
    }

    fn record(&mut self, scratch: &mut Vec<u32>) -> Option<Record> {
        let record = Record {
            command: self.skip(br#"{"command":"#).and_then(|()| self.text())?.0,
            context: self.skip(br#","context":"#).and_then(|()| self.number())?,
            started: self.skip(br#","started":"#).and_then(|()| self.number())?,
            millis: self.skip(br#","millis":"#).and_then(|()| self.number())?,
            outputs: self.indexes(br#","outputs":["#, scratch)?,
            listed: self.indexes(br#","listed":["#, scratch)?,
            included: self.indexes(br#","included":["#, scratch)?,
            scanned: self.indexes(br#","scanned":["#, scratch)?,
            ..Record::default()
        };
        self.skip(b"}").map(|()| record)
    }
}

pub(crate) fn read(bytes: &[u8]) -> Option<Stored<Records>> {
    let reader = &mut Reader(bytes);
    let version = reader
        .skip(br#"{"version":"#)
        .and_then(|()| reader.number())?;
    let architecture = str::from_utf8(
        reader
            .skip(br#","architecture":"#)
            .and_then(|()| reader.plain())?,
    )
    .ok()?
    .into();
    let directory = reader
        .skip(br#","directory":"#)
        .and_then(|()| reader.text())?;
    let distrust_until = reader
        .skip(br#","distrust_until":"#)
        .map_or(Some(None), |()| reader.number().map(Some))?;
    let (mut files, mut scratch) = (Vec::with_capacity(bytes.len() / 200), Vec::new());
    reader.skip(br#","files":["#)?;
    reader.each(b"]", |reader| {
        reader.value(Reader::entry).map(|entry| files.push(entry))
    })?;
    reader.skip(br#","targets":{"#)?;
    let count = memchr::memmem::find_iter(reader.0, br#","context":"#).count();
    let mut targets = Records::with_capacity_and_hasher(count, Default::default());
    reader.each(b"}", |reader| {
        let name = reader.text()?;
        reader.skip(b":")?;
        targets.insert(name, reader.value(|reader| reader.record(&mut scratch))?);
        Some(())
    })?;
    let observed = reader.optional(br#","observed":"#)?;
    let inherited = reader.optional(br#","inherited":"#)?;
    let mut notes = Notes::default();
    if reader.skip(br#","notes":"#).is_some() {
        let json;
        (json, reader.0) = reader.0.split_at(memchr::memrchr(b',', reader.0)?);
        notes = Notes::unparsed(json);
    }
    reader
        .skip(br#","checksum":"#)
        .and_then(|()| reader.plain())?;
    (reader.0 == b"}\n").then_some(Stored {
        version,
        architecture,
        directory,
        distrust_until,
        files,
        targets,
        observed,
        inherited,
        notes,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDECAR: &str = concat!(
        r#"{"version":1,"architecture":"a","directory":"d/","distrust_until":7,"files":[["a","absent",null],"#,
        r#"["é\"","present",[0,1797734341524638625,99999999,18446744073709551615]],["c","present",[1,-5,2,3]]],"#,
        r#""targets":{"t":{"command":"a\nb","context":1,"started":12345678,"millis":0,"outputs":[0],"scanned":[1,2]},"#,
        r#""u":{"state":"started","command":"","context":0,"started":0,"millis":0,"outputs":[]}},"observed":{"t":{"started":1,"files":[2]}},"inherited":["u"],"checksum":"0"}"#,
        "\n"
    );

    #[test]
    fn reads_what_serde_reads() {
        assert_eq!(
            read(SIDECAR.as_bytes()),
            Some(serde_json::from_str(SIDECAR).unwrap())
        );
    }

    #[test]
    fn refuses_every_truncation() {
        assert!((0..SIDECAR.len()).all(|end| read(&SIDECAR.as_bytes()[..end]).is_none()));
    }
}
