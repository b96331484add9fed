//! How bytes and signatures are written as JSON strings.

use crate::Signature;
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::borrow::Cow;

/// A byte that is not UTF-8 is written as this private-use character plus its value.
const ESCAPES: u32 = 0xF700;

fn is_escape(character: char) -> bool {
    (ESCAPES + 0x80..=ESCAPES + 0xFF).contains(&u32::from(character))
}

pub(crate) fn encode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(text) = bytes
        .is_ascii()
        .then(|| str::from_utf8(bytes).ok())
        .flatten()
    {
        return Cow::Borrowed(text);
    }
    let escaped = |bytes: &[u8]| {
        bytes
            .iter()
            .filter_map(|&byte| char::from_u32(ESCAPES + u32::from(byte)))
            .collect::<String>()
    };
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match is_escape(character) {
                true => text += &escaped(character.to_string().as_bytes()),
                false => text.push(character),
            }
        }
        text += &escaped(chunk.invalid());
    }
    Cow::Owned(text)
}

fn decode(text: &str) -> Box<[u8]> {
    if text.is_ascii() {
        return text.as_bytes().into();
    }
    let mut bytes = Vec::new();
    for character in text.chars() {
        match is_escape(character) {
            true => bytes.push(u32::from(character) as u8),
            false => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes.into()
}

struct FromText<T>(fn(&str) -> Option<T>);

impl<T> Visitor<'_> for FromText<T> {
    type Value = T;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a string")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        self.0(text).ok_or_else(|| E::custom("malformed value"))
    }
}

/// For `#[serde(with)]` on a field of bytes.
pub(crate) mod bytes {
    use super::{Deserializer, FromText, Serializer, decode, encode};

    pub(crate) fn serialize<S: Serializer>(bytes: &[u8], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&encode(bytes))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Box<[u8]>, D::Error> {
        input.deserialize_str(FromText(|text| Some(decode(text))))
    }
}

/// Bytes as a key or an element.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Text(#[serde(with = "bytes")] pub Box<[u8]>);

impl std::borrow::Borrow<[u8]> for Text {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

impl Serialize for Signature {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Signature {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(FromText(|text| Self::parse(text.as_bytes())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_back() {
        for bytes in [
            &b"plain"[..],
            b"\xe9.in",
            "é\u{f7e9}".as_bytes(),
            b"\xef\x9f",
        ] {
            assert_eq!(&*decode(&encode(bytes)), bytes);
        }
    }
}
