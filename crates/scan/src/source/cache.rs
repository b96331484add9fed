//! What has been read of each file, for all the scans of a run.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::linker::Contents;
use super::{Directives, Syntax, extract, text};
use crate::tree::{DirKey, FileKey, Tree};

/// Headers that those of the C and C++ libraries include.
#[rustfmt::skip]
const SYSTEM_HEADERS: [&str; 38] = [
    "alloca.h", "assert.h", "ctype.h", "endian.h", "errno.h", "fcntl.h", "features.h", "float.h", "inttypes.h", "limits.h",
    "locale.h", "math.h", "pthread.h", "sched.h", "signal.h", "stdarg.h", "stdbool.h", "stdc-predef.h", "stddef.h",
    "stdint.h", "stdio.h", "stdlib.h", "string.h", "strings.h", "time.h", "unistd.h", "wchar.h", "wctype.h", "asm/errno.h",
    "asm/types.h", "bits/types.h", "linux/limits.h", "linux/types.h", "sys/cdefs.h", "sys/select.h", "sys/socket.h",
    "sys/time.h", "sys/types.h",
];

/// The directives of each file that has been scanned.
#[derive(Default)]
pub struct Cache {
    files: FxHashMap<(FileKey, Syntax), Cached<Option<Rc<Directives>>>>,
    linker_inputs: FxHashMap<FileKey, Cached<Rc<Contents>>>,
    shadowing: FxHashMap<DirKey, bool>,
}

struct Cached<T> {
    version: u64,
    value: T,
}

impl Cache {
    /// `None` for a file that is not to be scanned.
    pub(crate) fn directives(
        &mut self,
        tree: &mut dyn Tree,
        file: FileKey,
        syntax: &Syntax,
    ) -> Option<Rc<Directives>> {
        let (key, version) = ((file, syntax.clone()), tree.version(file));
        if let Some(cached) = self.files.get(&key)
            && cached.version == version
        {
            return cached.value.clone();
        }
        let directives = tree
            .read(file)
            .map(|bytes| Rc::new(extract(text::decode(bytes), syntax)));
        let value = directives.clone();
        self.files.insert(key, Cached { version, value });
        directives
    }

    pub(crate) fn linker_input(&mut self, tree: &mut dyn Tree, file: FileKey) -> Rc<Contents> {
        let version = tree.version(file);
        if let Some(cached) = self.linker_inputs.get(&file)
            && cached.version == version
        {
            return cached.value.clone();
        }
        let contents = Rc::new(Contents::of(file, tree));
        let value = contents.clone();
        self.linker_inputs.insert(file, Cached { version, value });
        contents
    }

    /// Whether the system's headers, which are not scanned, may include one from `dir` in place of
    /// their own.
    pub(crate) fn shadows_system_headers(&mut self, tree: &mut dyn Tree, dir: DirKey) -> bool {
        *self.shadowing.entry(dir).or_insert_with(|| {
            SYSTEM_HEADERS
                .iter()
                .any(|name| tree.exists(dir, name.as_bytes()))
        })
    }
}
