//! A project's makefiles as text.

use crate::project::{Kind, Project, Rule, SCRIPT, SUB, TOOL, VARIABLES};

/// The goals that use the build that is there.
pub(crate) const USING_GOALS: [&str; 4] = ["install", "install-strip", "check", "test"];

fn names<'a>(rule: &Rule, paths: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<&str> = paths.into_iter().map(|path| rule.local(path)).collect();
    names.join(" ")
}

/// It ends in its target, by which its echo is known.
fn recipe(rule: &Rule) -> String {
    let value = rule
        .variable
        .map_or("0".into(), |index| format!("$({})", VARIABLES[index]));
    let reads = names(rule, &rule.reads);
    match rule.kind {
        Kind::Filter => format!("(echo {value}; cat {reads}) > $@"),
        Kind::Render | Kind::Bare => format!("render {value} {reads} > $@"),
        Kind::Stamp => format!("render {value} {reads} > /dev/null && touch $@"),
        Kind::Append => format!("(echo {value}; cat {reads}) >> $@"),
        Kind::InPlace => format!("sed -i '1s/.*/style {value}/' $@"),
        Kind::ReadOnly => format!("(echo {value}; cat {reads}) > $@ && chmod a-w $@"),
        Kind::Directory => format!("mkdir -m 7{value}5 $@"),
        Kind::LenientDirectory => format!("mkdir -p -m 7{value}5 $@ && touch $@"),
        Kind::Link => format!("ln -s release{value} $@"),
        Kind::Alias => "ln -sf $< $@".into(),
        Kind::Flag => format!("echo {value} | cmp -s - $@ || echo {value} > $@"),
        Kind::Compile => format!("gcc -DV={value} -c $< -o $@"),
        Kind::Program => format!("gcc -DV={value} {reads} -o $@"),
        Kind::Script => format!("sh {SCRIPT} {value} {reads} > $@"),
        Kind::Loader => format!("./{TOOL} {value} {reads} > $@"),
        Kind::Static => format!("static {value} {reads} > $@"),
        Kind::Dated => format!("(echo {value}; stat -Lc %.9Y {reads}; cat {reads}) > $@"),
    }
}

/// The line that gives the rule its target and prerequisites.
pub(crate) fn head(rule: &Rule) -> String {
    let mut line = format!(
        "{}: {}",
        rule.local(&rule.target),
        names(rule, rule.prerequisites())
    );
    if rule.kind == Kind::Flag {
        line += "FORCE";
    }
    if let Some(directory) = &rule.directory {
        line += &format!(" | {}", rule.local(directory));
    }
    line.trim_end().into()
}

pub(crate) fn assignment(project: &Project, variable: usize) -> String {
    format!("{} ?= {}", VARIABLES[variable], project.defaults[variable])
}

pub(crate) fn text(project: &Project, home: &str) -> String {
    let (own, others): (Vec<&Rule>, Vec<&Rule>) =
        project.rules.iter().partition(|rule| rule.home == home);
    let has_sub = home != SUB && !others.is_empty();
    let targets: Vec<&str> = own.iter().map(|rule| rule.local(&rule.target)).collect();
    let (targets, goals) = (targets.join(" "), USING_GOALS.join(" "));
    let mut lines: Vec<String> = (0..VARIABLES.len())
        .map(|variable| assignment(project, variable))
        .collect();
    lines.push(format!(".PHONY: all subdirs FORCE {goals}"));
    lines.push(format!("all: {targets}"));
    if has_sub && project.passes_goal_down {
        lines.push(format!("{goals}: {targets}\n\t@$(MAKE) -C sub $@"));
    } else {
        lines.push(format!("{goals}: all\n\t@echo using the build"));
    }
    if has_sub {
        lines.push("all: subdirs\nsubdirs:\n\t@$(MAKE) -C sub".into());
        for rule in others {
            lines.push(format!("{}: subdirs\n\t@:", rule.target));
        }
    }
    for rule in own {
        lines.push(format!("{}\n\t{}", head(rule), recipe(rule)));
    }
    lines.join("\n") + "\n"
}
