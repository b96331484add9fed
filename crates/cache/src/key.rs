//! The name under which an action's outputs are cached. The crate's documentation defines it.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use sha2::{Digest, Sha256};

use crate::action::{Action, Input, plain_spelling, sorted};

/// The key of `action`, as 64 hex digits.
pub(crate) fn key(action: &Action) -> String {
    let mut fields: Fields = Fields::new("mkpp action 1", &action.architecture);
    fields.number(action.commands.len());
    for command in &action.commands {
        fields.string(command);
    }
    fields.inputs(action.inputs.iter());
    let outputs: Vec<OsString> = action.sorted_outputs();
    fields.number(outputs.len());
    for output in &outputs {
        fields.string(output.as_bytes());
    }
    let environment: Vec<&(Vec<u8>, Vec<u8>)> = sorted(action.environment.iter());
    fields.number(environment.len());
    for (name, value) in environment {
        fields.string(name);
        fields.string(value);
    }
    fields.finish()
}

/// Hashes each field with its length, so that no two sequences of fields run together.
pub(crate) struct Fields(Sha256);

impl Fields {
    pub(crate) fn new(purpose: &str, architecture: &str) -> Self {
        let mut fields: Self = Self(Sha256::new());
        fields.string(purpose.as_bytes());
        fields.string(architecture.as_bytes());
        fields
    }

    pub(crate) fn inputs<'a>(&mut self, inputs: impl Iterator<Item = &'a Input>) {
        let inputs: Vec<(OsString, &String)> =
            sorted(inputs.map(|input| (plain_spelling(&input.path), &input.signature)));
        self.number(inputs.len());
        for (path, signature) in inputs {
            self.string(path.as_bytes());
            self.string(signature.as_bytes());
        }
    }

    pub(crate) fn finish(self) -> String {
        format!("{:x}", self.0.finalize())
    }

    fn number(&mut self, number: usize) {
        self.0.update((number as u64).to_le_bytes());
    }

    pub(crate) fn string(&mut self, bytes: &[u8]) {
        self.number(bytes.len());
        self.0.update(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compile() -> Action {
        let input = |path: &str| Input {
            path: path.into(),
            signature: format!("of {path}"),
        };
        Action {
            dir: "/first".into(),
            commands: vec![b"cc -c a.c".to_vec(), b"true".to_vec()],
            inputs: vec![input("a.c"), input("../a.h"), input("/usr/bin/cc")],
            outputs: vec!["a.o".into(), "a.d".into()],
            environment: vec![(b"A".into(), b"1".into()), (b"B".into(), b"2".into())],
            search_path: b"/bin".to_vec(),
            architecture: "x86_64".into(),
        }
    }

    #[test]
    fn place_order_and_spelling_do_not_count() {
        let mut other: Action = compile();
        other.dir = "/second".into();
        other.search_path = b"/usr/bin".to_vec();
        other.inputs[0].path = "./a.c".into();
        other.inputs.push(other.inputs[1].clone());
        other.inputs.reverse();
        other.outputs.reverse();
        other.environment.reverse();
        assert_eq!(key(&other), key(&compile()));
    }

    #[test]
    fn everything_else_counts() {
        let changes: [fn(&mut Action); 9] = [
            |action| action.commands.reverse(),
            |action| action.commands = vec![action.commands.concat()],
            |action| action.inputs[0].path = "b.c".into(),
            |action| action.inputs[2].signature.push('!'),
            |action| action.inputs.truncate(2),
            |action| action.outputs.truncate(1),
            |action| action.environment[0].1.push(b'!'),
            |action| action.environment[0] = (b"A1".into(), b"".into()),
            |action| action.architecture = "aarch64".into(),
        ];
        for (index, change) in changes.iter().enumerate() {
            let mut other: Action = compile();
            change(&mut other);
            assert_ne!(key(&other), key(&compile()), "change {index}");
        }
    }
}
