//! The commands as calls, for bindings to other languages. The Python package is one.
//!
//! A call takes one [`Document`] of keywords, and gives one as its answer. The keywords are the command's flags, with
//! `_` for `-`. Where the command takes a file, a keyword holds the file's name or the values that it would have.
//!
//! | Key of an answer | Holds |
//! |---|---|
//! | `result` | What the command prints as JSON |
//! | `notes` | What it would say beside that, apart from the result's own `warnings` |
//! | `text`, `html`, `figure` | Its report, and the axes and series of its figure |
//! | `design`, `plants` | A design's own keys, and its plants. [`Call::Report`] and [`Call::Draw`] take them back. |
//! | `job` | The keys or the file of a job, as a keyword takes them |
//! | `files` | The files that a design's plants or job were read from |
//! | `model` | The keys of a plant that was made |
//!
//! ```
//! use eigenloop::calls::{Call, Monitor};
//! use eigenloop::formats::{Document, Item};
//!
//! let keywords = Item::Object(vec![("plant".into(), "3/(s + 2)".into())]);
//! let answer = Call::Analyze.run(keywords.into(), &Monitor::default())?;
//! assert_eq!(answer.get("result").and_then(|result| result.get("abscissa")), Some(&Document::from(-2.0)));
//! # Ok::<(), eigenloop::Error>(())
//! ```

mod answer;
mod arguments;
mod designs;
mod keywords;
mod models;
mod monitor;
mod searches;
mod spelling;
mod wording;

pub use monitor::Monitor;

use self::keywords::Keywords;
use crate::formats::Document;
use crate::{Error, Result};

/// What can be called. Each lists its keywords that are not flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Call {
    /// `plant`, with `nmeas` and `ncon`.
    Synth,
    /// The same for the keys of a `job`.
    Tune,
    /// The same for `P`. The answer has the `closed_loop` and the `rcond` that `hinfsyn` returns.
    Standard,
    /// `plant`.
    Sweep,
    /// `plant`, and `controller` with its `feedback`.
    Analyze,
    /// `plant` and `design`.
    Verify,
    /// `kind`, `plant`, and `controller` with its `feedback`.
    Plot,
    /// `job`, and `design` with its `feedback`. The answer has `time` and `signals`.
    Simulate,
    /// `system`, and `controller` with its `feedback`.
    Reduce,
    /// `response`.
    Fit,
    /// `program`.
    Solve,
    /// `design`, `path` and `plant`.
    Export,
    /// `path`. The answer has its `kind`, and its keys as `model`.
    Load,
    /// `plant`. Its `model` is one dense system from w and u to z and y.
    Join,
    /// `values` to a YAML or JSON file, or `text` to any, at `path`, which must not be one of `files`.
    Save,
    /// `design` and `plant`, in the `form` `text`, `html` or `page`.
    Report,
    /// One figure of a `design` on its `plant`, as [`Self::Plot`].
    Draw,
}

impl Call {
    /// The call of this name, in lower case.
    pub fn named(name: &str) -> Option<Self> {
        use Call::*;
        let all = [
            Synth, Tune, Standard, Sweep, Analyze, Verify, Plot, Simulate, Reduce, Fit, Solve, Export, Load,
            Join, Save, Report, Draw,
        ];
        all.into_iter().find(|call| format!("{call:?}").to_lowercase() == name)
    }

    /// Runs it. A search shows its progress to `monitor`, which may interrupt it from another thread.
    pub fn run(self, keywords: Document, monitor: &Monitor) -> Result<Document> {
        let keywords = &mut Keywords::new(keywords)?;
        let answer = match self {
            Self::Synth => searches::synth(keywords, "plant", monitor),
            Self::Tune => searches::synth(keywords, "job", monitor),
            Self::Standard => searches::standard(keywords, monitor),
            Self::Sweep => searches::sweep(keywords, monitor),
            Self::Solve => searches::solve(keywords, monitor),
            Self::Analyze => designs::analyze(keywords, monitor),
            Self::Verify => designs::verify(keywords),
            Self::Plot => designs::plot(keywords),
            Self::Simulate => designs::simulate(keywords),
            Self::Export => designs::export(keywords),
            Self::Report => designs::report(keywords),
            Self::Draw => designs::draw(keywords),
            Self::Reduce => models::reduce(keywords, monitor),
            Self::Fit => models::fit(keywords),
            Self::Load => models::load(keywords),
            Self::Join => models::join(keywords),
            Self::Save => models::save(keywords),
        }?;
        Ok(answer.with("notes", Document::list(keywords.notes.take())))
    }

    /// Whether it sets up its own threads. The others use those of the `rayon` pool that they run in.
    pub fn has_own_threads(self) -> bool {
        matches!(self, Self::Synth | Self::Tune | Self::Standard)
    }

    /// The message of one of its errors, which names keywords.
    pub fn explain(self, error: &Error) -> String {
        let message = wording::reword(&error.to_string());
        if self == Self::Simulate {
            message.replace("`controller`:", "`design`:").replace("with `controller`", "as `design`")
        } else {
            message
        }
    }
}
