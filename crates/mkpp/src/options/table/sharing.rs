//! Repositories, build caches and remote execution.

use super::setters::{push, set, text};
use crate::options::invocation::Invocation;
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Path, Text};
use crate::options::row::{Applied, Row};
use bstr::ByteSlice;
use mkpp_graph::{Repository, as_path};
use mkpp_parser::Dialect;

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "R",
        "repository",
        Text("[DIR=]TREE"),
        "Take missing files from TREE",
        repository,
    )
    .short_in(Dialect::Makepp),
    Row::new(
        "",
        "symlink-in-repository-as-file symlink-in-rep-as-file",
        Flag,
        "Link to a repository's links rather than copy them",
        |invocation, _| set(&mut invocation.graph.repository_links_as_files, true),
    )
    .inherited(),
    Row::new(
        "b",
        "build-cache",
        Path("DIR"),
        "Keep and look for outputs in the cache DIR",
        build_cache,
    )
    .short_in(Dialect::Makepp)
    .inherited(),
    Row::new(
        "",
        "no-populate-bc",
        Flag,
        "Only read caches",
        |invocation, _| set(&mut invocation.run.no_cache_writes, true),
    )
    .inherited(),
    Row::new(
        "",
        "populate-bc-only",
        Flag,
        "Only write caches",
        |invocation, _| set(&mut invocation.run.no_cache_reads, true),
    )
    .inherited(),
    Row::new(
        "",
        "md5-check-bc md5-bc",
        Flag,
        "Check the hash of what comes from a cache (always done)",
        |_, _| Ok(()),
    ),
    Row::new(
        "",
        "force-copy-from-bc",
        Flag,
        "Copy from the cache rather than link (always done)",
        |_, _| Ok(()),
    ),
    Row::new(
        "",
        "stop-on-race stop-race",
        Flag,
        "Fail on a damaged cache entry",
        |invocation, _| set(&mut invocation.run.stop_on_race, true),
    )
    .inherited(),
    Row::new(
        "",
        "remote-cache",
        Text("URL"),
        "Use a Remote Execution API server as a cache",
        |invocation, url| set(&mut invocation.remote.cache, Some(text(url))),
    )
    .inherited(),
    Row::new(
        "",
        "remote-read-only",
        Flag,
        "Store nothing in the remote cache",
        |invocation, _| set(&mut invocation.run.remote.read_only, true),
    )
    .inherited(),
    Row::new(
        "",
        "remote-exec",
        Text("URL"),
        "Run compiles, and rules marked :remote, on that server",
        |invocation, url| set(&mut invocation.remote.executor, Some(text(url))),
    )
    .inherited(),
    Row::new(
        "",
        "remote-instance",
        Text("NAME"),
        "The server's instance name",
        |invocation, name| set(&mut invocation.remote.options.instance, text(name)),
    )
    .inherited(),
    Row::new(
        "",
        "remote-platform",
        Text("NAME=VALUE"),
        "A platform property for remote actions",
        |invocation, value| {
            push(
                &mut invocation.remote.options.platform,
                pair(value, "remote-platform")?,
            )
        },
    )
    .inherited(),
    Row::new(
        "",
        "remote-header",
        Text("NAME=VALUE"),
        "A header for every request; sub-makes do not get it",
        |invocation, value| {
            push(
                &mut invocation.remote.options.headers,
                pair(value, "remote-header")?,
            )
        },
    ),
    Row::new(
        "",
        "remote-header-file",
        Path("FILE"),
        "Headers from FILE, one NAME=VALUE to a line",
        header_file,
    )
    .inherited(),
    Row::new(
        "",
        "remote-ca",
        Path("FILE"),
        "Trust the certificates in FILE",
        |invocation, file| {
            set(
                &mut invocation.remote.options.ca_certificate,
                Some(as_path(file).into()),
            )
        },
    )
    .inherited(),
    Row::new(
        "",
        "remote-client-cert",
        Path("FILE"),
        "The client's TLS certificate",
        |invocation, file| {
            let (certificate, _) = invocation
                .remote
                .options
                .client_identity
                .get_or_insert_default();
            set(certificate, as_path(file).into())
        },
    )
    .inherited(),
    Row::new(
        "",
        "remote-client-key",
        Path("FILE"),
        "The key of that certificate",
        |invocation, file| {
            let (_, key) = invocation
                .remote
                .options
                .client_identity
                .get_or_insert_default();
            set(key, as_path(file).into())
        },
    )
    .inherited(),
];

fn pair(value: &[u8], option: &str) -> Result<(String, String), Refusal> {
    let (name, value) = value
        .split_once_str("=")
        .ok_or_else(|| Refusal::request(format!("--{option} takes NAME=VALUE")))?;
    Ok((text(name), text(value)))
}

fn repository(invocation: &mut Invocation, value: &[u8]) -> Applied {
    let (at, source) = value.split_once_str("=").unwrap_or((b".", value));
    let (at, source) = (invocation.absolute(at), invocation.absolute(source));
    if !as_path(&source).is_dir() {
        return Err(Refusal::request(format!(
            "the repository {} is not a directory",
            source.as_bstr()
        )));
    }
    push(
        &mut invocation.graph.repositories,
        Repository { at, source },
    )
}

fn build_cache(invocation: &mut Invocation, dir: &[u8]) -> Applied {
    if !as_path(dir).is_dir() {
        return Err(Refusal::request(format!(
            "the build cache {} is not a directory",
            dir.as_bstr()
        )));
    }
    set(&mut invocation.graph.build_cache, Some(dir.to_vec()))
}

fn header_file(invocation: &mut Invocation, file: &[u8]) -> Applied {
    let content =
        std::fs::read(as_path(file)).map_err(|error| Refusal::unreadable(file, &error))?;
    for line in content
        .lines()
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
    {
        invocation
            .remote
            .options
            .headers
            .push(pair(line, "remote-header-file: each line")?);
    }
    Ok(())
}
