//! What each statement of a script does to its variables. One that is skipped makes unknown whatever it could change.

use std::rc::Rc;

use super::environment::{Environment, Unknown};
use super::expression::Parser;
use super::lexer::{BRANCHES, CLOSERS, Kind, Lexer, OPENERS, Token};
use super::value::{Value, not_read};
use super::{indexing, systems};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::CMat;
use crate::text::quote;

pub(super) const CURE: &str =
    "write the numbers in its place, or run the script and give the MAT file of `save -v7`";

/// The functions that can set any variable, wherever they stand.
const RUN_CODE: &[&str] =
    &["eval", "evalc", "evalin", "assignin", "run", "source", "keyboard", "feval", "builtin"];
/// Those that do so if their result is not assigned.
#[rustfmt::skip]
const LOAD: &[&str] = &[
    "load", "open", "uiopen", "uiload", "uiimport", "import", "v2struct", "struct2vars", "sim", "open_system",
    "load_system",
];
/// The commands that are known to set none. Any other name alone may be a script.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "clc", "close", "clf", "cla", "figure", "hold", "grid", "box", "legend", "format", "tic", "toc", "pause", "drawnow",
    "shg", "sgrid", "zgrid", "ngrid", "colorbar", "who", "whos", "beep", "home", "echo", "more", "warning", "break",
    "continue", "zoom", "snapnow", "commandwindow", "pi",
];
/// The functions whose result is a model.
#[rustfmt::skip]
const MAKE_MODELS: &[&str] = &[
    "ss", "dss", "tf", "zpk", "frd", "filt", "sparss", "mechss", "c2d", "d2c", "d2d", "feedback", "series", "parallel",
    "append", "connect", "lft", "minreal", "sminreal", "balred", "modred", "balreal", "canon", "ss2ss", "augw", "pade",
    "absorbDelay", "chgTimeUnit", "prescale", "linearize", "rss", "drss", "ssest", "tfest", "n4sid",
];

pub(super) fn run(reader: &mut Reader, text: &str) -> Parsed<Environment> {
    let mut script = Script { reader, environment: Environment::default(), blocks: Vec::new(), exit: None };
    let (mut lexer, mut is_first) = (Lexer::new(text), true);
    while let Some(tokens) = lexer.statement()? {
        let (name, line) = (tokens[0].name().unwrap_or_default(), tokens[0].line);
        let is_top = script.blocks.is_empty();
        match name {
            // The body of a function file is read as a script. Its arguments have no values.
            "function" if is_first => script.forget_all(
                tokens.iter().skip_while(|own| own.sign() != "("),
                "is an argument",
                line,
            )?,
            "function" | "return" | "exit" | "quit" if is_top => break,
            "return" | "exit" | "quit" => script.exit = script.exit.or(Some(line)),
            _ if CLOSERS.contains(&name) && is_top => break,
            _ => script.statement(&tokens).map_err(|fault| fault.or_at(line))?,
        }
        is_first = false;
    }
    let unclosed = |line: &usize| Err(Fault::at(*line, "this block has no `end`; add one"));
    script.blocks.last().map_or(Ok(script.environment), unclosed)
}

struct Script<'r> {
    reader: &'r mut Reader,
    environment: Environment,
    /// The line of each `if`, `for` or other block that is open.
    blocks: Vec<usize>,
    /// The line of a `return` in a block, after which no statement is sure to be reached.
    exit: Option<usize>,
}

fn could_change(name: &str) -> Fault {
    Fault::new(format!(
        "{} could change any variable, and nothing is executed here; remove it, or run the script and give the MAT file of `save -v7`",
        quote(name)
    ))
}

/// The names in these tokens, without the fields of structs.
fn names<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'a str> + 't {
    let is_field = |at: usize| at > 0 && tokens[at - 1].sign() == ".";
    (0..tokens.len()).filter(move |at| !is_field(*at)).filter_map(|at| tokens[at].name())
}

/// Each token with the number of brackets around it. A bracket lies outside its own pair.
fn with_depth<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = (&'t Token<'a>, usize)> {
    tokens.iter().scan(0_usize, |depth, token| {
        *depth = depth.saturating_sub(usize::from([")", "]", "}"].contains(&token.sign())));
        let own = *depth;
        *depth += usize::from(["(", "[", "{"].contains(&token.sign()));
        Some((token, own))
    })
}

