//! What the caches did for a build: reasons under `--explain`, and a last line on a terminal.

use super::target_name;
use super::voice::Voice;
use crate::views::output::count;
use mkpp_graph::{Graph, StepId};
use mkpp_runner::{Reuse, Stream};
use std::io::IsTerminal;

#[derive(Default, PartialEq, Eq)]
pub(super) struct Tally {
    hits: usize,
    misses: usize,
    uncacheable: usize,
}

impl Tally {
    pub(super) fn hear(&mut self, voice: &mut Voice, graph: &Graph, step: StepId, reuse: Reuse) {
        self.hits += usize::from(reuse == Reuse::Hit);
        self.misses += usize::from(matches!(reuse, Reuse::Miss(_)));
        self.uncacheable +=
            usize::from(matches!(reuse, Reuse::Uncacheable(_) | Reuse::NotStored(_)));
        let (what, reason) = match reuse {
            Reuse::Miss(reason) => ("is not in the cache", reason),
            Reuse::Uncacheable(reason) | Reuse::NotStored(reason) => ("is not cacheable", reason),
            Reuse::NotSent(reason) => ("is not sent to the server", reason),
            _ => return,
        };
        if voice.settings.show.reasons || voice.settings.show.verbose {
            let target = target_name(graph, step);
            voice.say(
                graph,
                Stream::Out,
                format_args!("{target} {what} because {reason}"),
            );
        }
    }

    pub(super) fn say(self, voice: &mut Voice, graph: &Graph) {
        let show = &voice.settings.show;
        if self == Self::default()
            || show.silent
            || show.no_summary
            || !std::io::stdout().is_terminal()
        {
            return;
        }
        let misses = if self.misses == 1 { "miss" } else { "misses" };
        let mut line = format!(
            "cache: {}, {} {misses}",
            count(self.hits, "hit"),
            self.misses
        );
        if self.uncacheable > 0 {
            line += &format!(", {} not cacheable", self.uncacheable);
        }
        voice.say(graph, Stream::Out, line);
    }
}
