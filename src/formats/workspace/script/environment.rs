//! The variables of a script, as far as it has been read. A struct's field is a variable with a dot in its name.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::value::Value;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::MEMBERS;

/// Why a variable's value is not known.
pub(super) struct Unknown {
    /// At the first line that is at fault.
    pub fault: Fault,
    pub may_be_model: bool,
}

pub(super) struct Slot {
    pub value: Result<Value, Rc<Unknown>>,
    /// Whether it went into `ss` or the like, and has not changed since.
    pub is_in_model: bool,
}

#[derive(Default)]
pub(super) struct Environment(pub BTreeMap<String, Slot>);

impl Environment {
    /// The variable that `path` names or is inside of, and the rest of the path.
    pub fn owner<'p>(&self, path: &'p str) -> Option<(&Slot, &'p str)> {
        let mut ends = path.match_indices('.').map(|(at, _)| at).chain([path.len()]);
        ends.find_map(|end| Some((self.0.get(&path[..end])?, &path[end..])))
    }

    fn fields(&self, path: &str) -> impl Iterator<Item = &String> {
        // The character after the dot ends the range.
        self.0.range(format!("{path}.")..format!("{path}/")).map(|(name, _)| name)
    }

    pub fn is_struct(&self, path: &str) -> bool {
        self.fields(path).next().is_some()
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name) || self.is_struct(name)
    }

    /// Whether `path` may name a model, a part of one, or a struct that holds one.
    pub fn may_be_model(&self, path: &str) -> bool {
        let is_model = |slot: &Slot| slot.value.as_ref().map_or_else(|own| own.may_be_model, Value::is_model);
        match self.owner(path) {
            Some((slot, _)) => is_model(slot),
            None => self.fields(path).any(|field| is_model(&self.0[field])),
        }
    }

    /// How many variables lie inside the struct at `path`.
    pub fn count_fields(&self, path: &str) -> usize {
        self.fields(path).count()
    }

    pub fn remove(&mut self, path: &str) -> Option<Slot> {
        for field in self.fields(path).cloned().collect::<Vec<_>>() {
            self.0.remove(&field);
        }
        self.0.remove(path)
    }

    pub fn set(&mut self, path: &str, value: Result<Value, Rc<Unknown>>) -> Parsed<()> {
        self.remove(path);
        self.0.insert(path.into(), Slot { value, is_in_model: false });
        MEMBERS.check(self.0.len()).map(drop)
    }
}
