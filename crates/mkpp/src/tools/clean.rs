//! `--clean`: removes what mkpp built and nobody has changed since.

use crate::options::invocation::Invocation;
use crate::paths::{real_place, shown};
use crate::records::ledger::Ledger;
use crate::records::sweep::Sweep;
use crate::views::output::{count, tell};
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use mkpp_runner::Mode;
use std::fmt::Write;
use std::path::PathBuf;

pub(super) fn run(invocation: &Invocation) -> Result<u8> {
    let preview = match invocation.run.mode {
        Mode::Build => false,
        Mode::DryRun => true,
        _ => return Err(Error::plain("--clean cannot be combined with -q or -t")),
    };
    let (here, name) = (
        as_path(&invocation.goal_directory),
        &invocation.program.name,
    );
    let named = invocation
        .goals
        .iter()
        .map(|goal| real_place(as_path(&goal.path())));
    let mut places: Vec<PathBuf> = named.collect::<Result<_>>()?;
    if places.is_empty() {
        places.push(here.to_owned());
    }
    let mut ledger = Ledger::default();
    ledger.read_around(here);
    for place in &places {
        ledger.read_around(place);
        ledger.read_below(place);
    }
    let sweep = Sweep::plan(&ledger, |path, _| {
        places.iter().any(|place| path.starts_with(place))
    });
    let removed = if preview {
        sweep.doomed().collect()
    } else {
        let removed = sweep.carry_out(&mut ledger, name)?;
        ledger.remove_idle(&places);
        removed
    };
    let verb = if preview { "would remove" } else { "removed" };
    let mut text = String::new();
    for path in &removed {
        _ = writeln!(text, "{verb} {}", shown(here, path));
    }
    for path in &sweep.changed {
        _ = writeln!(
            text,
            "kept {}, which was changed after it was built",
            shown(here, path)
        );
    }
    _ = writeln!(text, "{name}: {verb} {}", count(removed.len(), "file"));
    if preview || !invocation.show.silent {
        tell(&text)?;
    }
    Ok(u8::from(removed.len() < sweep.doomed().count()))
}
