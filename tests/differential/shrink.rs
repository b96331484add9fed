//! Takes parts out of a trial for as long as the programs still differ on it.

use crate::bench::{Bench, Outcomes};
use crate::listed;
use crate::trial::Trial;

/// Removes the part of this number, or gives `None` if there are not so many.
type Cut = fn(&mut Trial, usize) -> Option<()>;

const CUTS: [Cut; 6] = [
    |trial, index| remove(&mut trial.statements, index),
    |trial, index| remove(&mut trial.runs, index),
    |trial, index| remove(&mut trial.environment, index),
    remove_argument,
    remove_line,
    |trial, index| remove(&mut trial.files, index),
];

fn remove<T>(list: &mut Vec<T>, index: usize) -> Option<()> {
    (index < list.len()).then(|| drop(list.remove(index)))
}

fn remove_argument(trial: &mut Trial, mut index: usize) -> Option<()> {
    for run in &mut trial.runs {
        if index < run.len() {
            return remove(run, index);
        }
        index -= run.len();
    }
    None
}

fn remove_line(trial: &mut Trial, index: usize) -> Option<()> {
    trial.statements = trial
        .statements
        .join("\n")
        .lines()
        .map(String::from)
        .collect();
    remove(&mut trial.statements, index)
}

pub(crate) fn shrink(bench: &Bench, mut trial: Trial, mut outcomes: Outcomes) -> (Trial, Outcomes) {
    for cut in CUTS {
        let mut index = 0;
        loop {
            let mut smaller = trial.clone();
            if cut(&mut smaller, index).is_none() {
                break;
            }
            let after = bench.run(&smaller);
            // A difference in how a build goes must not turn into one in the words of an error.
            if after.differ()
                && listed::excuse(&smaller, &after).is_none()
                && after.make.succeeded >= outcomes.make.succeeded
            {
                (trial, outcomes) = (smaller, after);
            } else {
                index += 1;
            }
        }
    }
    (trial, outcomes)
}
