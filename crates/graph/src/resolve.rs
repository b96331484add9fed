//! Finds the step that makes a file, and works out its values and inputs.

use crate::dialect::gnu::Names;
use crate::dialect::{DialectHost, makepp};
use crate::files::FileId;
use crate::model::{Edge, Needs, Resolved, StepId};
use mkpp_parser::Result;
use mkpp_vars::Known;
use smallvec::SmallVec;

/// The step that makes `file`, or `None` if it has no rule. `parent` is the step that needs it.
#[inline]
pub(crate) fn step_for(
    cx: &mut impl DialectHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    match cx.model().nodes.resolved(file) {
        Resolved::By(step) => Ok(Some(step)),
        Resolved::Source => Ok(None),
        Resolved::Unknown => resolve(cx, file, parent),
    }
}

fn resolve(
    cx: &mut impl DialectHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    let step = cx.dialect().find_step(cx, file, parent)?;
    cx.files_mut().check_listings()?;
    cx.model_mut()
        .nodes
        .resolve(file, step.map_or(Resolved::Source, Resolved::By));
    Ok(step)
}

/// Works out a step's values and inputs, once.
pub(crate) fn prepare(cx: &mut impl DialectHost, id: StepId, parent: Option<StepId>) -> Result<()> {
    let Some(stated) = cx.model_mut().steps[id].needs.take() else {
        return Ok(());
    };
    let parent = if cx.policy().inherits_target_values {
        parent
    } else {
        None
    };
    let values = cx.model().values_for(
        cx.files(),
        cx.variables(),
        cx.model().steps[id].target,
        parent,
    );
    cx.model_mut().steps[id].values = values;
    let mut inputs = Inputs { cx, id };
    // make's second expansion shows the recipe's own line what the other lines have listed.
    if inputs.cx.policy().has_second_expansion
        && matches!(stated.first(), Some(Needs::Later { .. }))
    {
        inputs.add_other_lines()?;
        let others = inputs.list().len();
        stated
            .iter()
            .try_for_each(|needs| inputs.add(needs, Line::ByName))?;
        inputs.list().rotate_left(others);
    } else {
        stated
            .iter()
            .try_for_each(|needs| inputs.add(needs, Line::ByName))?;
        inputs.add_other_lines()?;
    }
    inputs.add_extra_prerequisites()?;
    cx.files_mut().check_listings()
}

/// How a line of dependencies names its target.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    ByName,
    /// With a `%` among its dependencies, it counts only if the first of them is to be had.
    ByWildcard,
}

/// The inputs of one step, while they are gathered.
struct Inputs<'a, H> {
    cx: &'a mut H,
    id: StepId,
}

impl<H: DialectHost> Inputs<'_, H> {
    fn list(&mut self) -> &mut Vec<Edge> {
        &mut self.cx.model_mut().steps[self.id].inputs
    }

    /// The lines without actions for any of the outputs.
    fn add_other_lines(&mut self) -> Result<()> {
        for output in SmallVec::<[FileId; 2]>::from_slice(&self.cx.model().steps[self.id].outputs) {
            // Expanding one line may add or drop others.
            for index in 0..self.cx.model().nodes.extra_needs(output).len() {
                if let Some(needs) = self
                    .cx
                    .model()
                    .nodes
                    .extra_needs(output)
                    .get(index)
                    .cloned()
                {
                    self.add(&needs, Line::ByName)?;
                }
            }
            for needs in self
                .cx
                .model()
                .target_values
                .needs_for(self.cx.files(), output)
            {
                self.add(&needs, Line::ByWildcard)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, needs: &Needs, line: Line) -> Result<()> {
        let (text, makefile, stem) = match needs {
            Needs::Files(edges) => {
                let inputs = self.list();
                if inputs.is_empty() {
                    *inputs = edges.to_vec()
                } else {
                    inputs.extend_from_slice(edges)
                }
                return Ok(());
            }
            Needs::Later {
                text,
                makefile,
                stem,
            } => (text, *makefile, stem),
        };
        let cx = &mut *self.cx;
        let mut activation = cx.model().activation(self.id);
        if !cx.policy().has_second_expansion {
            activation.scope = cx.model().makefiles[makefile].scope;
            activation.frame = None;
        }
        let (edges, _) = cx.activated(makefile, activation, |cx| {
            let expanded = cx.expand(text)?;
            cx.dialect().edges(cx, &expanded, stem.as_deref())
        });
        let mut edges = edges.map_err(|error| error.or_at(text.span()))?;
        if line == Line::ByWildcard
            && stem.is_some()
            && text.raw().contains(&b'%')
            && let Some(first) = edges.first()
            && !makepp::has_rule(cx, first.file)?
            && !cx.tree().is_present(first.file)
        {
            return Ok(());
        }
        let step = &mut cx.model_mut().steps[self.id];
        if line == Line::ByWildcard || text.raw().contains(&b'*') {
            edges.retain(|edge| !step.outputs.contains(&edge.file));
        }
        if step.inputs.is_empty() {
            step.inputs = edges
        } else {
            step.inputs.extend(edges)
        }
        Ok(())
    }

    /// `.EXTRA_PREREQS`, which the automatic variables leave out, and which is not inherited.
    fn add_extra_prerequisites(&mut self) -> Result<()> {
        let (cx, id) = (&mut *self.cx, self.id);
        if !cx.policy().has_extra_prerequisites
            || !cx.variables().was_assigned(Known::EXTRA_PREREQS)
        {
            return Ok(());
        }
        let text = cx.within_step(id, |cx| {
            if cx.model().steps[id].values.inherited {
                cx.vars().active().frame = None;
            }
            cx.expander().setting(Known::EXTRA_PREREQS)
        })?;
        let edges = Names::of(cx.parts()).edges(&text, None, None);
        let step = &mut cx.model_mut().steps[id];
        if !edges.iter().any(|edge| edge.file == step.target) {
            step.inputs.extend(edges.into_iter().map(|edge| Edge {
                hidden: true,
                ..edge
            }));
        }
        Ok(())
    }
}
