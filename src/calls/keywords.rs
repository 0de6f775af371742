//! The keywords of a call. Those that are flags go through the command's own parser, and so have its checks.

use std::cell::RefCell;
use std::error::Error as _;
use std::num::ParseIntError;
use std::path::PathBuf;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, Args, Command};

use super::spelling::words;
use super::wording::{keyword, reword};
use crate::command::Audience;
use crate::formats::{Document, Item};
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// How the name of a flag that turns something off begins. Its keyword is the rest, set to false.
const NEGATION: &str = "no_";

pub struct Keywords {
    /// Those that are not yet taken. One that is null counts as left out.
    given: Vec<(String, Document)>,
    /// Those that have been asked for.
    known: Vec<String>,
    pub notes: Notes,
}

/// What a call has to say beside its result.
#[derive(Default)]
pub struct Notes(RefCell<Vec<String>>);

impl Notes {
    pub fn take(&self) -> Vec<String> {
        self.0.take()
    }
}

impl Audience for Notes {
    fn note(&self, note: &str) {
        self.0.borrow_mut().push(reword(note));
    }

    fn warn(&self, warning: &str) {
        self.note(warning);
    }
}

/// A mistake in the value of a keyword.
pub fn fault(name: &str, problem: impl Into<String>) -> Error {
    Error::invalid(quote(name), problem)
}

impl Keywords {
    pub fn new(keywords: Document) -> Result<Self> {
        let Item::Object(given) = keywords.into() else {
            return Err(Error::invalid("the call", "it takes keywords with their values"));
        };
        Ok(Self { given, known: Vec::new(), notes: Notes::default() })
    }

    pub fn take(&mut self, name: &str) -> Option<Document> {
        self.known.push(name.into());
        let place = self.given.iter().position(|own| own.0 == name)?;
        Some(self.given.remove(place).1).filter(|value| *value.item() != Item::Null)
    }

    pub fn required(&mut self, name: &str) -> Result<Document> {
        self.take(name).ok_or_else(|| fault(name, "it is missing; give it"))
    }

    pub fn text(&mut self, name: &str) -> Result<String> {
        match self.required(name)?.into() {
            Item::Text(text) => Ok(text),
            _ => Err(fault(name, "it takes text")),
        }
    }

    /// Those in a list, if there is one.
    pub fn paths(&mut self, name: &str) -> Vec<PathBuf> {
        let Some(Item::List(items)) = self.take(name).map(Item::from) else { return Vec::new() };
        let path = |item: Document| if let Item::Text(path) = item.into() { Some(path.into()) } else { None };
        items.into_iter().filter_map(path).collect()
    }

    /// Takes those that are flags of `T`.
    pub fn options<T: Args>(&mut self) -> Result<T> {
        let command = T::augment_args(Command::new("call").no_binary_name(true).disable_help_flag(true));
        let (mut line, mut places) = (Vec::new(), vec!["--".into()]);
        for flag in command.get_arguments() {
            let words = self.words(flag)?;
            match flag.get_long() {
                Some(long) => line.extend(words.iter().map(|word| ["--", long, word].concat())),
                None => places.extend(words.iter().map(|word| word.trim_start_matches('=').to_string())),
            }
        }
        let matches = command.try_get_matches_from(line.into_iter().chain(places));
        matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| explained(&error))
    }

    /// What follows the flag's name, each time that it is given.
    fn words(&mut self, flag: &Arg) -> Result<Vec<String>> {
        let id = flag.get_id().as_str();
        let name = keyword(id.strip_prefix(NEGATION).unwrap_or(id));
        let Some(value) = self.take(name) else { return Ok(Vec::new()) };
        let takes_values = flag.get_action().takes_values();
        let may_be_bare = !takes_values || flag.get_num_args().is_some_and(|count| count.min_values() == 0);
        match value.item() {
            Item::Flag(is_set) if may_be_bare => {
                Ok(vec![String::new(); usize::from(*is_set != id.starts_with(NEGATION))])
            }
            _ if !takes_values => Err(fault(name, "it takes True or False")),
            _ => Ok(words(flag, &value)
                .map_err(|problem| fault(name, problem))?
                .iter()
                .map(|word| format!("={word}"))
                .collect()),
        }
    }

    /// Refuses any that are left, before the work starts.
    pub fn finish(&self) -> Result<()> {
        let Some((name, _)) = self.given.first() else { return Ok(()) };
        let mut known: Vec<_> = self.known.iter().map(String::as_str).collect();
        known.sort_unstable();
        known.dedup();
        Err(fault(name, format!("there is no such keyword here; {}", suggest(name, known.iter().copied()))))
    }
}

/// The parser's error, about keywords.
fn explained(error: &clap::Error) -> Error {
    let context = |kind| match error.get(kind) {
        Some(ContextValue::String(word)) => vec![word.clone()],
        Some(ContextValue::Strings(words)) => words.clone(),
        _ => Vec::new(),
    };
    let names = |kind, joint| {
        context(kind).iter().flat_map(|usage| keywords_in(usage)).collect::<Vec<_>>().join(joint)
    };
    let problem = match error.kind() {
        ErrorKind::InvalidValue => format!("use one of {}", context(ContextKind::ValidValue).join(", ")),
        ErrorKind::ArgumentConflict => {
            format!("it cannot stand beside {}; keep one", names(ContextKind::PriorArg, " or "))
        }
        ErrorKind::MissingRequiredArgument => "it is needed here; give it".into(),
        _ if error.source().is_some_and(|source| source.is::<ParseIntError>()) => {
            "it must be a whole number, from 0 to below 2^64".into()
        }
        kind => error.source().map_or(kind.to_string(), ToString::to_string),
    };
    Error::invalid(names(ContextKind::InvalidArg, " or "), problem)
}

/// The keywords of the flags in a piece of a usage line, or that of its placeholder.
fn keywords_in(usage: &str) -> Vec<String> {
    let mut pieces: Vec<_> = usage.split("--").skip(1).collect();
    if pieces.is_empty() {
        pieces.push(usage.trim_start_matches('<'));
    }
    let name =
        |piece: &str| piece.split([' ', '|', '>']).next().unwrap_or(piece).to_lowercase().replace('-', "_");
    pieces.into_iter().map(|piece| quote(keyword(&name(piece)))).collect()
}
