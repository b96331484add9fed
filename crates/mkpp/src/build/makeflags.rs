//! The variables in which the GNU dialect shows its options to makefiles and sub-makes.

use crate::options::invocation::Invocation;
use bstr::ByteSlice;
use mkpp_graph::{Graph, MakefileId, escape_flag};
use mkpp_vars::{Known, Layer, Origin, Value, Vars};

/// `MAKEOVERRIDES`: the command line's variables, as a sub-make is to read them.
pub(super) fn define_overrides(vars: &mut Vars) {
    let mut typed: Vec<_> = vars.variables(Layer::CommandLine).collect();
    typed.sort_by_key(|&(name, _)| std::cmp::Reverse(name));
    let mut text = Vec::new();
    for (name, variable) in typed {
        let (operator, value) = match &variable.value {
            Value::Simple(value) => (":=", value.replace("$", "$$")),
            other => ("=", other.raw().to_vec()),
        };
        text.extend((!text.is_empty()).then_some(b' '));
        escape_flag(
            &[vars.names.text(name), operator.as_bytes(), &value].concat(),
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
    let overrides: &[u8] = if jobs.is_some() {
        b"$(if $(MAKEOVERRIDES), -- $(MAKEOVERRIDES))"
    } else {
        b""
    };
    let scope = graph.makefile(id).scope();
    graph.set_environment(b"MFLAGS", Some(&dashed));
    let vars = &mut graph.vars;
    if !vars
        .variables(Layer::CommandLine)
        .any(|(name, _)| name == Known::MAKEFLAGS)
    {
        let value = vars.recursive(&[&flags.replace("$", "$$")[..], overrides].concat());
        // Being in the environment's layer is what exports it.
        vars.define(
            Layer::Environment,
            b"MAKEFLAGS",
            value.clone(),
            Origin::File,
        );
        vars.define(Layer::Makefile(scope), b"MAKEFLAGS", value, Origin::File);
    }
}
