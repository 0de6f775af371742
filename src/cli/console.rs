//! Standard output and error, and how the program ends. Nothing here panics on a closed pipe or a full disk.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use super::flags::reword;
use crate::command::Audience;
use crate::{Error, Result};

/// The exit code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    /// No controller was found, a program is infeasible, or a design fails its check.
    Negative = 1,
    BadInput = 2,
    /// A numerical breakdown, or output that could not be written.
    Failure = 3,
}

impl Exit {
    pub fn answer(is_positive: bool) -> Self {
        if is_positive { Self::Done } else { Self::Negative }
    }

    /// Reports each output that failed, and gives the worst code.
    pub fn after(self, outputs: impl IntoIterator<Item = Result<()>>) -> Self {
        outputs.into_iter().filter_map(Result::err).map(|error| fail(&error)).fold(self, Self::max)
    }
}

/// Reports an error, and gives its exit code.
pub fn fail(error: &Error) -> Exit {
    tell("error", error);
    if error.is_bad_input() { Exit::BadInput } else { Exit::Failure }
}

/// Writes a result to standard output. A reader that has gone, as `head` does, is no error.
pub fn print(result: impl Display) -> Result<()> {
    let text = format!("{}\n", result.to_string().trim_end());
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(source) if source.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Write { path: "standard output".into(), source })
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn tell(kind: &str, message: impl Display) {
    let text = reword(&message.to_string()).replace(|c: char| c.is_control() && c != '\n', " ");
    let _ = writeln!(std::io::stderr(), "{kind}: {text}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell("warning", warning));
}

/// Hears of notes and warnings at once, since a long search may follow.
pub struct Console;

impl Audience for Console {
    fn note(&self, note: &str) {
        tell("note", note);
    }

    fn warn(&self, warning: &str) {
        tell("warning", warning);
    }
}
