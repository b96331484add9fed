//! makeppgraph: the dependencies that the records and the log tell of, as a picture.

mod formats;
mod picture;

use super::log_files::{log_option, log_paths, read_logs};
use super::options::{Options, flag, operands, valued};
use super::perl::{self, module_code, module_options};
use crate::paths::{current_directory, file_error};
use crate::records::logs::{entries, relative};
use crate::views::output::print;
use bstr::ByteSlice;
use clap::Command;
use globset::GlobBuilder;
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use picture::{Direction, Picture, Relation};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

fn command(name: &str) -> Command {
    let about = "Draw the dependencies of the last build, by default into log.udg for uDraw(Graph)";
    Command::new(name.to_owned())
        .about(about)
        .args(module_options())
        .args([
            operands(
                "PATTERN",
                "Draw only what leads to these files, or from them",
            ),
            log_option(),
            flag(
                'b',
                "because build-reasons",
                "Mark what caused each rebuild",
            ),
            flag(
                'D',
                "dependencies",
                "Draw dependencies; the default without -i",
            ),
            flag(
                'i',
                "includes",
                "Draw the headers that scanning found, from the source that was compiled",
            ),
            flag(
                'd',
                "down downwards",
                "With patterns: only what they depend on",
            ),
            flag(
                'u',
                "up upwards",
                "With patterns: only what depends on them",
            ),
            flag('g', "graphviz dot", "Write log.dot for Graphviz"),
            flag('h', "html", "Write log.html"),
            flag('t', "text", "Write log.txt"),
            valued('o', "output", "FILE", "Write to FILE; - is standard output"),
            flag('p', "plain", "Use no colours, styles or annotations"),
            flag(
                's',
                "separate-directions",
                "Draw two arrows in place of one with two heads",
            ),
            valued(
                'r',
                "rename",
                "PERL",
                "Rewrite each name in $_; see cwd, dir, home, suf and usr",
            ),
            valued(
                'm',
                "merge",
                "PERL",
                "Join a target in $_ and its dependency in $_[0]; see c2o, exe and x2",
            ),
        ])
}

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let Some(options) = Options::read(command(name), "MAKEPPGRAPHFLAGS", arguments)? else {
        return Ok(0);
    };
    let here = current_directory()?;
    let paths = log_paths(&options, &here)?;
    let logs = read_logs(&paths)?;
    let relations: &[Relation] = match (options.has("dependencies"), options.has("includes")) {
        (_, false) => &[Relation::Depends],
        (false, true) => &[Relation::Includes],
        (true, true) => &[Relation::Depends, Relation::Includes],
    };
    let mut picture = Picture::of(logs.iter().flat_map(|log| entries(log)), relations);
    if options.last("operands").is_some() {
        let directions: &[Direction] = match (options.has("up"), options.has("down")) {
            (true, false) => &[Direction::Up],
            (false, true) => &[Direction::Down],
            _ => &[Direction::Up, Direction::Down],
        };
        picture.keep_around(&matching(&picture, &options, &here)?, directions);
    }
    rewrite(&mut picture, &options, &here)?;
    if !options.has("because") {
        picture.forget_reasons();
    }
    let style = formats::Style {
        plain: options.has("plain"),
        separate_directions: options.has("separate-directions"),
    };
    let drawing = formats::Drawing::new(&picture, style);
    let (suffix, text) = match ["graphviz", "html", "text"].map(|format| options.has(format)) {
        [false, false, false] => ("udg", drawing.udg()),
        [true, false, false] => ("dot", drawing.dot()),
        [false, true, false] => ("html", drawing.html()),
        [false, false, true] => ("txt", drawing.text()),
        _ => return Err(Error::plain("only one of -g, -h and -t can be given")),
    };
    match options
        .last("output")
        .map_or_else(|| beside(&paths[0], suffix), PathBuf::from)
    {
        path if path == Path::new("-") => print(text),
        path => std::fs::write(&path, text)
            .map(|()| 0)
            .map_err(|error| file_error(&path, &error)),
    }
}

/// The picture of a log is named after it, but does not go into `.makepp`.
fn beside(log: &Path, suffix: &str) -> PathBuf {
    let outside = log
        .parent()
        .filter(|dir| dir.ends_with(SIDECAR_DIR))
        .and_then(Path::parent)
        .zip(log.file_name());
    match outside {
        Some((dir, name)) => dir.join(name).with_extension(suffix),
        None if log == Path::new("-") => log.to_owned(),
        None if log.extension().is_some_and(|extension| extension == suffix) => {
            log.with_extension(format!("{suffix}.{suffix}"))
        }
        None => log.with_extension(suffix),
    }
}

fn matching(picture: &Picture, options: &Options, here: &Path) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for pattern in options.all("operands") {
        let whole = Path::new(&globset::escape(&here.to_string_lossy())).join(pattern);
        let whole = mkpp_graph::tidy(whole.as_os_str().as_encoded_bytes());
        let glob = GlobBuilder::new(&whole.to_str_lossy())
            .literal_separator(true)
            .build();
        let glob = glob
            .map_err(|error| Error::plain(error.to_string()))?
            .compile_matcher();
        names.extend(
            picture
                .nodes
                .keys()
                .filter(|name| glob.is_match(name))
                .cloned(),
        );
    }
    if names.is_empty() {
        Err(Error::plain("no file of the last build matches"))
    } else {
        Ok(names)
    }
}

/// `--rename`, then `--merge`.
fn rewrite(picture: &mut Picture, options: &Options, here: &Path) -> Result<()> {
    let prelude = format!("{}\n{}", module_code(options), include_str!("rewrite.pl"));
    let text = |bytes: &[u8]| bytes.to_str_lossy().into_owned();
    if options.last("rename").is_none() {
        picture.rename(|name| relative(name, here, 0));
    }
    for code in options.all("rename") {
        let rows: Vec<Vec<&[u8]>> = picture
            .nodes
            .keys()
            .map(|name| vec![name.as_bytes()])
            .collect();
        let renamed = perl::apply(&prelude, code, &rows)?
            .into_iter()
            .map(|[name, _]| text(&name));
        let names: HashMap<String, String> = picture.nodes.keys().cloned().zip(renamed).collect();
        picture.rename(|name| names.get(name).cloned().unwrap_or_default());
    }
    for code in options.all("merge") {
        let rows: Vec<Vec<&[u8]>> = picture
            .edges
            .keys()
            .map(|(from, to, _)| vec![from.as_bytes(), to.as_bytes()])
            .collect();
        let mut names: HashMap<String, String> = HashMap::new();
        for ((from, to, _), [_, joined]) in picture
            .edges
            .keys()
            .zip(perl::apply(&prelude, code, &rows)?)
        {
            if !joined.is_empty() && !names.contains_key(from) && !names.contains_key(to) {
                names.extend([from, to].map(|name| (name.clone(), text(&joined))));
            }
        }
        picture.rename(|name| names.get(name).map_or(name, String::as_str).to_owned());
    }
    Ok(())
}