/// The variables that the tokens before an `=` may stand for: those outside all brackets but square ones.
fn targets<'a>(tokens: &[Token<'a>]) -> Vec<&'a str> {
    let is_list = tokens.last().is_some_and(|last| last.sign() == "]");
    let outer: Vec<_> =
        with_depth(tokens).filter(|(_, depth)| *depth <= usize::from(is_list)).map(|own| *own.0).collect();
    let all: Vec<_> = names(&outer).collect();
    if is_list { all } else { all.last().copied().into_iter().collect() }
}

impl Script<'_> {
    fn statement(&mut self, tokens: &[Token]) -> Parsed<()> {
        let (name, line) = (tokens[0].name().unwrap_or_default(), tokens[0].line);
        let signs: Vec<_> = with_depth(tokens)
            .enumerate()
            .filter(|(_, (token, depth))| token.assigns() && *depth == 0)
            .map(|own| own.0)
            .collect();
        let mut called =
            names(&tokens[signs.first().map_or(0, |at| at + 1)..]).filter(|own| !self.environment.has(own));
        if let Some(name) =
            called.find(|own| RUN_CODE.contains(own) || signs.is_empty() && LOAD.contains(own))
        {
            return Err(could_change(name));
        }
        if OPENERS.contains(&name) {
            self.blocks.push(line);
        } else if CLOSERS.contains(&name) {
            self.blocks.pop();
        }
        match signs[..] {
            [] if ["for", "parfor", "catch"].contains(&name) => self.forget_all(
                tokens.iter().skip(1).filter(|own| own.name().is_some()).take(1),
                "is set by a block",
                line,
            ),
            [] if [OPENERS, CLOSERS, BRANCHES].iter().any(|list| list.contains(&name)) => Ok(()),
            [] => self.command(name, tokens),
            [at] if tokens[at].sign() == "=" && self.doubt().is_none() => {
                self.assignment(&tokens[..at], &tokens[at + 1..], line)
            }
            _ => {
                let fault = self.doubt().unwrap_or_else(|| not_read("this form of assignment").or_at(line));
                let unknown = self.unknown(fault, &tokens[signs[0] + 1..]);
                let starts = std::iter::once(0).chain(signs.iter().map(|at| at + 1));
                let all = starts.zip(&signs).flat_map(|(start, end)| targets(&tokens[start..*end]));
                all.into_iter().try_for_each(|name| self.forget(name, &unknown))
            }
        }
    }

    /// Why the present statement may or may not be reached.
    fn doubt(&self) -> Option<Fault> {
        let in_block =
            |line: &usize| Fault::at(*line, "it is set in this block, and loops and conditions are not read");
        let after_exit = |line| Fault::at(line, "it is set after this line, where the script may end");
        self.blocks.first().map(in_block).or(self.exit.map(after_exit))
    }

    /// What is known of a variable that was set to these tokens.
    fn unknown(&self, fault: Fault, right: &[Token]) -> Rc<Unknown> {
        let is_call = right.first().and_then(Token::name).is_some_and(|name| !self.environment.has(name));
        let is_model = |name: &str| match self.environment.has(name) {
            true => !is_call && self.environment.may_be_model(name),
            false => MAKE_MODELS.contains(&name),
        };
        Rc::new(Unknown { fault, may_be_model: names(right).any(is_model) })
    }

    /// A model that is changed is still a model.
    fn forget(&mut self, name: &str, unknown: &Rc<Unknown>) -> Parsed<()> {
        let as_model = || Rc::new(Unknown { fault: unknown.fault.copy(), may_be_model: true });
        let unknown = if self.environment.may_be_model(name) { as_model() } else { unknown.clone() };
        self.environment.set(name, Err(unknown))
    }

    fn forget_all<'t, 'a: 't>(
        &mut self,
        tokens: impl Iterator<Item = &'t Token<'a>>,
        why: &str,
        line: usize,
    ) -> Parsed<()> {
        for token in tokens {
            if let Kind::Name(name) | Kind::Text(name) = token.kind {
                let name = name.split(['(', '.']).next().unwrap_or(name);
                let fault = Fault::at(line, format!("{} {why}", quote(name)));
                self.forget(name, &Rc::new(Unknown { fault, may_be_model: false }))?;
            }
        }
        Ok(())
    }

    /// A statement with no `=`. A function with arguments has its own variables, so most change nothing.
    fn command(&mut self, name: &str, tokens: &[Token]) -> Parsed<()> {
        let (line, arguments) = (tokens[0].line, &tokens[1..]);
        let is_step = |pair: &[Token]| ["+", "-"].contains(&pair[0].sign()) && pair[0].kind == pair[1].kind;
        let is_alone = arguments.iter().all(|own| ["(", ")"].contains(&own.sign()));
        match name {
            _ if tokens.windows(2).any(is_step) => {
                let known: Vec<_> = tokens
                    .iter()
                    .filter(|own| own.name().is_some_and(|own| self.environment.has(own)))
                    .collect();
                self.forget_all(known.into_iter(), "may be changed by `++` or `--`", line)
            }
            _ if name.is_empty() || self.environment.has(name) => Ok(()),
            "clear" | "clearvars" => self.clear(name, arguments),
            "syms" | "global" | "persistent" => {
                self.forget_all(arguments.iter(), &format!("is declared by `{name}`"), line)
            }
            // `set` changes a model in place.
            "set" => self.forget_all(
                arguments.iter().filter(|own| own.sign().is_empty()).take(1),
                "is changed by `set`",
                line,
            ),
            _ if is_alone && !HARMLESS.contains(&name) => Err(could_change(name)),
            _ => Ok(()),
        }
    }

    fn clear(&mut self, command: &str, arguments: &[Token]) -> Parsed<()> {
        let is_name =
            |word: &&str| word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') || *word == "-all";
        let word = |token: &Token<'_>| {
            if let Kind::Text(word) = token.kind {
                Some(word).filter(is_name).map(String::from)
            } else {
                None
            }
        };
        let words =
            arguments.iter().filter(|own| own.sign().is_empty()).map(word).collect::<Option<Vec<_>>>();
        let has_no_effect = self.environment.0.is_empty();
        match words.filter(|_| self.doubt().is_none()) {
            _ if has_no_effect => {}
            Some(words)
                if words
                    .first()
                    .is_none_or(|word| ["all", "-all", "variables", "classes"].contains(&word.as_str())) =>
            {
                self.environment = Environment::default();
            }
            Some(words) => words.iter().for_each(|word| drop(self.environment.remove(word))),
            None => return Err(could_change(command)),
        }
        Ok(())
    }

    fn assignment(&mut self, left: &[Token], right: &[Token], line: usize) -> Parsed<()> {
        let value = Parser::new(self.reader, &self.environment, right).whole();
        if let [constructor, _, first, after, ..] = right
            && constructor.name().is_some_and(|name| systems::CONSTRUCTORS.contains(&name))
            && let Some(slot) =
                first.name().filter(|_| after.sign() == ",").and_then(|name| self.environment.0.get_mut(name))
        {
            slot.is_in_model = true;
        }
        let mut target = Parser::new(self.reader, &self.environment, left);
        let (path, indices) = (target.path().ok(), target.rest);
        let outcome = value.and_then(|value| match &path {
            Some(path) => self.stored(path, indices, value),
            None => Err(not_read("this form of assignment")),
        });
        match (outcome, path) {
            (Ok((path, value)), _) => self.environment.set(&path, Ok(value)),
            (Err(fault), path) => {
                // Several results of one call are no models: `[num, den] = pade(T, n)`.
                let unknown = self.unknown(fault.or_at(line), if path.is_some() { right } else { &[] });
                let Some(path) = path else {
                    return targets(left).iter().try_for_each(|name| self.forget(name, &unknown));
                };
                let inside = self.environment.owner(&path).map_or(0, |(_, rest)| rest.len());
                self.forget(&path[..path.len() - inside], &unknown)
            }
        }
    }

    /// The variable that changes if `path`, with these `indices` after it, is set; and its new value.
    fn stored(&mut self, path: &str, indices: &[Token], value: Value) -> Parsed<(String, Value)> {
        let old = match self.environment.owner(path) {
            Some((_, "")) | None if indices.is_empty() => return Ok((path.into(), value)),
            Some((slot, rest)) => (slot.value.clone().map_err(|unknown| unknown.fault.copy())?, rest),
            None if self.environment.is_struct(path) => return Err(not_read("an array of structs")),
            None => (CMat::zeros(0, 0).into(), ""),
        };
        match old {
            (Value::Numbers(matrix), "") => {
                let mut parser = Parser::new(self.reader, &self.environment, indices);
                let places = parser.take(&["("]).map(|_| parser.indices(Some(matrix.shape()))).transpose()?;
                let places = places
                    .filter(|_| parser.rest.is_empty())
                    .ok_or_else(|| not_read("this form of assignment"))?;
                // With no other owner, the matrix is changed in place.
                self.environment.remove(path);
                Ok((path.into(), indexing::assigned(self.reader, matrix, &places, value.numbers()?)?))
            }
            (model, field) if model.is_model() && indices.is_empty() && field.matches('.').count() == 1 => {
                let changed = systems::with_property(self.reader, &model, &field[1..], value)?;
                Ok((path[..path.len() - field.len()].into(), changed))
            }
            _ => Err(not_read("this form of assignment")),
        }
    }
}
