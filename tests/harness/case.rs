//! The `.case` file format: a header, then sections introduced by `-- NAME --` lines.

use std::path::Path;

use bstr::ByteSlice;

pub(crate) struct Case {
    /// The first line, which says what must hold.
    pub(crate) claim: String,
    /// Programs without which the case cannot run.
    pub(crate) needs: Vec<String>,
    /// A shell command that fails where the machine does not allow the case.
    pub(crate) only_if: Option<String>,
    pub(crate) files: Vec<(String, Vec<u8>)>,
    pub(crate) script: Vec<u8>,
    pub(crate) expect: Vec<u8>,
}

impl Case {
    pub(crate) fn load(path: &Path) -> Result<Case, String> {
        let text = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let mut header = Vec::new();
        let mut files: Vec<(String, Vec<u8>)> = Vec::new();
        for line in text.lines_with_terminator() {
            match (section_name(line), files.last_mut()) {
                (Some(name), _) => files.push((name, Vec::new())),
                (None, Some((_, body))) => body.extend_from_slice(line),
                (None, None) => header.push(line.trim_ascii_end().to_str_lossy()),
            }
        }

        let field = |name: &str| header.iter().find_map(|line| line.strip_prefix(name));
        if !matches!(field("reference: "), Some("makepp" | "make" | "spec")) {
            return Err("a case needs a line 'reference: makepp', 'make' or 'spec'".into());
        }
        // A case that expects nothing would pass with a script that does nothing.
        let mut take = |wanted: &str| {
            let at = files
                .iter()
                .position(|(name, body)| name == wanted && !body.is_empty());
            at.map(|at| files.remove(at).1)
                .ok_or(format!("a case needs a non-empty '{wanted}' section"))
        };
        Ok(Case {
            claim: header[0].to_string(),
            needs: field("needs: ")
                .unwrap_or("")
                .split_whitespace()
                .map(String::from)
                .collect(),
            only_if: field("only if: ").map(String::from),
            script: take("script")?,
            expect: take("expect")?,
            files,
        })
    }
}

fn section_name(line: &[u8]) -> Option<String> {
    let name = line.strip_prefix(b"-- ")?.strip_suffix(b" --\n")?;
    (!name.is_empty()).then(|| name.to_str_lossy().into_owned())
}
