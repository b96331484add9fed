//! The directory tree that a remote action sees.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::api;
use super::blob::Blob;
use super::file_digests::{FileContent, FileDigests};
use crate::action::Action;
use crate::error::{Error, OnFile};

/// Some workers make the input root `/`, where a folder called `lib` would hide the system's.
const TOP_FOLDER: &str = "mkpp";

/// The names that lead from the input root to a file or folder.
type Place = Vec<String>;

#[derive(Default)]
pub(super) struct InputTree {
    working_directory: Place,
    /// Every folder and its files. A folder sorts before those within it.
    folders: BTreeMap<Place, BTreeMap<String, api::FileNode>>,
    blobs: Vec<Blob>,
}

impl InputTree {
    /// The action's relative inputs, around its working directory.
    pub(super) fn new(action: &Action, file_digests: &FileDigests) -> Result<InputTree, Error> {
        let mut tree: InputTree = InputTree {
            working_directory: working_directory(action)?,
            ..InputTree::default()
        };
        for depth in 0..=tree.working_directory.len() {
            tree.folders
                .entry(tree.working_directory[..depth].to_vec())
                .or_default();
        }
        for input in action
            .inputs
            .iter()
            .filter(|input| input.path.is_relative())
        {
            let place: Place = tree.walk(&input.path)?;
            let path: PathBuf = action.dir.join(&input.path);
            let found: io::Result<FileContent> = file_digests.blob(&path);
            if found.is_err() && path.is_dir() {
                // The files in it that matter are inputs themselves.
                tree.folders.entry(place).or_default();
            } else {
                tree.add_file(place, found.on("send", &path)?)?;
            }
        }
        Ok(tree)
    }

    pub(super) fn working_directory(&self) -> String {
        self.working_directory.join("/")
    }

    /// Makes the folders that `output` needs, and returns its path from the working directory.
    pub(super) fn add_output(&mut self, output: &Path) -> Result<String, Error> {
        let place: Place = self.walk(output)?;
        let shared: usize = place
            .iter()
            .zip(&self.working_directory)
            .take_while(|(left, right)| left == right)
            .count();
        let mut steps: Vec<&str> = vec![".."; self.working_directory.len() - shared];
        steps.extend(place[shared..].iter().map(String::as_str));
        Ok(steps.join("/"))
    }

    /// The root's digest, and every file and folder as a blob.
    pub(super) fn finish(mut self) -> (api::Digest, Vec<Blob>) {
        let mut root: api::Digest = api::Digest::default();
        let mut subfolders: BTreeMap<Place, Vec<api::DirectoryNode>> = BTreeMap::new();
        for (mut place, files) in self.folders.into_iter().rev() {
            let mut directories: Vec<api::DirectoryNode> =
                subfolders.remove(&place).unwrap_or_default();
            directories.reverse();
            let files: Vec<api::FileNode> = files.into_values().collect();
            let blob: Blob = Blob::of_message(&api::Directory {
                files,
                directories,
                ..Default::default()
            });
            let digest: api::Digest = blob.digest.clone();
            self.blobs.push(blob);
            match place.pop() {
                Some(name) => subfolders
                    .entry(place)
                    .or_default()
                    .push(api::DirectoryNode {
                        name,
                        digest: Some(digest),
                    }),
                None => root = digest,
            }
        }
        (root, self.blobs)
    }

    /// Where `path` leads. Every folder on the way is made, since `a/../b` needs `a` too.
    fn walk(&mut self, path: &Path) -> Result<Place, Error> {
        let mut place: Place = self.working_directory.clone();
        for component in path.components() {
            if !self.folders.contains_key(&place) {
                self.folders.insert(place.clone(), BTreeMap::new());
            }
            match component {
                Component::CurDir => {}
                Component::ParentDir if place.len() > 1 => drop(place.pop()),
                Component::Normal(name) => place.push(text_of(name)?),
                _ => {
                    return Err(Error::Unsendable(format!(
                        "`{}` is outside the tree",
                        path.display()
                    )));
                }
            }
        }
        Ok(place)
    }

