//! The normal form of a shared library: what a linker copies from it into a program.

use object::read::elf::{Dyn, FileHeader, Sym};
use object::{Endianness, FileKind, elf};

/// Appends the soname and the sorted exported symbols, or returns false if `source` is no ELF library.
pub fn shared_object(source: &[u8], out: &mut Vec<u8>) -> bool {
    let entries = match FileKind::parse(source) {
        Ok(FileKind::Elf32) => interface::<elf::FileHeader32<Endianness>>(source),
        Ok(FileKind::Elf64) => interface::<elf::FileHeader64<Endianness>>(source),
        _ => None,
    };
    let Some(mut entries) = entries else {
        return false;
    };
    entries.sort_unstable();
    out.extend(entries.into_iter().flatten());
    true
}

fn interface<Elf: FileHeader<Endian = Endianness>>(source: &[u8]) -> Option<Vec<Vec<u8>>> {
    let header = Elf::parse(source).ok()?;
    let endian = header.endian().ok()?;
    let sections = header.sections(endian, source).ok()?;
    let symbols = sections.symbols(endian, source, elf::SHT_DYNSYM).ok()?;
    let versions = sections.versions(endian, source).ok()?;
    let (dynamic, strings) = sections.dynamic(endian, source).ok()??;
    let strings = sections.strings(endian, source, strings).ok()?;

    let machine = format!(
        "machine {} {}\n",
        header.e_machine(endian),
        header.is_class_64()
    );
    let mut entries = vec![machine.into_bytes()];
    for entry in dynamic
        .iter()
        .filter(|entry| entry.tag32(endian) == Some(elf::DT_SONAME))
    {
        entries.push([b"soname ", entry.string(endian, strings).ok()?, b"\0\n"].concat());
    }
    for (index, symbol) in symbols.enumerate() {
        if symbol.is_undefined(endian) || symbol.is_local() {
            continue;
        }
        // A program reserves room for the data it imports, so the size of data is interface too.
        let is_code = matches!(symbol.st_type(), elf::STT_FUNC | elf::STT_GNU_IFUNC);
        let size: u64 = if is_code {
            0
        } else {
            symbol.st_size(endian).into()
        };
        let (mut version, mut hidden): (&[u8], bool) = (b"", false);
        if let Some(versions) = &versions {
            let number = versions.version_index(endian, index);
            hidden = number.is_hidden();
            version = versions
                .version(number)
                .ok()?
                .map_or(version, |found| found.name());
        }
        let name = symbols.symbol_name(endian, symbol).ok()?;
        let facts = format!(
            "\0{} {} {size} {hidden}\n",
            symbol.st_info(),
            symbol.st_visibility()
        );
        entries.push([b"symbol ", name, b"\0", version, facts.as_bytes()].concat());
    }
    Some(entries)
}

#[cfg(test)]
mod tests {
    use super::shared_object;

    #[cfg(target_os = "linux")]
    #[test]
    fn follows_the_interface_and_not_the_code() {
        let form = |code: &str, soname: &str| {
            let dir = tempfile::tempdir().unwrap();
            std::fs::write(dir.path().join("a.c"), code).unwrap();
            let status = std::process::Command::new("cc")
                .args([
                    "-shared",
                    "-fPIC",
                    "a.c",
                    "-o",
                    "a.so",
                    &format!("-Wl,-soname,{soname}"),
                ])
                .current_dir(&dir)
                .status();
            assert!(status.unwrap().success());
            let mut out = Vec::new();
            assert!(shared_object(
                &std::fs::read(dir.path().join("a.so")).unwrap(),
                &mut out
            ));
            out
        };
        let first = form("int d[2]; int f(int n) { return 1; }", "a");
        assert_eq!(
            first,
            form("int d[2]; int f(int n) { return n * n + 7; }", "a")
        );
        assert_ne!(first, form("int d[3]; int f(int n) { return 1; }", "a"));
        assert_ne!(first, form("int d[2]; int g(int n) { return 1; }", "a"));
        assert_ne!(first, form("int d[2]; int f(int n) { return 1; }", "b"));
    }

    #[test]
    fn rejects_other_files() {
        assert!(!shared_object(
            b"GROUP ( libc.so.6 libc_nonshared.a )",
            &mut Vec::new()
        ));
        assert!(!shared_object(
            b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\0",
            &mut Vec::new()
        ));
    }
}
