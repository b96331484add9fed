//! A small project of two directories, made from a seed.

use crate::dice::Dice;
use std::fmt;

/// The files that rules may start from, and one in how many projects lacks each.
const SOURCES: [(&str, u32); 7] = [
    ("h", u32::MAX),
    ("x.src", 30),
    ("y.src", 30),
    ("z.src", 8),
    ("sub/x.src", 30),
    ("sub/y.src", 8),
    ("sub/z.src", 8),
];

#[derive(Clone)]
pub(crate) struct Probe {
    pub(crate) seed: u64,
    /// The statements of `Makeppfile` and of `sub/Makeppfile`.
    pub(crate) makefiles: [Vec<String>; 2],
    pub(crate) sources: Vec<&'static str>,
    /// `NAME=value` words, for the environment and for the command line.
    pub(crate) environment: Option<String>,
    pub(crate) argument: Option<String>,
}

impl Probe {
    pub(crate) fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let is_about_rules = dice.one_in(2);
        let (statement, goal) = if is_about_rules {
            (["«rule»", "«rule-below»"], ["«goal»", ""])
        } else {
            (
                ["«statement»", "‹¦¦override ¦global ›«assignment»"],
                ["«showing»", "«showing-below»"],
            )
        };
        let counts = [2 + dice.below(6), dice.below(3)];
        let fill = |dice: &mut Dice, text: &str| dice.fill(text).replace('§', &seed.to_string());
        let mut makefiles: [Vec<String>; 2] = [0, 1].map(|index| {
            let statements = (0..counts[index]).map(|_| statement[index]);
            let all = [goal[index]].into_iter().chain(statements);
            all.map(|template| fill(dice, template)).collect()
        });
        // Otherwise the order of siblings would decide when the global variables change.
        if !is_about_rules {
            makefiles[0].push("load_makefile sub".into());
        }
        let mut setting = |value: &str| {
            (!is_about_rules && dice.one_in(5)).then(|| fill(dice, &format!("‹A¦B¦C›§={value}")))
        };
        let (environment, argument) = (setting("outer space"), setting("typed in"));
        let sources = SOURCES
            .iter()
            .filter(|(_, rarity)| is_about_rules && !dice.one_in(*rarity));
        Self {
            seed,
            makefiles,
            sources: sources.map(|&(name, _)| name).collect(),
            environment,
            argument,
        }
    }

    /// Each name with its content.
    pub(crate) fn files(&self) -> Vec<(&'static str, String)> {
        let makefile = |top: &str, statements: &[String]| {
            format!(
                "TOP := {top}\nLOG := {top}/.log\n{}\n",
                statements.join("\n")
            )
        };
        let [upper, lower] = &self.makefiles;
        let mut files = vec![
            ("Makeppfile", makefile(".", upper)),
            ("sub/Makeppfile", makefile("..", lower)),
        ];
        files.extend(self.sources.iter().map(|&name| (name, String::new())));
        files
    }

    /// The probes that lack one of its parts. The first statement of a makefile has the goal, and stays.
    pub(crate) fn smaller(&self) -> Vec<Self> {
        let mut all = Vec::new();
        let mut without = |cut: &dyn Fn(&mut Self)| {
            let mut copy = self.clone();
            cut(&mut copy);
            all.push(copy);
        };
        for (makefile, statements) in self.makefiles.iter().enumerate() {
            for index in 1..statements.len() {
                without(&|probe| drop(probe.makefiles[makefile].remove(index)));
            }
        }
        if self.environment.is_some() {
            without(&|probe| probe.environment = None);
        }
        if self.argument.is_some() {
            without(&|probe| probe.argument = None);
        }
        all
    }
}

/// The sections of a case file.
impl fmt::Display for Probe {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (name, text) in self.files() {
            write!(out, "-- {name} --\n{text}")?;
        }
        let [environment, argument] = [&self.environment, &self.argument]
            .map(|word| String::from_iter(word.iter().map(|word| format!(" '{word}'"))));
        writeln!(
            out,
            "-- script --\nenv{environment} mk -r{argument} all; sort .log"
        )
    }
}
