//! The format of messages: fields, each after its length as four big-endian bytes.

#[derive(Default)]
pub(crate) struct Message {
    bytes: Vec<u8>,
}

impl Message {
    pub(crate) fn new(kind: &str) -> Message {
        Message::default().with(kind)
    }

    pub(crate) fn with(mut self, field: impl AsRef<[u8]>) -> Message {
        let field: &[u8] = field.as_ref();
        // A length that does not fit makes the whole too long as well, and that is never sent.
        self.bytes
            .extend(u32::try_from(field.len()).unwrap_or(u32::MAX).to_be_bytes());
        self.bytes.extend(field);
        self
    }

    pub(crate) fn with_flag(self, flag: bool) -> Message {
        self.with(if flag { "1" } else { "" })
    }

    pub(crate) fn with_all(self, fields: &[Vec<u8>]) -> Message {
        fields.iter().fold(self, Message::with)
    }
}

/// A message can be a field of another.
impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub(crate) fn fields(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut fields: Vec<&[u8]> = Vec::new();
    while !bytes.is_empty() {
        let (length, rest) = bytes.split_first_chunk::<4>()?;
        let (field, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        fields.push(field);
        bytes = rest;
    }
    Some(fields)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_messages_are_read() {
        let message: Message = Message::new("a").with("").with("\0\n");
        assert_eq!(fields(message.as_ref()).unwrap(), [&b"a"[..], b"", b"\0\n"]);
        assert_eq!(fields(&message.as_ref()[..7]), None);
        assert_eq!(fields(&message.as_ref()[..14]), None);
    }
}
