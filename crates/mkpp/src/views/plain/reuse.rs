//! What the caches did for a build: reasons under `--explain`, and a last line on a terminal.

use super::target_name;
use super::voice::Voice;
use crate::views::tally::Tally;
use mkpp_graph::{Graph, StepId};
use mkpp_runner::{Reuse, Stream};

pub(super) fn explain(voice: &mut Voice, graph: &Graph, step: StepId, reuse: Reuse) {
    if !(voice.settings.show.reasons || voice.settings.show.verbose) {
        return;
    }
    let target = target_name(graph, step);
    let line = match reuse {
        // Otherwise its end says so.
        Reuse::Hit if voice.is_silent(graph) => format!("took {target} from the cache"),
        Reuse::Miss(reason) => format!("{target} is not in the cache because {reason}"),
        Reuse::Uncacheable(reason) | Reuse::NotStored(reason) => {
            format!("{target} is not cacheable because {reason}")
        }
        Reuse::NotSent(reason) => format!("{target} is not sent to the server because {reason}"),
        _ => return,
    };
    voice.say(graph, Stream::Out, line);
}

pub(super) fn sum_up(voice: &mut Voice, graph: &Graph, tally: Tally) {
    let Some(path) = &voice.settings.tally else {
        return;
    };
    if voice.settings.level > 0 {
        tally.hand_up(path);
    } else if let Some(line) = tally.line(path) {
        voice.say(graph, Stream::Out, line);
    }
}
