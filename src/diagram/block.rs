//! A fixed system in a diagram. Its numbers may be formulas in the diagram's names.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::Result;
use crate::lti::{Dataset, Labels, Measurement, Plant, SmallModel, StateSpace, Time};

/// A system that equations may use, or a whole plant. It comes from a [`Plant`], a [`StateSpace`], a
/// [`Measurement`] or formulas.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub(crate) body: Body,
    /// A formula for the delay of each input, or none at all.
    pub(crate) delays: Vec<String>,
    /// How many of its outputs are z, and how many of its inputs are w. Those come first.
    pub(crate) split: (usize, usize),
    pub(crate) labels: Labels,
    pub(crate) small: SmallModelCache,
}

/// The small model of a large plant, once it has been needed. All the copies of a block share it.
#[derive(Clone, Default)]
pub(crate) struct SmallModelCache(Arc<OnceLock<Arc<SmallModel>>>);

impl SmallModelCache {
    pub fn get(&self, plant: &Plant) -> Result<Arc<SmallModel>> {
        // It is made outside the lock, since a thread that waits in parallel work may be handed this same task.
        let model = self.0.get().cloned().map_or_else(|| SmallModel::new(plant).map(Arc::new), Ok)?;
        Ok(self.0.get_or_init(|| model).clone())
    }
}

impl PartialEq for SmallModelCache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for SmallModelCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SmallModelCache")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Body {
    /// A formula for each output and input, and the time if that was stated.
    Transfer(Vec<Vec<String>>, Option<Time>),
    /// A plant, and the formulas that replace some entries of its `[A B; C D]`, each with its row and its column.
    Matrices(Box<Plant>, Vec<(usize, usize, String)>),
    Measured(Measured),
}

/// A measurement, and what a loop needs of it.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub measurement: Arc<Measurement>,
    pub data: Arc<Dataset>,
}

impl PartialEq for Measured {
    fn eq(&self, other: &Self) -> bool {
        self.measurement == other.measurement
    }
}

/// The names of a whole plant's signals.
pub(crate) struct Terminals {
    pub w: Vec<String>,
    pub u: Vec<String>,
    pub z: Vec<String>,
    pub y: Vec<String>,
}

/// The names of so many signals that have none of their own.
pub(crate) fn default_names(letter: char, count: usize) -> Vec<String> {
    let is_alone = count == 1 && letter != 'z';
    (1..=count).map(|k| if is_alone { letter.into() } else { format!("{letter}{k}") }).collect()
}

impl Block {
    /// A transfer matrix: a row for each output, and in it a formula for each input.
    pub fn transfer(rows: &[&[&str]]) -> Self {
        Self::of(Body::Transfer(
            rows.iter().map(|row| row.iter().map(|text| text.to_string()).collect()).collect(),
            None,
        ))
    }

    pub(crate) fn of(body: Body) -> Self {
        Self {
            body,
            delays: Vec::new(),
            split: (0, 0),
            labels: Labels::default(),
            small: SmallModelCache::default(),
        }
    }

    /// Its numbers of outputs and inputs.
    pub(crate) fn shape(&self) -> (usize, usize) {
        match &self.body {
            Body::Transfer(rows, _) => (rows.len(), rows.first().map_or(0, Vec::len)),
            Body::Matrices(plant, _) => {
                let (z, w) = plant.blocks().d11.shape();
                (z + plant.outputs(), w + plant.inputs())
            }
            Body::Measured(own) => (own.measurement.outputs(), own.measurement.inputs()),
        }
    }

    /// Its time, if that was stated.
    pub(crate) fn time(&self) -> Option<Time> {
        match &self.body {
            Body::Transfer(_, time) => *time,
            Body::Matrices(plant, _) => Some(plant.time()),
            Body::Measured(own) => Some(own.measurement.time()),
        }
    }

    pub(crate) fn measurement(&self) -> Option<&Measurement> {
        if let Body::Measured(own) = &self.body { Some(&own.measurement) } else { None }
    }

    /// Its one formula, if that is all there is to it.
    pub(crate) fn formula(&self) -> Option<&str> {
        match &self.body {
            Body::Transfer(rows, time)
                if self.shape() == (1, 1)
                    && self.delays.is_empty()
                    && time.is_none_or(|time| !time.is_discrete()) =>
            {
                Some(&rows[0][0])
            }
            _ => None,
        }
    }

    pub(crate) fn terminals(&self) -> Terminals {
        let ((outputs, inputs), (z, w), labels) = (self.shape(), self.split, &self.labels);
        let named = |own: &[String], letter, count| {
            if own.len() == count { own.to_vec() } else { default_names(letter, count) }
        };
        Terminals {
            w: named(&labels.disturbances, 'w', w),
            u: named(&labels.inputs, 'u', inputs - w),
            z: named(&labels.performance, 'z', z),
            y: named(&labels.outputs, 'y', outputs - z),
        }
    }
}

impl From<Plant> for Block {
    fn from(plant: Plant) -> Self {
        let (split, labels) = (plant.blocks().d11.shape(), plant.labels.clone());
        Self { split, labels, ..Self::of(Body::Matrices(plant.into(), Vec::new())) }
    }
}

impl From<Measurement> for Block {
    fn from(measurement: Measurement) -> Self {
        let (labels, data) = (measurement.labels.clone(), Dataset::new(&measurement).into());
        Self { labels, ..Self::of(Body::Measured(Measured { measurement: measurement.into(), data })) }
    }
}

impl From<&StateSpace> for Block {
    fn from(system: &StateSpace) -> Self {
        Plant::plain(system).into()
    }
}

impl From<&str> for Block {
    fn from(formula: &str) -> Self {
        Self::transfer(&[&[formula]])
    }
}
