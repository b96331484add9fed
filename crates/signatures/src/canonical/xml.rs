//! The normal form of an XML document: its elements, sorted attributes and decoded text.

use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesRef, BytesStart, Event};

/// Appends the normal form of `source`, or nothing and returns false if it is not well-formed.
///
/// Without `keep_space`, white space next to a tag is dropped and any other run counts as one blank.
pub fn xml(source: &[u8], keep_space: bool, out: &mut Vec<u8>) -> bool {
    let start = out.len();
    let well_formed = write_document(source, keep_space, out).is_some();
    if !well_formed {
        out.truncate(start);
    }
    well_formed
}

fn write_document(source: &[u8], keep_space: bool, out: &mut Vec<u8>) -> Option<()> {
    let mut reader = Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    let mut text = Vec::new();
    let (mut depth, mut roots) = (0_usize, 0_usize);
    loop {
        let event = reader.read_event().ok()?;
        if matches!(
            event,
            Event::Start(_) | Event::End(_) | Event::PI(_) | Event::Eof
        ) {
            if depth > 0 {
                write_text(&text, keep_space, out);
            } else if !text.trim_ascii().is_empty() {
                return None;
            }
            text.clear();
        }
        match event {
            Event::Start(tag) => {
                roots += usize::from(depth == 0);
                depth += 1;
                write_tag(&tag, out)?;
            }
            Event::End(_) => {
                depth = depth.checked_sub(1)?;
                out.push(b'>');
            }
            Event::Text(piece) => push_lines(&piece, &mut text),
            Event::CData(piece) => push_lines(&piece, &mut text),
            Event::GeneralRef(reference) => push_reference(&reference, &mut text)?,
            Event::PI(instruction) => write_field(b'?', &instruction, out),
            Event::DocType(declaration) => write_field(b'!', &declaration, out),
            // Bytes outside ASCII mean something else in another encoding.
            Event::Decl(header) => {
                if let Some(encoding) = header.encoding() {
                    let encoding = encoding.ok()?.to_ascii_lowercase();
                    if encoding != b"utf-8" && !source.is_ascii() {
                        write_field(b'e', &encoding, out);
                    }
                }
            }
            Event::Comment(_) | Event::Empty(_) => {}
            Event::Eof => return (depth == 0 && roots == 1).then_some(()),
        }
    }
}

/// The length keeps content from being mistaken for structure.
fn write_field(kind: u8, content: &[u8], out: &mut Vec<u8>) {
    out.push(kind);
    out.extend_from_slice(&(content.len() as u64).to_le_bytes());
    out.extend_from_slice(content);
}

fn write_tag(tag: &BytesStart<'_>, out: &mut Vec<u8>) -> Option<()> {
    write_field(b'<', tag.name().as_ref(), out);
    let mut attributes = tag
        .attributes()
        .with_checks(false)
        .collect::<Result<Vec<_>, _>>()
        .ok()?;
    attributes.sort_by_key(|attribute| attribute.key.0);
    if attributes.windows(2).any(|pair| pair[0].key == pair[1].key) {
        return None;
    }
    for attribute in attributes {
        write_field(b'@', attribute.key.0, out);
        // A parser reads a literal tab or newline here as a blank, but not one given by number.
        let spaced = str::from_utf8(&attribute.value)
            .map(|value| value.replace("\r\n", " ").replace(['\t', '\n', '\r'], " "));
        match spaced
            .as_deref()
            .ok()
            .and_then(|value| unescape(value).ok())
        {
            Some(value) => write_field(b'=', value.as_bytes(), out),
            None => write_field(b'&', &attribute.value, out),
        }
    }
    Some(())
}

fn write_text(text: &[u8], keep_space: bool, out: &mut Vec<u8>) {
    if !keep_space {
        for word in text
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty())
        {
            write_field(b'w', word, out);
        }
    } else if !text.is_empty() {
        write_field(b't', text, out);
    }
}

fn push_lines(piece: &[u8], text: &mut Vec<u8>) {
    for (at, &byte) in piece.iter().enumerate() {
        match byte {
            b'\r' if piece.get(at + 1) == Some(&b'\n') => {}
            b'\r' => text.push(b'\n'),
            _ => text.push(byte),
        }
    }
}

fn push_reference(reference: &BytesRef<'_>, text: &mut Vec<u8>) -> Option<()> {
    if let Some(character) = reference.resolve_char_ref().ok()? {
        text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    } else if let Some(value) = resolve_predefined_entity(str::from_utf8(reference).ok()?) {
        text.extend_from_slice(value.as_bytes());
    } else {
        // An entity of the document's own; NUL is no XML character, so it cannot clash with text.
        text.extend_from_slice(&[b"\0", &reference[..], b"\0"].concat());
    }
    Some(())
}

#[cfg(test)]
mod tests {
    fn form(source: &str, keep_space: bool) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        super::xml(source.as_bytes(), keep_space, &mut out).then_some(out)
    }

    #[test]
    fn ignores_notation() {
        let one = "\u{feff}<?xml version='1.0'?>\n<a y='&#65;' x=\"1\"><b/>p&lt;<!-- c -->q</a>\n";
        let other = "<a x='1' y='A'><b></b><![CDATA[p<q]]></a>";
        assert_eq!(form(one, true).unwrap(), form(other, true).unwrap());
        assert_ne!(form("<a x='1'/>", false), form("<a x='2'/>", false));
        assert_ne!(form("<a>&e;</a>", false), form("<a>&amp;e;</a>", false));
    }

    #[test]
    fn space_counts_on_request() {
        let (one, other) = ("<a>\n p  q </a>", "<a>p q</a>");
        assert_eq!(form(one, false).unwrap(), form(other, false).unwrap());
        assert_ne!(form(one, true), form(other, true));
        assert_ne!(form(other, false), form("<a>pq</a>", false));
    }

    #[test]
    fn rejects_what_is_not_well_formed() {
        for source in [
            "",
            "text",
            "<a>",
            "<a></b>",
            "<a/><b/>",
            "<a/>x",
            "<a x='1' x='2'/>",
        ] {
            assert_eq!(form(source, false), None, "{source}");
        }
    }
}
