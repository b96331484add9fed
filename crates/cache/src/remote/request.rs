//! An [`Action`] in the terms of the API.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::api;
use super::blob::Blob;
use super::file_digests::FileDigests;
use super::input_tree::InputTree;
use crate::action::{Action, sorted};
use crate::error::Error;
use crate::key::{Fields, key};
use crate::shelf::Slot;

/// Runs each of its arguments in a shell of its own, and stops at the first that fails.
const EACH_LINE: &str = r#"for line do /bin/sh -c "$line" || exit; done"#;

pub(super) struct Request {
    pub(super) digest: api::Digest,
    /// The action and everything that it refers to.
    pub(super) blobs: Vec<Blob>,
    /// What the server calls each output, and the only place where it may be written.
    pub(super) outputs: BTreeMap<String, PathBuf>,
}

impl Request {
    /// An action that only names a result, by the same key as the local cache. The caller signed
    /// the inputs before it ran the commands, whereas their content may have changed since.
    pub(super) fn to_store(action: &Action, platform: &api::Platform) -> Request {
        let outputs: Vec<OsString> = action.sorted_outputs();
        let files = outputs.iter().map(|output| action.dir.join(output));
        Request::naming(["mkpp-stored-result", &key(action)], files, platform)
    }

    /// An action that only names an entry. It has no platform: that chooses a worker, and would
    /// keep apart builds that the slot's key says are alike.
    pub(super) fn for_slot(slot: &Slot) -> Request {
        let files = slot.files.iter().map(|file| slot.dir.join(file));
        Request::naming(
            ["mkpp-entry-2", slot.key.as_str()],
            files,
            &api::Platform::default(),
        )
    }

    /// The files go by number, since the API has no place for an absolute path or one in bytes.
    fn naming(
        name: [&str; 2],
        files: impl Iterator<Item = PathBuf>,
        platform: &api::Platform,
    ) -> Request {
        let outputs: BTreeMap<String, PathBuf> = (files.enumerate())
            .map(|(index, file)| (format!("output-{index}"), file))
            .collect();
        let command: api::Command = api::Command {
            arguments: name.map(str::to_owned).into(),
            ..Default::default()
        };
        let root: Blob = Blob::of_message(&api::Directory::default());
        Request::new(
            command,
            platform,
            Vec::new(),
            (root.digest.clone(), vec![root]),
            outputs,
        )
    }

    /// An action that a worker can run.
    pub(super) fn to_execute(
        action: &Action,
        platform: &api::Platform,
        file_digests: &FileDigests,
    ) -> Result<Request, Error> {
        let tree: InputTree = InputTree::new(action, file_digests)?;
        let command: api::Command = api::Command {
            arguments: arguments(&action.commands)?,
            environment_variables: environment(action)?,
            working_directory: tree.working_directory,
            ..Default::default()
        };
        let mut salt: Fields = Fields::new("mkpp unsent inputs 1", &action.architecture);
        salt.inputs(
            action
                .inputs
                .iter()
                .filter(|input| input.path.is_absolute()),
        );
        Ok(Request::new(
            command,
            platform,
            salt.finish().into(),
            (tree.root, tree.blobs),
            tree.outputs,
        ))
    }

    fn new(
        mut command: api::Command,
        platform: &api::Platform,
        salt: Vec<u8>,
        (root, mut blobs): (api::Digest, Vec<Blob>),
        outputs: BTreeMap<String, PathBuf>,
    ) -> Request {
        let platform: Option<api::Platform> =
            (!platform.properties.is_empty()).then(|| platform.clone());
        command.output_paths = outputs.keys().cloned().collect();
        #[expect(deprecated, reason = "servers older than version 2.2 read only these")]
        {
            command.output_files = command.output_paths.clone();
            command.platform = platform.clone();
        }
        let command: Blob = Blob::of_message(&command);
        let action: Blob = Blob::of_message(&api::Action {
            command_digest: Some(command.digest.clone()),
            input_root_digest: Some(root),
            salt,
            platform,
            ..Default::default()
        });
        let digest: api::Digest = action.digest.clone();
        blobs.extend([command, action]);
        Request {
            digest,
            blobs,
            outputs,
        }
    }
}

