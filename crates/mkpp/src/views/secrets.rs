//! Keeps credentials out of logs and events.

use bstr::ByteSlice;
use mkpp_graph::Graph;

/// `text` without the values of secret variables, and without remote headers.
pub(super) fn for_log(graph: &Graph, text: &[u8]) -> Vec<u8> {
    without_headers(&graph.vars.without_secrets(text))
}

/// Hides the value of each `--remote-header` that a command gives to a sub-make.
pub(crate) fn without_headers(command: &[u8]) -> Vec<u8> {
    const OPTION: &[u8] = b"--remote-header";
    let (mut kept, mut rest) = (Vec::new(), command);
    while let Some(at) = rest.find(OPTION) {
        let mut quote = rest[..at]
            .last()
            .copied()
            .filter(|byte| b"'\"".contains(byte));
        kept.extend_from_slice(&rest[..at + OPTION.len()]);
        rest = &rest[at + OPTION.len()..];
        if let [b'=' | b' ', value @ ..] = rest {
            let (value, mut escaped) = (value.trim_ascii_start(), false);
            let ends = |&byte: &u8| {
                match byte {
                    _ if std::mem::take(&mut escaped) => {}
                    b'\\' => escaped = quote != Some(b'\''),
                    _ if quote == Some(byte) => quote = None,
                    b'\'' | b'"' if quote.is_none() => quote = Some(byte),
                    _ => return quote.is_none() && byte.is_ascii_whitespace(),
                }
                false
            };
            rest = &value[value.iter().position(ends).unwrap_or(value.len())..];
            kept.extend_from_slice(b"=<hidden>");
        }
    }
    kept.extend_from_slice(rest);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hidden(command: &str) -> String {
        without_headers(command.as_bytes())
            .to_str_lossy()
            .into_owned()
    }

    #[test]
    fn header_values_are_hidden_however_they_are_quoted() {
        for command in [
            "m --remote-header=a=b x",
            "m --remote-header 'a=b c' x",
            r"m --remote-header=a=b\ c x",
        ] {
            assert_eq!(hidden(command), "m --remote-header=<hidden> x");
        }
        assert_eq!(
            hidden("m \"--remote-header=a=b c\" x"),
            "m \"--remote-header=<hidden> x"
        );
        assert_eq!(
            hidden("m --remote-header-file f"),
            "m --remote-header-file f"
        );
    }
}
