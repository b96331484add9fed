//! What the memory budget holds back, under `--explain`.

use super::target_name;
use super::voice::Voice;
use crate::views::output::size;
use mkpp_graph::{Graph, StepId};
use mkpp_runner::{Shortage, Stream};

pub(super) fn explain(voice: &mut Voice, graph: &Graph, step: StepId, shortage: Shortage) {
    if !(voice.settings.show.reasons || voice.settings.show.verbose) {
        return;
    }
    let [needed, in_use, budget] = [shortage.needed, shortage.in_use, shortage.budget].map(size);
    let cause = if shortage.needed > shortage.budget {
        format!("it needs {needed}, more than the budget of {budget}, and so runs alone")
    } else if shortage.in_use > shortage.budget {
        format!("running actions take {in_use}, more than the budget of {budget}")
    } else if shortage.needed > shortage.budget - shortage.in_use {
        format!("it needs {needed}, and running actions take {in_use} of the budget of {budget}")
    } else {
        format!("an action of another make has waited longer for the budget of {budget}")
    };
    let target = target_name(graph, step);
    let line = format!("holding back {target}, which is waiting for memory: {cause}");
    voice.say(graph, Stream::Out, line);
}