/// The properties in the order that the API demands.
pub(super) fn platform(properties: &[(String, String)]) -> api::Platform {
    let property = |(name, value): (String, String)| api::platform::Property { name, value };
    api::Platform {
        properties: sorted(properties.iter().cloned())
            .into_iter()
            .map(property)
            .collect(),
    }
}

fn arguments(commands: &[Vec<u8>]) -> Result<Vec<String>, Error> {
    let shell: &[&str] = if commands.len() == 1 {
        &["/bin/sh", "-c"]
    } else {
        &["/bin/sh", "-c", EACH_LINE, "sh"]
    };
    let lines = commands.iter().map(|line| text_of(line, "a command"));
    shell
        .iter()
        .map(|word| Ok((*word).to_owned()))
        .chain(lines)
        .collect()
}

/// Sorted by name. A `PATH` that the result depends on wins over the search path.
fn environment(action: &Action) -> Result<Vec<api::command::EnvironmentVariable>, Error> {
    let mut variables: BTreeMap<&[u8], &[u8]> = BTreeMap::new();
    if !action.search_path.is_empty() {
        variables.insert(b"PATH", &action.search_path);
    }
    variables.extend(
        action
            .environment
            .iter()
            .map(|(name, value)| (&name[..], &value[..])),
    );
    let variable = |(name, value): (&[u8], &[u8])| {
        Ok(api::command::EnvironmentVariable {
            name: text_of(name, "the environment")?,
            value: text_of(value, "the environment")?,
        })
    };
    variables.into_iter().map(variable).collect()
}

fn text_of(bytes: &[u8], what: &str) -> Result<String, Error> {
    String::from_utf8(bytes.to_vec()).map_err(|_| Error::Unsendable(format!("{what} is not UTF-8")))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use tempfile::TempDir;

    use super::*;
    use crate::Input;

    fn digest_after(change: fn(&mut Action)) -> Result<api::Digest, Error> {
        let dir: TempDir = TempDir::new().unwrap();
        fs::write(dir.path().join("a.c"), "int a;").unwrap();
        let input = |path: &str| Input {
            path: path.into(),
            signature: "signature".into(),
        };
        let mut action: Action = Action {
            dir: dir.path().into(),
            commands: vec![b"cc -c a.c".into()],
            inputs: vec![input("a.c"), input("/no/such/cc")],
            outputs: vec!["a.o".into()],
            environment: Vec::new(),
            search_path: b"/bin".into(),
            architecture: "x86_64".into(),
        };
        change(&mut action);
        Ok(Request::to_execute(&action, &platform(&[]), &FileDigests::default())?.digest)
    }

    #[test]
    fn sent_inputs_count_by_content_and_the_others_by_signature() {
        let is_same = |change: fn(&mut Action)| {
            digest_after(change).unwrap() == digest_after(|_| {}).unwrap()
        };
        assert!(is_same(|action| action.inputs.reverse()));
        assert!(is_same(|action| action.inputs[0].signature.clear()));
        assert!(!is_same(|action| fs::write(
            action.dir.join("a.c"),
            "int b;"
        )
        .unwrap()));
        assert!(!is_same(|action| action.inputs[1].signature.clear()));
        assert!(!is_same(|action| action.architecture.clear()));
    }

    #[test]
    fn what_cannot_be_sent_is_an_error() {
        assert!(matches!(
            digest_after(|action| action.commands[0].push(0xff)),
            Err(Error::Unsendable(_))
        ));
        assert!(matches!(
            digest_after(|action| action.inputs[0].path = "b.c".into()),
            Err(Error::File { .. })
        ));
    }
}