    fn add_file(&mut self, mut place: Place, file: FileContent) -> Result<(), Error> {
        let FileContent {
            blob,
            is_executable,
        } = file;
        let name: String = place.pop().unwrap_or_default();
        let node: api::FileNode = api::FileNode {
            name: name.clone(),
            digest: Some(blob.digest.clone()),
            is_executable,
            node_properties: None,
        };
        // `link/../a` and `a` are one place here, but may be two files on disk.
        if self
            .folders
            .entry(place)
            .or_default()
            .insert(name, node.clone())
            .is_some_and(|earlier| earlier != node)
        {
            return Err(Error::Unsendable(format!(
                "`{}` would hide another input",
                blob.name().display()
            )));
        }
        self.blobs.push(blob);
        Ok(())
    }
}

/// As many of the directory's own last names as the action climbs out of. They are the real
/// ones, since a path such as `-I../lib` may lead back in.
fn working_directory(action: &Action) -> Result<Place, Error> {
    let paths = action
        .inputs
        .iter()
        .map(|input| &input.path)
        .chain(&action.outputs);
    let height: usize = paths
        .filter(|path| path.is_relative())
        .map(|path| climb_of_path(path))
        .chain(
            action
                .commands
                .iter()
                .map(|command| climb_of_command(command)),
        )
        .max()
        .unwrap_or(0);
    let mut place: Place = action
        .dir
        .components()
        .rev()
        .map_while(|component| match component {
            Component::Normal(name) => Some(text_of(name)),
            _ => None,
        })
        .take(height)
        .collect::<Result<_, _>>()?;
    place.push(TOP_FOLDER.into());
    place.reverse();
    Ok(place)
}

/// How far above its start `path` gets.
fn climb_of_path(path: &Path) -> usize {
    let (mut highest, mut below_highest): (usize, usize) = (0, 0);
    for component in path.components() {
        match component {
            Component::ParentDir if below_highest == 0 => highest += 1,
            Component::ParentDir => below_highest -= 1,
            Component::Normal(_) => below_highest += 1,
            _ => {}
        }
    }
    highest
}

/// The longest run of `../`: a command may spell an input in a longer way than its caller did.
fn climb_of_command(command: &[u8]) -> usize {
    let (mut longest, mut run): (usize, usize) = (0, 0);
    for piece in command.split(|byte| b"/ \t\n'\";:,".contains(byte)) {
        run = if piece == b".." {
            run + 1
        } else {
            usize::from(piece.ends_with(b".."))
        };
        longest = longest.max(run);
    }
    longest
}

fn text_of(name: &OsStr) -> Result<String, Error> {
    let text: Option<&str> = name.to_str();
    text.map(str::to_owned)
        .ok_or_else(|| Error::Unsendable(format!("the name `{}` is not UTF-8", name.display())))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The working directory and the output's path, as the server is told them.
    fn layout(command: &str, output: &str) -> Result<String, Error> {
        let action: Action = Action {
            dir: "/checkout/src/lib".into(),
            commands: vec![command.into()],
            inputs: Vec::new(),
            outputs: vec![output.into()],
            environment: Vec::new(),
            search_path: Vec::new(),
            architecture: String::new(),
        };
        let mut tree: InputTree = InputTree::new(&action, &FileDigests::default())?;
        Ok(format!(
            "{} {}",
            tree.working_directory(),
            tree.add_output(Path::new(output))?
        ))
    }

    #[test]
    fn the_root_is_just_high_enough() {
        for (command, output, expected) in [
            ("cc", "./a.o", "mkpp a.o"),
            ("cc", "x/../y/a.o", "mkpp y/a.o"),
            ("cc", "../lib/a.o", "mkpp/lib a.o"),
            ("cc", "x/../../../out/a.o", "mkpp/src/lib ../../out/a.o"),
            ("cc -I../lib -I../../src/lib", "a.o", "mkpp/src/lib a.o"),
            ("echo ../../../../../", "a.o", "mkpp/checkout/src/lib a.o"),
        ] {
            assert_eq!(layout(command, output).unwrap(), expected);
        }
    }

    #[test]
    fn an_output_outside_any_root_is_refused() {
        for output in ["/a.o", "../../../../a.o"] {
            assert!(
                matches!(layout("cc", output), Err(Error::Unsendable(_))),
                "{output}"
            );
        }
    }
}
