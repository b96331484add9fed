//! The directory tree that a remote action sees.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::api;
use super::blob::Blob;
use super::file_digests::{FileContent, FileDigests};
use super::survey::{Survey, way};
use crate::action::Action;
use crate::error::{Error, OnFile};

/// Some workers make the input root `/`, where a folder called `lib` would hide the system's.
const TOP_FOLDER: &str = "mkpp";

/// The names that lead from the input root to a file or folder.
type Place = Vec<String>;

/// An action's relative inputs, around its working directory.
pub(super) struct InputTree {
    pub(super) working_directory: String,
    /// Each output's path from the working directory, and its place on this machine.
    pub(super) outputs: BTreeMap<String, PathBuf>,
    pub(super) root: api::Digest,
    /// Every file and folder.
    pub(super) blobs: Vec<Blob>,
}

impl InputTree {
    pub(super) fn new(action: &Action, file_digests: &FileDigests) -> Result<InputTree, Error> {
        let survey: Survey = Survey::of(action)?;
        let mut folders: Folders = Folders {
            top: top(&survey, &action.commands),
            contents: BTreeMap::new(),
        };
        for folder in &survey.folders {
            folders.add(folder)?;
        }
        // The survey's order is that of names within a folder, which the API demands.
        let mut blobs: Vec<Blob> = Vec::new();
        for path in &survey.files {
            let FileContent {
                blob,
                is_executable,
            } = file_digests.blob(path).on("send", path)?;
            let (folder, name): (&mut api::Directory, String) = folders.around(path)?;
            folder.files.push(api::FileNode {
                name,
                digest: Some(blob.digest.clone()),
                is_executable,
                node_properties: None,
            });
            blobs.push(blob);
        }
        for (path, target) in &survey.links {
            let (folder, name): (&mut api::Directory, String) = folders.around(path)?;
            folder.symlinks.push(api::SymlinkNode {
                name,
                target: text_of(target.as_os_str())?,
                node_properties: None,
            });
        }
        let outputs: BTreeMap<String, PathBuf> = (survey.outputs.iter().zip(&action.outputs))
            .map(|(real, given)| {
                Ok((
                    text_of(way(&survey.dir, real).as_os_str())?,
                    action.dir.join(given),
                ))
            })
            .collect::<Result<_, Error>>()?;
        Ok(InputTree {
            working_directory: folders.place(&survey.dir)?.join("/"),
            outputs,
            root: folders.finish(&mut blobs),
            blobs,
        })
    }
}

struct Folders<'a> {
    /// What [`TOP_FOLDER`] stands for.
    top: &'a Path,
    /// Every folder's files and links. A folder sorts before those within it.
    contents: BTreeMap<Place, api::Directory>,
}

impl Folders<'_> {
    fn place(&self, path: &Path) -> Result<Place, Error> {
        let names = path.iter().skip(self.top.iter().count());
        [OsStr::new(TOP_FOLDER)]
            .into_iter()
            .chain(names)
            .map(text_of)
            .collect()
    }

    /// Adds the folders above it too.
    fn add(&mut self, folder: &Path) -> Result<(), Error> {
        let place: Place = self.place(folder)?;
        for depth in 0..=place.len() {
            self.contents.entry(place[..depth].to_vec()).or_default();
        }
        Ok(())
    }

    /// The folder that holds `path`, and its name there.
    fn around(&mut self, path: &Path) -> Result<(&mut api::Directory, String), Error> {
        let mut place: Place = self.place(path)?;
        let name: String = place.pop().unwrap_or_default();
        Ok((self.contents.entry(place).or_default(), name))
    }

    /// Adds each folder to `blobs`, and returns the root's digest.
    fn finish(self, blobs: &mut Vec<Blob>) -> api::Digest {
        let mut root: api::Digest = api::Digest::default();
        let mut subfolders: BTreeMap<Place, Vec<api::DirectoryNode>> = BTreeMap::new();
        for (mut place, mut folder) in self.contents.into_iter().rev() {
            folder.directories = subfolders.remove(&place).unwrap_or_default();
            folder.directories.reverse();
            let blob: Blob = Blob::of_message(&folder);
            let digest: api::Digest = blob.digest.clone();
            blobs.push(blob);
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
        root
    }
}

/// The lowest folder that the action never climbs out of. The names below it are the real ones,
/// since a path such as `-I../lib` may lead back in.
fn top<'a>(survey: &'a Survey, commands: &[Vec<u8>]) -> &'a Path {
    let climb: Option<usize> = commands.iter().map(|line| climb_of_command(line)).max();
    (survey.dir.ancestors().skip(climb.unwrap_or(0)))
        .find(|top| survey.folders.iter().all(|folder| folder.starts_with(top)))
        .unwrap_or(Path::new("/"))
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
        let tree: InputTree = InputTree::new(&action, &FileDigests::default())?;
        let outputs: String = tree.outputs.into_keys().collect();
        Ok(format!("{} {outputs}", tree.working_directory))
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
