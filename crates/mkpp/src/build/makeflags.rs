//! The variables in which the GNU dialect shows its options to makefiles and sub-makes.

use crate::options::invocation::Invocation;
use bstr::ByteSlice;
use mkpp_graph::{Graph, MakefileId, escape_flag};
use mkpp_parser::{Dialect, parse_assignment};
use mkpp_vars::{Known, Layer, Origin, Value, Vars};

/// `-e` keeps a makefile from changing the variables that make sets for itself.
fn own_origin(invocation: &Invocation, usual: Origin) -> Origin {
    if invocation.graph.environment_overrides {
        Origin::EnvironmentOverride
    } else {
        usual
    }
}

/// The variables that tell a makefile how it was called, apart from the options.
pub(super) fn define_status(
    graph: &mut Graph,
    invocation: &Invocation,
    id: MakefileId,
    restarts: u32,
) {
    let inherited = own_origin(invocation, Origin::Environment);
    if invocation.variable("GNUMAKEFLAGS").is_some() {
        graph.set_environment(b"GNUMAKEFLAGS", Some(b""));
    }
    let scope = Layer::Makefile(graph.makefile(id).scope());
    let vars = &mut graph.vars;
    vars.define(
        Layer::Default,
        b"GNUMAKEFLAGS",
        Value::simple(""),
        inherited,
    );
    let level = Value::simple(invocation.graph.level.to_string());
    vars.define(Layer::Environment, b"MAKELEVEL", level, inherited);
    if restarts > 0 {
        let count = Value::simple(restarts.to_string());
        vars.define(
            Layer::Environment,
            b"MAKE_RESTARTS",
            count,
            Origin::Environment,
        );
    }
    if invocation.variable("SHELL").is_some() {
        let shell = vars.recursive(b"/bin/sh");
        vars.define(Layer::Default, b"SHELL", shell, Origin::File);
    }
    if invocation.graph.environment_overrides && invocation.variable("CURDIR").is_some() {
        let name = vars.names.intern(b"CURDIR");
        vars.set(scope, name, None);
    }
}

/// `MAKEOVERRIDES`: the command line's variables, as a sub-make is to read them.
pub(super) fn define_overrides(vars: &mut Vars, assignments: &[Vec<u8>]) {
    let mut typed: Vec<_> = vars.variables(Layer::CommandLine).collect();
    let place = |name| {
        assignments.iter().position(|word| {
            parse_assignment(word, Dialect::Gnu)
                .is_some_and(|typed| typed.name.raw() == vars.names.text(name))
        })
    };
    typed.sort_by_cached_key(|&(name, _)| std::cmp::Reverse((place(name), name)));
    let mut text = Vec::new();
    for (name, variable) in typed {
        let operator = if matches!(variable.value, Value::Simple(_)) {
            ":="
        } else {
            "="
        };
        let value = variable.value.raw();
        text.extend((!text.is_empty()).then_some(b' '));
        escape_flag(
            &[vars.names.text(name), operator.as_bytes(), value].concat(),
            &mut text,
        );
    }
    if !text.is_empty() {
        vars.define(
            Layer::Environment,
            b"MAKEOVERRIDES",
            Value::simple(text),
            Origin::Environment,
        );
    }
}

/// While the makefiles are read `MAKEFLAGS` holds only the plain flags; afterwards, with `jobs`,
/// everything.
pub(super) fn define_makeflags(
    graph: &mut Graph,
    invocation: &Invocation,
    id: MakefileId,
    jobs: Option<&str>,
) {
    let flags = invocation.makeflags(jobs);
    let dashed = if flags.first().is_none_or(|&first| first == b' ') {
        flags.trim_ascii_start().to_vec()
    } else {
        [b"-", &flags[..]].concat()
    };
    let mut text = [flags, invocation.evaluated_flags()]
        .concat()
        .replace("$", "$$");
    let (scope, is_posix) = (
        graph.makefile(id).scope(),
        graph.makefile(id).specials.is_posix(),
    );
    graph.set_environment(b"MFLAGS", Some(&dashed));
    let vars = &mut graph.vars;
    let overrides = vars.names.intern(b"MAKEOVERRIDES");
    let typed = vars
        .variables(Layer::Environment)
        .find(|(name, _)| *name == overrides);
    let assigned = vars
        .variables(Layer::Makefile(scope))
        .find(|(name, _)| *name == overrides);
    let is_emptied = assigned.is_some_and(|(_, variable)| variable.value.raw().is_empty());
    match typed.filter(|_| jobs.is_some()) {
        // POSIX does not let a makefile keep them from sub-makes.
        Some((_, typed)) if is_posix => {
            text.extend([b" -- ", &typed.value.raw().replace("$", "$$")[..]].concat())
        }
        Some(_) if !is_emptied => text.extend(b" -- $(MAKEOVERRIDES)"),
        _ => {}
    }
    let origin = own_origin(invocation, Origin::File);
    if !vars
        .variables(Layer::CommandLine)
        .any(|(name, _)| name == Known::MAKEFLAGS)
    {
        let value = vars.recursive(&text);
        // Being in the environment's layer is what exports it.
        vars.define(Layer::Environment, b"MAKEFLAGS", value.clone(), origin);
        vars.define(Layer::Makefile(scope), b"MAKEFLAGS", value, origin);
    }
}
