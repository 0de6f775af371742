//! Where in a workspace the plant or the controller is: in its own matrices, in a struct, or in an object.

use super::container::Workspace;
use super::forms::{self, has_parameters, is_scalar, is_small_letter};
use super::modelica;
use super::names::{MODELS, OTHER_MODELS, UNREAD_MODEL};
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
    /// The variables of the workspace or of a struct, and the one such as `A` that marks their form.
    Matrices(&'v [Variable], &'v Variable),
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

    /// The marks of the forms whose parts are all among these variables.
    fn complete<'v>(&self, reader: &Reader, variables: &'v [Variable]) -> Vec<&'v Variable> {
        let parts = parts(reader, variables);
        let has = |key: &&str| key.split('|').any(|name| named(&parts, name).is_some());
        self.forms
            .iter()
            .filter(|form| form.iter().all(has))
            .filter_map(|form| named(&parts, form[0]))
            .collect()
    }

    /// The marks that are there, whether or not their forms are complete.
    fn marks<'v>(&self, reader: &Reader, variables: &'v [Variable]) -> Vec<&'v Variable> {
        let parts = parts(reader, variables);
        self.forms.iter().filter_map(|form| named(&parts, form[0])).collect()
    }

    fn is_whole(&self, reader: &Reader, variables: &[Variable]) -> bool {
        !self.complete(reader, variables).is_empty()
    }

    /// The marks of the complete forms that the user must choose among. A single number comes last, since it is the
    /// least likely to be meant.
    fn rivals<'v>(&self, reader: &Reader, variables: &'v [Variable], is_script: bool) -> Vec<&'v Variable> {
        let mut marks = self.complete(reader, variables);
        if !is_script && marks.iter().skip(1).all(|rival| forms::outranks(marks[0], rival, variables)) {
            marks.truncate(1);
        }
        marks.sort_by_key(|mark| mark.key() == "A" && is_scalar(mark));
        marks
    }

    /// The plant in the variables at `path`, of which one form at least is complete.
    fn matrices<'v>(
        &self,
        reader: &mut Reader,
        variables: &'v [Variable],
        path: &str,
        is_script: bool,
    ) -> Parsed<Place<'v>> {
        let found = |mark| paths::found(variables, path, mark);
        let rivals: Vec<_> = self.rivals(reader, variables, is_script).into_iter().map(found).collect();
        let [only] = &rivals[..] else { return Err(self.several(&rivals)) };
        let complete = self.complete(reader, variables);
        if let Some(other) = complete.get(1).map(|mark| found(mark)) {
            let (taken, option) = (&only.path, paths::option(&other));
            reader.note(&format!(
                "took the plant of {taken}, and not that of {}; to take that, pass {option}",
                other.path
            ));
        }
        // An `A` that lacks a part is reported, not passed over.
        let first =
            self.marks(reader, variables).into_iter().find(|mark| mark.key() == "A" && !is_scalar(mark));
        Ok(Place::Matrices(variables, first.unwrap_or(only.variable)))
    }

    pub fn structs<'v>(&self, reader: &Reader, variables: &'v [Variable], path: &str) -> Vec<Found<'v>> {
        paths::search(reader, variables, path, &|own| self.is_whole(reader, own.item.members()))
    }

    /// In a saved workspace, matrices that are at hand serve whatever objects there are. In a script they are one
    /// choice among the models.
    pub fn locate<'v>(&self, reader: &mut Reader, all: &'v [Variable], is_script: bool) -> Parsed<Place<'v>> {
        let (variables, path) = match paths::picked(reader, all)? {
            Some(found) if self.is_mark(found.variable) => {
                return Ok(Place::Matrices(found.beside, found.variable));
            }
            Some(found) if found.variable.item.members().is_empty() => return Ok(Place::Object(found)),
            Some(found) => (found.variable.item.members(), found.path),
            None => (all, String::new()),
        };
        let models = paths::search(reader, variables, &path, &is_model);
        let mut choices = if self.is_whole(reader, variables) && self.is_marked_in(reader, variables, &path) {
            if !is_script || models.is_empty() {
                self.mention(reader, &models);
                return self.matrices(reader, variables, &path, is_script);
            }
            let marks = self.rivals(reader, variables, is_script);
            marks.into_iter().map(|mark| paths::found(variables, &path, mark)).collect()
        } else {
            self.structs(reader, variables, &path)
        };
        if is_script && variables.len() > 1 {
            // A struct of the numbers `a`, `b` and `c` holds the parameters of what stands beside it.
            let is_number = |mark: &&Variable| is_small_letter(mark) && is_scalar(mark);
            let holds_numbers = |marks: Vec<&Variable>| !marks.is_empty() && marks.iter().all(is_number);
            choices.retain(|own| !holds_numbers(self.complete(reader, own.variable.item.members())));
        }
        if is_script || choices.is_empty() || choices.iter().any(|own| own.path.contains(['{', '('])) {
            choices.extend(models.iter().cloned());
        }
        match &choices[..] {
            [] => self.incomplete(reader, variables, &path).or_else(|fault| match is_script {
                true => Err(fault),
                false => self.one_state(reader, variables, &path).ok_or(fault),
            }),
            [only] if is_model(only.variable) => {
                self.tell(reader, "", only, all);
                Ok(Place::Object(only.clone()))
            }
            [only] => {
                self.tell(reader, "the struct ", only, all);
                self.mention(reader, &models);
                self.matrices(reader, only.variable.item.members(), &only.path, is_script)
            }
            _ => Err(self.several(&choices)),
        }
    }

    /// Whether it is a matrix such as `A`, whose name stands for all those of its form.
    fn is_mark(&self, variable: &Variable) -> bool {
        let is_matrix = !matches!(variable.item, Item::Struct(_) | Item::Object { .. });
        is_matrix && self.forms.iter().any(|form| form[0].eq_ignore_ascii_case(&variable.name))
    }

    /// A stray `a`, `b` and `c` beside a struct that has `A` are not the plant.
    fn is_marked_in(&self, reader: &Reader, variables: &[Variable], path: &str) -> bool {
        let is_exact = |own: &[Variable]| {
            self.marks(reader, own).iter().any(|mark| self.forms.iter().any(|form| form[0] == mark.name))
        };
        is_exact(variables)
            || paths::search(reader, variables, path, &|own| is_exact(own.item.members())).is_empty()
    }

    /// The variables that have a part of a plant, so that the message can name what is missing.
    fn incomplete<'v>(&self, reader: &Reader, variables: &'v [Variable], path: &str) -> Parsed<Place<'v>> {
        let place =
            |own: &'v [Variable]| self.marks(reader, own).first().map(|mark| Place::Matrices(own, mark));
        // A complete struct is left only if it holds parameters.
        let is_partial = |own: &Variable| {
            !self.marks(reader, own.item.members()).is_empty() && !self.is_whole(reader, own.item.members())
        };
        place(variables)
            .or_else(|| {
                place(paths::search(reader, variables, path, &is_partial).first()?.variable.item.members())
            })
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
            None => modelica::refusal(variables).filter(|_| self.has_options).unwrap_or_else(|| {
                Fault::new(format!(
                    "it holds no {}: there is no `{}`, and no ss, tf or zpk object, among {}; save {}{}",
                    self.what,
                    self.forms[0][0],
                    names(variables.iter()),
                    self.cure,
                    self.about_parameters(reader, variables, path).unwrap_or_default()
                ))
            }),
        }
    }

    /// An `a` that has a `b` and a `c` beside it.
    fn small_letters<'v>(&self, reader: &Reader, variables: &'v [Variable], path: &str) -> Option<Found<'v>> {
        let all = paths::search(reader, variables, path, &|own| own.name == "a" && self.is_mark(own));
        all.into_iter()
            .next()
            .filter(|a| ["B", "C"].iter().all(|key| a.beside.iter().any(|own| own.key() == *key)))
    }

    /// Saved numbers `a`, `b` and `c` are the plant after all if no other variable could be a state matrix.
    fn one_state<'v>(&self, reader: &mut Reader, variables: &'v [Variable], path: &str) -> Option<Place<'v>> {
        let is_square = |own: &Variable| own.shape.is_some_and(|(rows, columns)| rows == columns && rows > 1);
        let a = self.small_letters(reader, variables, path)?;
        (!variables.iter().chain(a.beside).any(is_square)).then_some(())?;
        reader.note("took the numbers a, b and c as the plant dx/dt = a x + b u, y = c x");
        Some(Place::Matrices(a.beside, a.variable))
    }

    /// Why an `a`, a `b` and a `c` were passed over.
    fn about_parameters(&self, reader: &Reader, variables: &[Variable], path: &str) -> Option<String> {
        let a = &self.small_letters(reader, variables, path)?;
        Some(format!(
            "; the numbers a, b and c were taken for parameters, so pass {} only if the plant is dx/dt = a x + b u, y = c x",
            paths::option(a)
        ))
    }

    fn several(&self, choices: &[Found]) -> Fault {
        let is_unread =
            |own: &&Found| matches!(&own.variable.item, Item::Object { class, .. } if class == UNREAD_MODEL);
        let first = choices.iter().find(|own| !is_unread(own)).unwrap_or(&choices[0]);
        let why = choices
            .iter()
            .find(is_unread)
            .map(|own| format!("; to learn why {} is not read, pick that", own.path));
        let cure = match self.has_options {
            true => format!("pick one, as with {}", paths::option(first)),
            false => format!(
                "save one alone, or pick an object in a file with `feedback` and `controller: {{file: FILE, variable: '{}'}}`",
                first.path
            ),
        };
        Fault::new(format!(
            "it holds several models: {}; {cure}{}",
            paths::listed(choices),
            why.unwrap_or_default()
        ))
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

/// The variables that may be matrices of a model.
fn parts<'v>(reader: &Reader, variables: &'v [Variable]) -> Vec<&'v Variable> {
    let has_parameters = has_parameters(reader, variables);
    let may_be_part = |own: &&Variable| {
        !(reader.options.ignores(&own.name)
            || matches!(own.item, Item::Struct(_) | Item::LargeStruct | Item::Object { .. })
            || has_parameters && is_small_letter(own))
    };
    variables.iter().filter(may_be_part).collect()
}

/// The one with this name, or else with this name in another letter case.
fn named<'v>(parts: &[&'v Variable], name: &str) -> Option<&'v Variable> {
    let exact = parts.iter().find(|own| own.name == name);
    exact.or_else(|| parts.iter().find(|own| own.name.eq_ignore_ascii_case(name))).copied()
}
