//! The `--log` of makepplog and makeppgraph.

use super::options::{Options, valued};
use crate::paths::file_error;
use crate::records::logs::nearest_log;
use crate::views::log::LOG_NAME;
use clap::Arg;
use mkpp_parser::{Error, Result};
use mkpp_signatures::SIDECAR_DIR;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(super) fn log_option() -> Arg {
    valued(
        'l',
        "log log-file",
        "FILE",
        "Read this log, or the one in this directory; - is standard input",
    )
}

/// The logs that the options name, or else the nearest.
pub(super) fn log_paths(options: &Options, here: &Path) -> Result<Vec<PathBuf>> {
    let within = |path: PathBuf| {
        let places = [path.join(SIDECAR_DIR).join(LOG_NAME), path.join(LOG_NAME)];
        places
            .into_iter()
            .find(|place| place.is_file())
            .unwrap_or(path)
    };
    let named: Vec<PathBuf> = options.all("log").map(PathBuf::from).map(within).collect();
    if named.is_empty() {
        Ok(vec![nearest_log(here)?])
    } else {
        Ok(named)
    }
}

pub(super) fn read_logs(paths: &[PathBuf]) -> Result<Vec<Vec<u8>>> {
    paths.iter().map(|path| read_log(path)).collect()
}

fn read_log(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let read = if path == Path::new("-") {
        io::stdin().read_to_end(&mut text)
    } else {
        File::open(path).and_then(|mut file| file.read_to_end(&mut text))
    };
    read.map_err(|error| file_error(path, &error))?;
    if !text.is_empty() && !text.starts_with(b"{") {
        return Err(Error::plain(format!(
            "{} is not a log of mkpp",
            path.display()
        )));
    }
    Ok(text)
}
