//! The directories in which a compile looks for what its source includes.

use rustc_hash::FxHashSet;

use super::language::Language;
use super::options::Options;
use super::table::{Aid, Rank};
use crate::command::Shell;
use crate::path::{split_path, under_sysroot};
use crate::preprocess::SearchPath;
use crate::tree::{DirKey, Tree};

fn is_standard(path: &[u8]) -> bool {
    matches!(
        path.strip_suffix(b"/").unwrap_or(path),
        b"/usr/include" | b"/usr/local/include"
    )
}

/// The name of the target's own directories under a system root, as Debian has them.
pub(super) fn multiarch(options: &Options) -> Vec<u8> {
    let native = || format!("{}-linux-gnu", std::env::consts::ARCH).into_bytes();
    options.target.clone().unwrap_or_else(native)
}

pub(super) struct IncludePath<'a> {
    pub(super) options: &'a Options,
    pub(super) shell: &'a Shell,
    /// The assembler's own `-I` options.
    pub(super) assembler_dirs: &'a [Vec<u8>],
}

impl IncludePath<'_> {
    pub(super) fn of(&self, source: &[u8], language: Language, tree: &mut dyn Tree) -> SearchPath {
        let (options, shell) = (self.options, self.shell);
        let quote = self.resolve(self.given(Rank::Quote), tree);
        let mut user = self.resolve(
            self.given(Rank::User).filter(|path| !is_standard(path)),
            tree,
        );
        let own_dirs = self.own_dirs(source, language, &user, tree);
        user.extend(shell.dirs(b"CPATH", tree));
        let mut system = Vec::new();
        for prefix in options.aids(Aid::Prefix) {
            system.push(tree.dir(shell.dir, &[prefix, b"/include"].concat()));
        }
        system.extend(self.resolve(self.given(Rank::System), tree));
        let variable: &[u8] = match language {
            Language::Cpp => b"CPLUS_INCLUDE_PATH",
            _ => b"C_INCLUDE_PATH",
        };
        system.extend(shell.dirs(variable, tree));
        system.extend(self.sysroot_dirs(tree));
        let standard = self.given(Rank::User).filter(|path| is_standard(path));
        system.extend(self.resolve(standard.chain(self.given(Rank::Late)), tree));
        // The compiler ignores `-I` for a system directory, and repeats of any directory.
        user.retain(|dir| !system.contains(dir));
        let mut seen = FxHashSet::default();
        let angled = user.into_iter().chain(system);
        SearchPath {
            working_dir: shell.dir,
            quote_only: quote.len(),
            dirs: quote
                .into_iter()
                .chain(angled.filter(|&dir| seen.insert(dir)))
                .collect(),
            skip_includer: options.skip_includer,
            own_dirs,
            framework_dirs: self.resolve(self.given(Rank::Framework), tree),
            has_system_headers: !options.no_standard_headers,
            ..SearchPath::default()
        }
    }

    fn given(&self, wanted: Rank) -> impl Iterator<Item = &[u8]> {
        let dirs = self.options.dirs.iter();
        dirs.filter_map(move |(rank, path)| (*rank == wanted).then_some(&path[..]))
    }

    fn sysroot(&self) -> Option<&[u8]> {
        let options = self.options;
        (options.header_sysroot.as_deref()).or(options.sysroot.as_deref())
    }

    fn resolve<'p>(
        &self,
        paths: impl Iterator<Item = &'p [u8]>,
        tree: &mut dyn Tree,
    ) -> Vec<DirKey> {
        paths
            .map(|path| tree.dir(self.shell.dir, &under_sysroot(path, self.sysroot())))
            .collect()
    }

    fn sysroot_dirs(&self, tree: &mut dyn Tree) -> Vec<DirKey> {
        let Some(root) = self.sysroot().filter(|_| !self.options.no_standard_headers) else {
            return Vec::new();
        };
        let own = [b"usr/include/", &multiarch(self.options)[..]].concat();
        [&b"usr/local/include"[..], &own, b"include", b"usr/include"]
            .map(|path| tree.dir(self.shell.dir, &[root, b"/", path].concat()))
            .into()
    }

    /// Where Fortran's `include` looks, or else the assembler's directives.
    fn own_dirs(
        &self,
        source: &[u8],
        language: Language,
        user: &[DirKey],
        tree: &mut dyn Tree,
    ) -> Vec<DirKey> {
        let mut dirs = Vec::new();
        let mut later = self.assembler_dirs;
        if language == Language::Fortran {
            dirs.push(tree.dir(self.shell.dir, split_path(source).0));
            later = &self.options.module_dirs;
        }
        dirs.extend(user);
        dirs.extend(later.iter().map(|path| tree.dir(self.shell.dir, path)));
        dirs
    }
}
