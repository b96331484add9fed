//! Random choices, and templates that are filled in by them.

use crate::{rules, text};

pub(crate) struct Dice(fastrand::Rng);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub(crate) fn below(&mut self, limit: u32) -> u32 {
        self.0.u32(..limit)
    }

    pub(crate) fn one_in(&mut self, count: u32) -> bool {
        self.below(count) == 0
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    /// Replaces each `«name»` with one of the choices of that name, and each `‹a¦b›` with `a` or `b`.
    pub(crate) fn fill(&mut self, mut template: &str) -> String {
        let mut filled = String::new();
        while let Some(at) = template.find(['«', '‹']) {
            filled += &template[..at];
            let (inside, rest);
            let choice = if let Some(open) = template[at..].strip_prefix('«') {
                (inside, rest) = open.split_once('»').unwrap();
                let choices = rules::choices(inside).or_else(|| text::choices(inside));
                self.pick(choices.unwrap_or_else(|| panic!("no choices for {inside}")))
            } else {
                (inside, rest) = template[at + '‹'.len_utf8()..].split_once('›').unwrap();
                self.pick(&Vec::from_iter(inside.split('¦')))
            };
            filled += &self.fill(choice);
            template = rest;
        }
        filled + template
    }
}
