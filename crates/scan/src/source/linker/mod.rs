//! The files that an input of the linker names.

mod script;

use bstr::ByteSlice;
use object::read::archive::ArchiveFile;
use object::read::elf::{Dyn, FileHeader};
use object::{Endianness, elf};

use crate::tree::{FileKey, Tree};

pub(crate) use script::Mention;

pub(crate) enum Contents {
    /// It names no other file, or belongs to the system.
    Whole,
    /// It may name others, but is damaged.
    Unreadable,
    Script(Vec<(Mention, Vec<u8>)>),
    /// The paths of its members, from its own directory.
    ThinArchive(Vec<Vec<u8>>),
    SharedLibrary {
        needed: Vec<Vec<u8>>,
        run_path: Vec<Vec<u8>>,
    },
}

impl Contents {
    /// Objects and ordinary archives are told by their first bytes, and read no further.
    pub(super) fn of(file: FileKey, tree: &mut dyn Tree) -> Self {
        let head = tree.head(file).unwrap_or_default();
        let parse: fn(&[u8]) -> Option<Self> = match &head[..] {
            [0x7f, b'E', b'L', b'F', class, ..] if is_shared(&head) => match *class {
                elf::ELFCLASS32 => shared_library::<elf::FileHeader32<Endianness>>,
                _ => shared_library::<elf::FileHeader64<Endianness>>,
            },
            _ if head.starts_with(b"!<thin>\n") => thin_archive,
            _ if head.is_empty() || head.starts_with(b"!<arch>\n") || head.contains(&0) => {
                return Self::Whole;
            }
            _ => |text| Some(Self::Script(script::mentions(text))),
        };
        let contents = tree.read(file).and_then(|bytes| parse(&bytes));
        contents.unwrap_or(Self::Unreadable)
    }
}

/// Whether an ELF header has the type `ET_DYN`, in either byte order.
fn is_shared(head: &[u8]) -> bool {
    matches!(head.get(16..18), Some([3, 0] | [0, 3]))
}

fn thin_archive(bytes: &[u8]) -> Option<Contents> {
    let members = ArchiveFile::parse(bytes).ok()?.members();
    let names = members.map(|member| Some(member.ok()?.name().to_vec()));
    names.collect::<Option<_>>().map(Contents::ThinArchive)
}

fn shared_library<Header: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> Option<Contents> {
    let header = Header::parse(bytes).ok()?;
    let endian = header.endian().ok()?;
    let sections = header.sections(endian, bytes).ok()?;
    let (entries, names) = sections.dynamic(endian, bytes).ok()??;
    let names = sections.strings(endian, bytes, names).ok()?;
    let (mut needed, mut run_path) = (Vec::new(), Vec::new());
    for entry in entries {
        match entry.tag32(endian) {
            Some(elf::DT_NEEDED) => needed.push(entry.string(endian, names).ok()?.to_vec()),
            Some(elf::DT_RUNPATH | elf::DT_RPATH) => {
                let dirs = entry.string(endian, names).ok()?.split_str(":");
                run_path.extend(dirs.map(<[u8]>::to_vec));
            }
            _ => {}
        }
    }
    Some(Contents::SharedLibrary { needed, run_path })
}
