//! What a plant takes from the job around it: its time, the unit of that, and the parameters.

use super::fault::{Fault, Parsed};
use super::number;
use super::tree::{Fields, Node};
use crate::lti::{Time, TimeUnit};

/// What a job says about all its plants.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub time: Option<Time>,
    pub unit: Option<TimeUnit>,
    pub pade: Option<usize>,
    pub parameters: Vec<(String, f64)>,
    /// The name of a plant that gives none. Default: the stem of its file.
    pub name: Option<String>,
    /// In a diagram, any map may be a sensitivity, such as `r -> e`.
    pub is_diagram: bool,
}

impl Context {
    /// About how many states the model of a delay has.
    pub fn delay_states(&self, delay: f64) -> usize {
        match self.time.and_then(Time::dt) {
            _ if delay == 0.0 => 0,
            Some(dt) => (delay / dt).min(1e6) as usize,
            None => self.pade.unwrap_or(4).min(20),
        }
    }

    /// Adds what these keys say, which must not contradict the job.
    pub fn with(&self, fields: &Fields) -> Parsed<Self> {
        fn agree<T: PartialEq>(outer: Option<T>, own: T) -> Parsed<T> {
            match outer {
                Some(outer) if outer != own => {
                    Err(Fault::new("the job gives another value; make them equal"))
                }
                _ => Ok(own),
            }
        }
        Ok(Self {
            time: fields.optional("dt", |node| agree(self.time, time(node)?))?.or(self.time),
            unit: fields.optional("time_unit", |node| agree(self.unit, time_unit(node)?))?.or(self.unit),
            pade: fields.optional("pade", Node::count)?.or(self.pade),
            ..self.clone()
        })
    }
}

/// python-control and SciPy mark a discrete system whose sample time is unknown by `dt=True`.
pub(super) const UNKNOWN_PERIOD: &str =
    "`True` is not a sample time; give the time between samples, or 1 to count in samples";

pub(super) fn time(node: &Node) -> Parsed<Time> {
    if node.as_text().is_some_and(|text| text.trim().eq_ignore_ascii_case("true")) {
        return Err(node.fault(UNKNOWN_PERIOD));
    }
    match node.number()? {
        0.0 => Ok(Time::Continuous),
        dt if dt > 0.0 => Ok(Time::Discrete { dt }),
        dt => Err(node.fault(format!(
            "the sample time is {}; give a positive one, or 0 for continuous time",
            number::short(dt)
        ))),
    }
}

pub(super) fn time_unit(node: &Node) -> Parsed<TimeUnit> {
    use TimeUnit::{Hours, Milliseconds, Minutes, Seconds};
    let spelled_out =
        [("milliseconds", Milliseconds), ("seconds", Seconds), ("minutes", Minutes), ("hours", Hours)];
    node.named(&spelled_out)
        .or_else(|_| node.choice(&[Milliseconds, Seconds, Minutes, Hours], TimeUnit::symbol))
}
