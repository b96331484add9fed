//! Puts the lines of all makes together into the data of the page.

use super::headers::{self, Cost};
use super::transcript::{CacheResult, Caller, Compiles, End, Finish, Line, News, Start};
use crate::views::output::date;
use serde::Serialize;
use std::collections::HashMap;

/// Times are milliseconds since the build began. Paths start from its directory if they are below it.
#[derive(Default, Serialize)]
pub(super) struct Story {
    version: &'static str,
    directory: String,
    goals: Vec<String>,
    began: String,
    length: f64,
    critical_time: f64,
    /// How many may run at once, if there is a known limit.
    slots: Option<usize>,
    succeeded: bool,
    up_to_date: usize,
    budget: Option<u64>,
    problems: Vec<String>,
    /// In the order of their starts.
    actions: Vec<Action>,
    headers: Vec<Cost>,
}

#[derive(Serialize)]
struct Action {
    #[serde(flatten)]
    start: Start,
    #[serde(flatten)]
    finish: Finish,
    cache: Option<CacheResult>,
    from: f64,
    /// `None` if its make was killed.
    to: Option<f64>,
    /// That of its make.
    directory: String,
    /// The index of the action that has started its make.
    caller: Option<usize>,
    /// Its time is that of other actions, and it holds no job slot meanwhile.
    calls_make: bool,
    critical: bool,
}

struct Make {
    directory: String,
    caller: Option<usize>,
    /// The index of each step's latest action.
    actions: HashMap<u32, usize>,
}

#[derive(Default)]
struct Teller {
    story: Story,
    began: i64,
    makes: HashMap<u64, Make>,
    compiles: Vec<Compiles>,
}

impl Story {
    /// Of the make `root`, and of those below it.
    pub(super) fn of(root: u64, lines: impl Iterator<Item = Line>) -> Self {
        let mut teller = Teller::default();
        lines.for_each(|line| teller.take(root, line));
        let Teller {
            mut story,
            compiles,
            ..
        } = teller;
        story.version = env!("CARGO_PKG_VERSION");
        story.headers = headers::costliest(&compiles, &story.directory);
        for cost in &mut story.headers {
            cost.header = below(&story.directory, &cost.header);
        }
        // A sub-make's critical path is part of the build's only if its caller is.
        for index in 0..story.actions.len() {
            if let Some(caller) = story.actions[index].caller {
                story.actions[index].critical &= story.actions[caller].critical;
            }
        }
        story.critical_time = story.time_on_critical_path();
        story
    }

    /// A caller's time holds its own work, its sub-makes' waits, and their actions, which count once.
    fn time_on_critical_path(&self) -> f64 {
        let (mut time, mut reached) = (0.0, 0.0_f64);
        for action in self.actions.iter().filter(|action| action.critical) {
            let from = action.from.max(reached);
            reached = action.to.unwrap_or(self.length).max(from);
            time += reached - from;
        }
        time
    }
}

fn below(directory: &str, path: &str) -> String {
    match path.strip_prefix(directory.trim_end_matches('/')) {
        Some("" | "/") => ".".into(),
        Some(rest) if rest.starts_with('/') => rest[1..].into(),
        _ => path.into(),
    }
}

impl Teller {
    fn take(&mut self, root: u64, Line { make: id, at, news }: Line) {
        if let News::Began {
            directory,
            goals,
            caller,
        } = news
        {
            if id == root {
                self.began = at;
                (self.story.began, self.story.goals) = (date(at), goals);
                self.story.directory.clone_from(&directory);
            }
            return self.admit(id, &directory, caller.filter(|_| id != root), id == root);
        }
        let (story, Some(make)) = (&mut self.story, self.makes.get_mut(&id)) else {
            return;
        };
        let moment = (at.saturating_sub(self.began).max(0) / 1000) as f64 / 1000.0;
        story.length = story.length.max(moment);
        let index = |step: u32| make.actions.get(&step).copied();
        match news {
            News::Started(step, mut start) => {
                start.target = below(&story.directory, &start.target);
                make.actions.insert(step, story.actions.len());
                story.actions.push(Action {
                    start,
                    finish: Finish::default(),
                    cache: None,
                    from: moment,
                    to: None,
                    directory: make.directory.clone(),
                    caller: make.caller,
                    calls_make: false,
                    critical: false,
                });
            }
            News::Finished(step, mut finish) => {
                if let Some(action) = index(step).map(|index| &mut story.actions[index]) {
                    // Its sub-makes have told of that, and only they know their secrets.
                    if action.calls_make {
                        finish.output.clear();
                    }
                    (action.finish, action.to) = (finish, Some(moment));
                }
            }
            News::Cache(step, cache) => {
                if let Some(index) = index(step) {
                    story.actions[index].cache = Some(cache);
                }
            }
            News::HandedOver(step) => {
                if let Some(index) = index(step) {
                    story.actions[index].calls_make = true;
                }
            }
            News::Critical(steps) => {
                for index in steps.into_iter().filter_map(index) {
                    story.actions[index].critical = make.caller.is_some() || id == root;
                }
            }
            News::Problem(message) if make.directory == "." => story.problems.push(message),
            News::Problem(message) => {
                (story.problems).push(format!("in {}: {message}", make.directory))
            }
            News::Ended(End {
                succeeded,
                up_to_date,
                budget,
                slots,
                compiles,
            }) => {
                story.succeeded = succeeded && id == root;
                if id == root {
                    story.slots = slots;
                }
                story.up_to_date += up_to_date;
                story.budget = budget.or(story.budget);
                self.compiles.push(compiles);
            }
            News::Began { .. } => {}
        }
    }

    fn admit(&mut self, id: u64, directory: &str, caller: Option<Caller>, is_root: bool) {
        let above = caller.and_then(|caller| self.makes.get(&caller.make));
        let action = above.zip(caller.and_then(|caller| caller.step));
        let action = action.and_then(|(above, step)| above.actions.get(&step).copied());
        if above.is_none() && !is_root {
            return;
        }
        if let Some(index) = action {
            self.story.actions[index].calls_make = true;
        }
        let make = Make {
            directory: below(&self.story.directory, directory),
            caller: action,
            actions: HashMap::new(),
        };
        self.makes.insert(id, make);
    }
}
