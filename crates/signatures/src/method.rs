//! The signature methods that a makefile can name, and what each takes of a given file.

use crate::{Basis, Kind, Stat};
use bstr::ByteSlice;
use fancy_regex::{BytesMode, Regex, RegexBuilder};

const C_SUFFIXES: [&str; 22] = [
    "c", "h", "cc", "hh", "cxx", "hxx", "cpp", "hpp", "c++", "h++", "C", "H", "CC", "CXX", "CPP",
    "moc", "idl", "x", "m", "mm", "cu", "cuh",
];

#[derive(Clone, Debug)]
pub struct Method {
    name: String,
    basis: Basis,
    /// Further files that count as C, and whether to match the whole path.
    more_c: Option<(Regex, bool)>,
}

impl std::hash::Hash for Method {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// How a rule uses one of its dependencies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Use {
    /// A compiler reads it as C, and nothing overrides that.
    pub c_source: bool,
    /// It is generated, but the action neither names it nor is found to read it.
    pub marker: bool,
    /// Line numbers do not count.
    pub flat: bool,
}

impl Method {
    pub fn parse(text: &[u8]) -> Result<Self, String> {
        let name = text.trim_ascii().to_str_lossy().into_owned();
        let (base, extension) = name.split_at(name.find(['.', '(']).unwrap_or(name.len()));
        let basis = match base.replace('-', "_").as_str() {
            "md5" | "sha256" | "content" => Basis::Content,
            "plain" => Basis::Plain,
            "C" | "c_compilation_md5" => Basis::C,
            "shared_object" => Basis::SharedObject,
            "xml" => Basis::Xml,
            "xml_space" => Basis::XmlSpace,
            _ => {
                return Err(format!(
                    "unknown signature method '{name}'; use md5, plain, C, shared_object, xml or xml_space"
                ));
            }
        };
        let expression = match extension.strip_prefix('.') {
            _ if extension.is_empty() => None,
            _ if !matches!(basis, Basis::C | Basis::SharedObject) => {
                return Err(format!("the signature method '{base}' takes no suffixes"));
            }
            Some(group) if group.starts_with('(') => Some(format!(r"\.{group}$")),
            Some(list) => Some(format!(
                r"\.({})$",
                list.split(',')
                    .map(fancy_regex::escape)
                    .collect::<Vec<_>>()
                    .join("|")
            )),
            None => Some(extension.to_owned()),
        };
        let compiled = expression
            .map(|text| {
                RegexBuilder::new(&text)
                    .bytes_mode(BytesMode::Ascii)
                    .build()
            })
            .transpose();
        let compiled =
            compiled.map_err(|error| format!("in the signature method '{name}': {error}"))?;
        let more_c = compiled.map(|regex| (regex, extension.contains('/')));
        Ok(Self {
            name,
            basis,
            more_c,
        })
    }

    /// What to sign of the file at `path`, under `method` if the makefile names one.
    pub fn basis(method: Option<&Self>, path: &[u8], stat: Option<Stat>, usage: Use) -> Basis {
        let Some(stat) = stat else {
            return Basis::Absent;
        };
        let c = if usage.flat { Basis::FlatC } else { Basis::C };
        let name = path.rsplit_once_str("/").map_or(path, |(_, name)| name);
        match method {
            _ if matches!(stat.kind, Kind::Directory | Kind::Special) => Basis::Present,
            None if stat.stamp.size == 0 || usage.marker => Basis::Dated,
            _ if usage.c_source => c,
            None => Basis::Content,
            Some(method) => match method.basis {
                Basis::SharedObject if is_shared_object(name) => Basis::SharedObject,
                Basis::C | Basis::SharedObject if method.is_c(path, name) => c,
                Basis::C | Basis::SharedObject => Basis::Content,
                other => other,
            },
        }
    }

    /// Whether it gives C files the signature `C`.
    pub fn covers_c(&self) -> bool {
        matches!(self.basis, Basis::C | Basis::SharedObject)
    }

    fn is_c(&self, path: &[u8], name: &[u8]) -> bool {
        let suffix = name.rsplit_once_str(".").map(|(_, suffix)| suffix);
        C_SUFFIXES
            .iter()
            .any(|known| Some(known.as_bytes()) == suffix)
            || self.more_c.as_ref().is_some_and(|(regex, whole)| {
                // A search that gives up leaves the file to the stricter signature.
                regex
                    .is_match(if *whole { path } else { name })
                    .unwrap_or(false)
            })
    }
}

fn is_shared_object(name: &[u8]) -> bool {
    name.ends_with(b".so") || name.contains_str(".so.")
}
