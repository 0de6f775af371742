//! Where in a workspace the plant or the controller is: in its own matrices, in a struct, or in an object.

use super::container::Workspace;
use super::names::{MODELS, OTHER_MODELS};
use super::paths::{self, Found};
use super::variable::{Item, Scope, Variable, names, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;

/// What is looked for.
pub(super) struct Quest {
    pub what: &'static str,
    /// The forms that it may take. Each lists the variables that it needs, and the first of those marks it.
    pub forms: &'static [&'static [&'static str]],
    /// What to save if none is found.
    pub cure: &'static str,
    /// Whether the options apply to its file.
    pub has_options: bool,
}

pub(super) const PLANT: Quest = Quest {
    what: "plant",
    forms: &[&["A", "B|B2|Bu", "C|C2|Cy"], &["num", "den"], &["stiffness", "mass", "B", "C"]],
    cure: "the matrices as A, B and C, or those of a second-order model as mass, damping, stiffness, B and C",
    has_options: true,
};
pub(super) const GAIN: Quest =
    Quest { what: "controller", forms: &[&["K"]], cure: "the gain as K", has_options: false };

/// The answer.
pub(super) enum Place<'v> {
    /// The variables of the workspace or of a struct.
    Matrices(&'v [Variable]),
    Object(Found<'v>),
}

pub(super) fn is_model(variable: &Variable) -> bool {
    matches!(&variable.item, Item::Object { class, .. } if MODELS.contains(&class.as_str()) || OTHER_MODELS.contains(&class.as_str()))
}

impl Quest {
    /// The variables, decoded as far as need be. Objects and cells may be large, so they are opened only if no
    /// matrices serve.
    pub fn variables(&self, reader: &mut Reader, workspace: &Workspace) -> Parsed<Vec<Variable>> {
        if reader.options.variable.is_none() && !workspace.is_script() {
            let all = workspace.variables(reader, Scope::Matrices)?;
            let may_hide =
                |own: &Variable| own.shape.is_none() && !matches!(own.item, Item::Struct(_) | Item::Text(_));
            if self.is_whole(reader, &all)
                || !self.structs(reader, &all, "").is_empty()
                || paths::search(reader, &all, "", &may_hide).is_empty()
            {
                return Ok(all);
            }
        }
        workspace.variables(reader, Scope::Models)
    }

    /// Whether these variables have all the parts of one form.
    fn is_whole(&self, reader: &Reader, variables: &[Variable]) -> bool {
        let has = |key: &&str| key.split('|').any(|name| has_matrix(reader, variables, name, false));
        self.forms.iter().any(|form| form.iter().all(has))
    }

    pub fn structs<'v>(&self, reader: &Reader, variables: &'v [Variable], path: &str) -> Vec<Found<'v>> {
        paths::search(reader, variables, path, &|own| self.is_whole(reader, own.item.members()))
    }

    /// In a saved workspace, matrices that are at hand serve whatever objects there are. In a script they are one
    /// choice among the models.
    pub fn locate<'v>(&self, reader: &mut Reader, all: &'v [Variable], is_script: bool) -> Parsed<Place<'v>> {
        let (variables, path) = match paths::picked(reader, all)? {
            Some(found) if self.is_mark(found.variable) => return Ok(Place::Matrices(found.beside)),
            Some(found) if found.variable.item.members().is_empty() => return Ok(Place::Object(found)),
            Some(found) => (found.variable.item.members(), found.path),
            None => (all, String::new()),
        };
        let models = paths::search(reader, variables, &path, &is_model);
        let mut choices = if self.is_whole(reader, variables) && self.is_marked_in(reader, variables, &path) {
            if !is_script || models.is_empty() {
                self.mention(reader, &models);
                return Ok(Place::Matrices(variables));
            }
            let mut marks = paths::search(reader, variables, &path, &|own| self.is_mark(own));
            marks.truncate(1);
            marks
        } else {
            self.structs(reader, variables, &path)
        };
        if is_script || choices.is_empty() || choices.iter().any(|own| own.path.contains(['{', '('])) {
            choices.extend(models.iter().cloned());
        }
        match &choices[..] {
            [] => self.incomplete(reader, variables, &path).map(Place::Matrices),
            [only] if is_model(only.variable) => {
                self.tell(reader, "", only, all);
                Ok(Place::Object(only.clone()))
            }
            [only] => {
                self.tell(reader, "the struct ", only, all);
                self.mention(reader, &models);
                Ok(Place::Matrices(only.variable.item.members()))
            }
            [first, ..] => Err(self.several(&choices, first)),
        }
    }

    /// Whether it is a matrix such as `A`, whose name stands for all those of its form.
    fn is_mark(&self, variable: &Variable) -> bool {
        let is_matrix = !matches!(variable.item, Item::Struct(_) | Item::Object { .. });
        is_matrix && self.forms.iter().any(|form| form[0].eq_ignore_ascii_case(&variable.name))
    }

    /// A stray `a`, `b` and `c` beside a struct that has `A` are not the plant.
    fn is_marked_in(&self, reader: &Reader, variables: &[Variable], path: &str) -> bool {
        let is_exact =
            |own: &[Variable]| self.forms.iter().any(|form| has_matrix(reader, own, form[0], true));
        is_exact(variables)
            || paths::search(reader, variables, path, &|own| is_exact(own.item.members())).is_empty()
    }

    /// The variables that have a part of a plant, so that the message can name what is missing.
    fn incomplete<'v>(
        &self,
        reader: &Reader,
        variables: &'v [Variable],
        path: &str,
    ) -> Parsed<&'v [Variable]> {
        let is_marked =
            |own: &[Variable]| self.forms.iter().any(|form| has_matrix(reader, own, form[0], false));
        if is_marked(variables) {
            return Ok(variables);
        }
        let marked = paths::search(reader, variables, path, &|own| is_marked(own.item.members()));
        marked
            .first()
            .map(|found| found.variable.item.members())
            .ok_or_else(|| self.nothing(reader, variables, path))
    }

    fn nothing(&self, reader: &Reader, variables: &[Variable], path: &str) -> Fault {
        let is_closed =
            |own: &Variable| own.shape.is_none() && matches!(own.item, Item::LargeStruct | Item::Broken(_));
        match paths::search(reader, variables, path, &is_closed).first() {
            Some(Found { path, variable: Variable { item: Item::Broken(fault), .. }, .. }) => {
                fault.copy().within(path)
            }
            Some(found) => paths::too_large(&found.path),
            None if variables.is_empty() => Fault::new("the workspace is empty"),
            None => Fault::new(format!(
                "it holds no {}: there is no `{}`, and no ss, tf or zpk object, among {}; save {}",
                self.what,
                self.forms[0][0],
                names(variables.iter()),
                self.cure
            )),
        }
    }

    fn several(&self, choices: &[Found], first: &Found) -> Fault {
        let cure = match self.has_options {
            true => format!("pick one, as with {}", paths::option(first)),
            false => format!(
                "save one alone, or pick an object in a file with `feedback` and `controller: {{file: FILE, variable: '{}'}}`",
                first.path
            ),
        };
        Fault::new(format!("it holds several models: {}; {cure}", paths::listed(choices)))
    }

    fn tell(&self, reader: &mut Reader, kind: &str, source: &Found, all: &[Variable]) {
        let head = source.path.split(['.', '{', '(']).next();
        let others = Some(names(all.iter().filter(|other| Some(shown(&other.name).as_str()) != head)));
        let skipped = others.filter(|list| !list.is_empty()).map(|list| format!(", and skipped {list}"));
        if skipped.is_some() || head != Some(&source.path) || !kind.is_empty() {
            reader.note(&format!(
                "took the {} from {kind}{}{}",
                self.what,
                source.path,
                skipped.unwrap_or_default()
            ));
        }
    }

    fn mention(&self, reader: &mut Reader, models: &[Found]) {
        if let Some(first) = models.first().filter(|_| self.has_options) {
            let (all, option) = (paths::listed(models), paths::option(first));
            reader.note(&format!("took the matrices, and not {all}; to take an object, pass {option}"));
        }
    }
}

fn has_matrix(reader: &Reader, variables: &[Variable], name: &str, is_exact: bool) -> bool {
    variables.iter().any(|own| {
        (own.name == name || !is_exact && own.name.eq_ignore_ascii_case(name))
            && !reader.options.ignores(&own.name)
            && !matches!(own.item, Item::Struct(_) | Item::LargeStruct | Item::Object { .. })
    })
}
