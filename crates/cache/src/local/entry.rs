//! The bytes of an entry. The crate's documentation defines them.

use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::layout::Version;
use crate::checksum::Checksummed;
use crate::error::Error;

const BUFFER_SIZE: usize = 128 * 1024;
/// Bounds on what a damaged entry can make us hold in memory.
const LONGEST_LINE: u64 = 128;
const LONGEST_PATH: u64 = 64 * 1024;

/// The first line, without its count.
fn title(version: Version, key: &str) -> String {
    format!("mkpp-cache {} {key} ", version as u8)
}

/// Writes the first line of an entry of `count` parts.
pub(super) fn start<'a>(
    file: &'a File,
    version: Version,
    key: &str,
    count: usize,
) -> io::Result<BufWriter<&'a File>> {
    let mut writer: BufWriter<&File> = BufWriter::with_capacity(BUFFER_SIZE, file);
    writeln!(writer, "{}{count}", title(version, key))?;
    Ok(writer)
}

/// Adds the file `source` under the name `path`, and returns its permissions.
pub(super) fn append(writer: &mut impl Write, path: &[u8], source: &Path) -> io::Result<u32> {
    let file: File = File::open(source)?;
    let before: Metadata = file.metadata()?;
    let heading: Heading = Heading {
        mode: before.mode() & 0o777,
        size: before.len(),
        path: path.to_vec(),
    };
    let mut content: Checksummed<_> = Checksummed::new(b"", &mut *writer);
    content.write_all(&heading.to_bytes())?;
    let copied: u64 = io::copy(
        &mut BufReader::with_capacity(BUFFER_SIZE, &file),
        &mut content,
    )?;
    if copied != heading.size || file.metadata()?.modified()? != before.modified()? {
        return Err(io::Error::other("it changed while it was being copied"));
    }
    let checksum: String = content.finish();
    writeln!(writer, "{checksum}")?;
    Ok(heading.mode)
}

/// Adds a part that is no file.
pub(super) fn append_text(writer: &mut impl Write, name: &[u8], text: &[u8]) -> io::Result<()> {
    let heading: Heading = Heading {
        mode: 0,
        size: text.len() as u64,
        path: name.to_vec(),
    };
    let mut content: Checksummed<_> = Checksummed::new(b"", &mut *writer);
    content.write_all(&heading.to_bytes())?;
    content.write_all(text)?;
    let checksum: String = content.finish();
    writeln!(writer, "{checksum}")
}

/// What comes before the content of one output.
pub(super) struct Heading {
    pub(super) mode: u32,
    size: u64,
    path: Vec<u8>,
}

impl Heading {
    fn to_bytes(&self) -> Vec<u8> {
        let numbers: String = format!("{:o} {} {}\n", self.mode, self.size, self.path.len());
        [numbers.as_bytes(), &self.path, b"\n"].concat()
    }
}

/// Why an entry could not be unpacked. Only `Damaged` is the entry's own fault.
pub(super) enum Fault {
    Damaged(&'static str),
    Io(io::Error),
    Output(Error),
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Fault::Io(cause)
    }
}

const GARBLED: Fault = Fault::Damaged("is cut short or garbled");

/// Reads an entry from front to back, trusting none of it.
pub(super) struct Reader<'a>(BufReader<&'a File>);

impl<'a> Reader<'a> {
    /// Reads the first line, and returns the number of parts too.
    pub(super) fn open(
        file: &'a File,
        version: Version,
        key: &str,
    ) -> Result<(Self, usize), Fault> {
        let mut reader: Self = Self(BufReader::with_capacity(BUFFER_SIZE, file));
        let count: usize = reader
            .line()?
            .strip_prefix(&title(version, key))
            .and_then(|count| count.parse().ok())
            .ok_or(Fault::Damaged("is not the entry that its name says"))?;
        Ok((reader, count))
    }

    pub(super) fn heading(&mut self) -> Result<Heading, Fault> {
        let Numbers {
            mode,
            size,
            path_length,
        } = parse_numbers(&self.line()?).ok_or(GARBLED)?;
        let mut path: Vec<u8> = Vec::new();
        self.0.by_ref().take(path_length).read_to_end(&mut path)?;
        if !self.line()?.is_empty() {
            return Err(GARBLED);
        }
        Ok(Heading { mode, size, path })
    }

    pub(super) fn heading_of(&mut self, path: &[u8]) -> Result<Heading, Fault> {
        Some(self.heading()?)
            .filter(|heading| heading.path == path)
            .ok_or(Fault::Damaged("holds another output"))
    }

    /// Copies the content that follows `heading`, then checks it.
    pub(super) fn content(
        &mut self,
        heading: &Heading,
        copy: &mut impl Write,
    ) -> Result<(), Fault> {
        let mut copy: Checksummed<_> = Checksummed::new(&heading.to_bytes(), copy);
        io::copy(&mut self.0.by_ref().take(heading.size), &mut copy)?;
        if self.line()? != copy.finish() {
            return Err(Fault::Damaged("does not match its checksum"));
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<(), Fault> {
        if self.0.fill_buf()?.is_empty() {
            Ok(())
        } else {
            Err(GARBLED)
        }
    }

    fn line(&mut self) -> Result<String, Fault> {
        let mut line: Vec<u8> = Vec::new();
        self.0
            .by_ref()
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)?;
        if line.pop() != Some(b'\n') {
            return Err(GARBLED);
        }
        String::from_utf8(line).map_err(|_| GARBLED)
    }
}

/// The first line of a heading.
struct Numbers {
    mode: u32,
    size: u64,
    path_length: u64,
}

fn parse_numbers(line: &str) -> Option<Numbers> {
    let (mode, rest): (&str, &str) = line.split_once(' ')?;
    let (size, length): (&str, &str) = rest.split_once(' ')?;
    Some(Numbers {
        mode: u32::from_str_radix(mode, 8)
            .ok()
            .filter(|mode| *mode <= 0o777)?,
        size: size.parse().ok()?,
        path_length: length
            .parse()
            .ok()
            .filter(|length| *length <= LONGEST_PATH)?,
    })
}
