//! `$(mktemp)`.

use super::call::Call;
use crate::context::Expand;
use crate::files::{DirId, FileId, Files, as_path};
use crate::recipe::Names;
use mkpp_parser::{Error, Result};

pub(crate) trait HasTemporaryFiles {
    fn temporary_files(&mut self) -> (&mut TemporaryFiles, &mut Files);
}

/// The names that `$(mktemp)` gave, the latest last.
#[derive(Default)]
pub(crate) struct TemporaryFiles(Vec<FileId>);

impl TemporaryFiles {
    /// Finds an unused name in `dir`, with random letters for the template's final `X`s.
    fn add(&mut self, files: &mut Files, dir: DirId, template: &[u8]) -> Result<()> {
        let marks = template
            .iter()
            .rev()
            .take_while(|&&byte| byte == b'X')
            .count();
        let fresh = |_| {
            let random = std::iter::repeat_with(|| fastrand::alphanumeric() as u8)
                .take(if marks == 0 { 10 } else { marks });
            let name: Vec<u8> = template[..template.len() - marks]
                .iter()
                .copied()
                .chain(random)
                .collect();
            let file = files.file(dir, &name);
            (files.restat(file).is_none() && !self.0.contains(&file)).then_some(file)
        };
        let file = (0..1000)
            .find_map(fresh)
            .ok_or_else(|| Error::plain("mktemp found no unused name; give it more X's"))?;
        self.0.push(file);
        Ok(())
    }

    pub(crate) fn remove_all(&mut self, files: &Files) {
        for file in self.0.drain(..) {
            drop(std::fs::remove_file(as_path(&files.path(file))));
        }
    }
}

pub(super) fn mktemp(
    cx: &mut (impl Expand + HasTemporaryFiles),
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let template = cx
        .policy()
        .plain_names(call.first())
        .pop()
        .unwrap_or_else(|| b"tmp.".to_vec());
    let dir = cx.dir();
    let (temporary, files) = cx.temporary_files();
    if template != b"/" {
        temporary.add(files, dir, &template)?;
    }
    let latest = *temporary
        .0
        .last()
        .ok_or_else(|| Error::plain("$(mktemp /) needs an earlier $(mktemp)"))?;
    Names::of(cx).append([latest], out);
    Ok(())
}
