//! A random project: libraries in directories of their own, and the files that a user would write.

use crate::makefiles;
use fastrand::Rng;
use std::collections::BTreeMap;

/// `include/` always has `h0.h` up to this number. Each includes only later ones.
pub(crate) const HEADERS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dialect {
    Makepp,
    Gnu,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Library {
    pub(crate) dir: String,
    pub(crate) flags: String,
    /// The compiler's depfiles are read, so that the scanner is not on its own.
    pub(crate) depfiles: bool,
    /// GNU: built by a sub-make. makepp: its members are `*.o`, whether or not they exist yet.
    pub(crate) other_style: bool,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Project {
    pub(crate) dialect: Dialect,
    pub(crate) libraries: Vec<Library>,
    /// Everything but the makefiles, by path.
    pub(crate) sources: BTreeMap<String, String>,
    /// Given on the command line.
    pub(crate) common_flags: String,
}

impl Project {
    pub(crate) fn random(dialect: Dialect, rng: &mut Rng) -> Self {
        let mut sources = BTreeMap::new();
        for header in 0..HEADERS {
            sources.insert(format!("include/h{header}.h"), c_text(header + 1, rng));
        }
        sources.insert("main.c".into(), c_text(0, rng));
        for data in [
            "config.in",
            "vendor/bundle",
            "override/README",
            "gen/README",
        ] {
            sources.insert(data.into(), value_line(rng));
        }
        let mut libraries = Vec::new();
        for dir in ["core", "net", "net/tls"]
            .into_iter()
            .take(rng.usize(2..=3))
        {
            for source in 0..rng.usize(1..=3) {
                sources.insert(format!("{dir}/s{source}.c"), c_text(0, rng));
            }
            let (depfiles, other_style) = (rng.bool(), rng.bool());
            libraries.push(Library {
                dir: dir.into(),
                flags: flags(rng),
                depfiles,
                other_style,
            });
        }
        Self {
            dialect,
            libraries,
            sources,
            common_flags: flags(rng),
        }
    }

    /// All that a fresh checkout would hold.
    pub(crate) fn files(&self) -> BTreeMap<String, String> {
        self.sources
            .clone()
            .into_iter()
            .chain(makefiles::of(self))
            .collect()
    }

    pub(crate) fn sources_in(&self, dir: &str) -> Vec<String> {
        let is_here = |path: &&String| {
            path.rsplit_once('/')
                .is_some_and(|(parent, _)| parent == dir)
        };
        self.sources
            .keys()
            .filter(is_here)
            .filter(|path| path.ends_with(".c"))
            .cloned()
            .collect()
    }
}

/// There are few values, so that files and flags often return to what they once were.
pub(crate) fn value_line(rng: &mut Rng) -> String {
    format!("int value = {};\n", rng.u8(0..4))
}

pub(crate) fn flags(rng: &mut Rng) -> String {
    format!(
        "-DLEVEL={}{}",
        rng.u8(0..3),
        if rng.bool() { " -DFEATURE" } else { "" }
    )
}

/// C text that may include the generated header, and the numbered ones from `first_header` on.
pub(crate) fn c_text(first_header: usize, rng: &mut Rng) -> String {
    let mut text = String::new();
    let names = (first_header..HEADERS)
        .map(|number| format!("h{number}.h"))
        .chain(["config.h".into()]);
    for name in names {
        match rng.u8(0..9) {
            0 => text += &format!("#include \"{name}\"\n"),
            1 => text += &format!("#include <{name}>\n"),
            2 => text += &format!("#ifdef FEATURE\n#include \"{name}\"\n#endif\n"),
            _ => {}
        }
    }
    text + &value_line(rng)
}
