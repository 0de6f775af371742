//! The keywords that stand where a command takes files: plants, jobs and controllers.

use super::keywords::{Keywords, fault};
use crate::Result;
use crate::command::subject::{Reading, Subject};
use crate::formats::{Argument, Content, Document, Item, feedback_name};
use crate::lti::Feedback;

/// A controller file has one of these, and a design has the last.
const OWN_KEYS: [&str; 5] = ["K", "pid", "controller", "tuned", "objective"];

impl Keywords {
    /// A plant, a list of plants, or a job.
    pub fn subject(&mut self, name: &str) -> Result<Subject> {
        Ok(self.subject_and_sources(name)?.0)
    }

    /// The same, with the values or the files that it was read from.
    pub fn subject_and_sources(&mut self, name: &str) -> Result<(Subject, Vec<Argument>)> {
        let (sources, reading) = self.systems(name)?;
        if sources.is_empty() {
            return Err(fault(name, "it is missing or empty; give a plant or a job"));
        }
        Ok((reading.subject(&sources, &self.notes)?, sources))
    }

    /// The same before they are read, each split by `nmeas` and `ncon`. There may be none.
    pub fn systems(&mut self, name: &str) -> Result<(Vec<Argument>, Reading)> {
        let reading: Reading = self.options()?;
        let split = ["nmeas", "ncon"].map(|key| Some((key, self.take(key)?)));
        let sources = match self.take(name).map(Item::from) {
            None => Vec::new(),
            Some(Item::List(items)) if !items.iter().any(is_row) => {
                let place = |(k, item)| Argument::of_system(&format!("{name}[{k}]"), item);
                items.into_iter().enumerate().map(place).collect()
            }
            Some(one) => vec![Argument::of_system(name, one.into())],
        };
        let sources = sources.into_iter().map(|source| match &split {
            [None, None] => Ok(source),
            _ => {
                let (name, keys) = self.plant_keys(source, &reading)?;
                Ok(Argument::Values(
                    name,
                    split.iter().flatten().fold(keys, |keys, (key, count)| keys.with(key, count.clone())),
                ))
            }
        });
        Ok((sources.collect::<Result<_>>()?, reading))
    }

    /// A plant in any form as keys, to which more can be added.
    fn plant_keys(&self, source: Argument, reading: &Reading) -> Result<(String, Document)> {
        let is_keys = |values: &Document| {
            matches!(values.item(), Item::Object(_))
                && ["file", "plant"].iter().all(|key| values.get(key).is_none())
        };
        match source {
            Argument::Values(name, values) if is_keys(&values) => Ok((name, values)),
            _ => match reading.input(&source, &self.notes)?.content {
                Content::Plant(plant) => Ok((source.to_string(), (&plant).into())),
                _ => Err(fault(
                    "nmeas",
                    "it splits a model, which this is not; in a job, put it among the plant's keys",
                )),
            },
        }
    }

    /// A controller with the sign that the keyword `feedback` states, or else, if it `has_tunables`, their values.
    pub fn controller(&mut self, name: &str, has_tunables: bool) -> Result<Option<Argument>> {
        let source = self.take(name).map(|values| as_file(name, values, has_tunables));
        let Some(sign) = self.take("feedback") else { return Ok(source) };
        let keys = match source
            .ok_or_else(|| fault("feedback", format!("it is the sign of `{name}`; give that too")))?
        {
            // Only the file of a model has no sign of its own.
            file @ Argument::File(_) => Document::object().with("controller", file.to_values()),
            Argument::Values(_, keys) => keys,
        };
        if keys.get("tuned").is_some() || keys.get("feedback").is_some_and(|own| *own != sign) {
            return Err(fault("feedback", "a design and a diagram state their own sign; leave it out"));
        }
        Ok(Some(Argument::Values(name.into(), keys.with("feedback", sign))))
    }

    /// A first guess, whose sign is that of the result unless it states its own.
    pub fn start(&mut self, subject: &Subject) -> Option<Argument> {
        let feedback = match subject {
            Subject::Plants(problem) if problem.is_job => problem.job.feedback(),
            Subject::Plants(_) => Feedback::Positive,
            Subject::Diagram(problem) => problem.job.diagram.feedback(),
        };
        Some(match as_file("start", self.take("start")?, subject.has_tunables()) {
            Argument::Values(name, keys) if keys.get("feedback").is_none() => {
                Argument::Values(name, keys.with("feedback", feedback_name(feedback)))
            }
            source => source,
        })
    }
}

/// A list of rows is one transfer matrix.
fn is_row(item: &Document) -> bool {
    matches!(item.item(), Item::List(_) | Item::Numbers(_))
}

/// A bare system, gain or set of tuned values, under the key that a controller file has for it.
fn as_file(name: &str, values: Document, has_tunables: bool) -> Argument {
    let (name, values) = match Argument::of_system(name, values) {
        Argument::Values(name, values) => (name, values),
        file => return file,
    };
    let has_any = |keys: &[&str]| keys.iter().any(|key| values.get(key).is_some());
    // A tunable may be called K, and the one block of a job with ranges is.
    let is_tuned = has_tunables || values.get("K").is_some_and(|own| own.get("D").is_some());
    let key = match values.item() {
        _ if is_tuned && !has_any(&["tuned", "objective", "feedback"]) => "tuned",
        _ if has_any(&OWN_KEYS) => return Argument::Values(name, values),
        _ if has_any(&["Kp", "Ki", "Kd"]) => "pid",
        _ if is_gain(&values) => "K",
        _ => "controller",
    };
    let sign = values.get("feedback").cloned();
    Argument::Values(
        name,
        Document::object().with(key, values.without("feedback")).with_some("feedback", sign),
    )
}

fn is_gain(values: &Document) -> bool {
    match values.item() {
        Item::List(items) => items.iter().all(is_gain),
        item => matches!(item, Item::Whole(_) | Item::Number(_) | Item::Numbers(_) | Item::Matrix(_)),
    }
}
