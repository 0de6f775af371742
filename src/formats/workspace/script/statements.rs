//! What each statement of a script does to its variables. One that is skipped makes unknown whatever it could change.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::environment::{Environment, Unknown};
use super::expression::Parser;
use super::lexer::{BRANCHES, CLOSERS, Kind, OPENERS, Token, names, with_depth};
use super::outline::{Functions, Outline};
use super::value::{Value, not_read};
use super::{indexing, models, systems};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::MEMBERS;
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
/// The words after `clear` that stand for every variable.
const CLEAR_ALL: &[&str] = &["all", "-all", "variables", "classes"];
/// Where a result with no name goes. Most of those are skipped, so its value is never used.
const ANSWER: &str = "ans";

/// What a script leaves.
pub(super) struct Outcome {
    pub environment: Environment,
    /// Each `A` or `num` whose plant is there as a model too.
    pub replaced: BTreeSet<String>,
}

pub(super) fn run(reader: &mut Reader, text: &str) -> Parsed<Outcome> {
    let functions = Outline::new(text).functions()?;
    let (environment, blocks, exit, parts) = Default::default();
    let mut script = Script { reader, functions, environment, blocks, exit, parts };
    let mut outline = Outline::new(text);
    while let Some(tokens) = outline.statement()? {
        let line = tokens[0].line;
        match tokens[0].name().unwrap_or_default() {
            "function" => {
                script.forget_all(
                    tokens.iter().skip_while(|own| own.sign() != "("),
                    "is an argument",
                    line,
                )?;
            }
            "return" | "exit" | "quit" if script.blocks.is_empty() => break,
            "return" | "exit" | "quit" => script.exit = script.exit.or(Some(line)),
            _ => script.statement(&tokens).map_err(|fault| fault.or_at(line))?,
        }
    }
    let Script { environment, blocks, parts, .. } = script;
    if let Some(line) = blocks.last() {
        return Err(Fault::at(*line, "this block has no `end`; add one"));
    }
    let is_replaced = |(model, parts): &(String, Vec<String>)| {
        environment.may_be_model(model) && models::stands_for(&environment, parts)
    };
    let replaced = parts.into_iter().filter(is_replaced).filter_map(|own| own.1.into_iter().next()).collect();
    Ok(Outcome { environment, replaced })
}

struct Script<'r, 'a> {
    reader: &'r mut Reader,
    functions: Functions<'a>,
    environment: Environment,
    /// The line of each `if`, `for` or other block that is open.
    blocks: Vec<usize>,
    /// The line of a `return` in a block, after which no statement is sure to be reached.
    exit: Option<usize>,
    /// The [`models::parts`] of each model that was made of variables.
    parts: BTreeMap<String, Vec<String>>,
}

fn could_change(name: &str) -> Fault {
    Fault::new(format!(
        "{} could change any variable, and nothing is executed here; remove it, or run the script and give the MAT file of `save -v7`",
        quote(name)
    ))
}

/// Whether the tokens have Octave's `++` or `--`.
fn has_step(tokens: &[Token]) -> bool {
    let is_step = |pair: &[Token]| {
        ["+", "-"].contains(&pair[0].sign()) && pair[0].kind == pair[1].kind && !pair[1].is_spaced
    };
    tokens.windows(2).any(is_step)
}

/// The tokens before each `=` in brackets, which in Octave is an assignment like any other.
fn inner_targets<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    // Where the present expression starts at each depth.
    let (mut starts, mut found) = (Vec::new(), Vec::new());
    for (at, (token, depth)) in with_depth(tokens).enumerate() {
        starts.resize(depth + 1, at);
        if token.assigns() && depth > 0 {
            found.push(&tokens[starts[depth]..at]);
        }
        if token.assigns() || [",", ";"].contains(&token.sign()) {
            starts[depth] = at + 1;
        }
    }
    found
}

/// The variables that the tokens before an `=` may stand for: those outside all brackets but square ones.
fn targets<'a>(tokens: &[Token<'a>]) -> Vec<&'a str> {
    let is_list = tokens.last().is_some_and(|last| last.sign() == "]");
    let outer: Vec<_> =
        with_depth(tokens).filter(|(_, depth)| *depth <= usize::from(is_list)).map(|own| *own.0).collect();
    let all: Vec<_> = names(&outer).collect();
    if is_list { all } else { all.last().copied().into_iter().collect() }
}

impl Script<'_, '_> {
    fn statement(&mut self, tokens: &[Token]) -> Parsed<()> {
        let line = tokens[0].line;
        let is_outer_sign =
            |(at, (token, depth)): (usize, (&Token, usize))| (token.assigns() && depth == 0).then_some(at);
        let signs: Vec<_> = with_depth(tokens).enumerate().filter_map(is_outer_sign).collect();
        self.refuse_calls(tokens, signs.first().copied())?;
        self.side_effects(tokens, !signs.is_empty())?;
        let is_keyword = self.follow_blocks(&tokens[0]);
        match signs[..] {
            [] if is_keyword => self.clause(tokens),
            [] => self.command(tokens),
            [at] if tokens[at].sign() == "=" && self.doubt().is_none() => {
                self.assignment(&tokens[..at], &tokens[at + 1..], line)
            }
            _ => self.skipped_assignment(tokens, &signs),
        }
    }

    /// Refuses a call that may set any variable. `sign` is the place of the statement's first `=`.
    fn refuse_calls(&self, tokens: &[Token], sign: Option<usize>) -> Parsed<()> {
        let may_set = |name: &&str| {
            RUN_CODE.contains(name)
                || sign.is_none() && LOAD.contains(name)
                || self.functions.reach_out && self.functions.names.contains(name)
        };
        let mut called =
            names(&tokens[sign.map_or(0, |at| at + 1)..]).filter(|own| !self.environment.has(own));
        called.find(may_set).map_or(Ok(()), |name| Err(could_change(name)))
    }

    /// Forgets what Octave changes in the course of an expression.
    fn side_effects(&mut self, tokens: &[Token], is_assignment: bool) -> Parsed<()> {
        let line = tokens[0].line;
        if has_step(tokens) && is_assignment {
            return Err(Fault::new(
                "`++` and `--` change a variable in Octave, but are two signs in MATLAB; put a space between two signs, or write `x = x + 1` as a statement of its own",
            ));
        }
        if has_step(tokens) {
            self.forget_known(names(tokens).collect(), "may be changed by `++` or `--`", line)?;
        }
        let assigned = inner_targets(tokens).into_iter().flat_map(targets).collect();
        self.forget_known(assigned, "may be set by an `=` in brackets", line)
    }

    /// Opens or closes a block, and says whether the token is a keyword of one.
    fn follow_blocks(&mut self, first: &Token) -> bool {
        let name = first.name().unwrap_or_default();
        if OPENERS.contains(&name) {
            self.blocks.push(first.line);
        } else if CLOSERS.contains(&name) {
            self.blocks.pop();
        }
        [OPENERS, CLOSERS, BRANCHES].iter().any(|list| list.contains(&name))
    }

    /// A keyword and what belongs to it, if that has no `=` outside brackets.
    fn clause(&mut self, tokens: &[Token]) -> Parsed<()> {
        if !matches!(tokens[0].name(), Some("for" | "parfor" | "catch")) {
            return Ok(());
        }
        let variable = tokens[1..].iter().find(|own| own.name().is_some());
        self.forget_all(variable.into_iter(), "is set by a block", tokens[0].line)
    }

    /// An assignment that may not be reached, or that has other `signs` than one `=`.
    fn skipped_assignment(&mut self, tokens: &[Token], signs: &[usize]) -> Parsed<()> {
        let fault = self.doubt().unwrap_or_else(|| not_read("this form of assignment").or_at(tokens[0].line));
        let may_be_model = self.may_make_model(&tokens[..signs[0]], &tokens[signs[0] + 1..])?;
        let unknown = Rc::new(Unknown { fault, may_be_model });
        let starts = std::iter::once(0).chain(signs.iter().map(|at| at + 1));
        let mut all = starts.zip(signs).flat_map(|(start, end)| targets(&tokens[start..*end]));
        all.try_for_each(|name| self.forget(name, &unknown))
    }

    /// Why the present statement may or may not be reached.
    fn doubt(&self) -> Option<Fault> {
        let in_block =
            |line: &usize| Fault::at(*line, "it is set in this block, and loops and conditions are not read");
        let after_exit = |line| Fault::at(line, "it is set after this line, where the script may end");
        self.blocks.first().map(in_block).or(self.exit.map(after_exit))
    }

    /// Whether to set `left` to `right` may give a model.
    fn may_make_model(&mut self, left: &[Token], right: &[Token]) -> Parsed<bool> {
        self.count_search(right)?;
        Ok(match targets(left).len() {
            0 | 1 => models::may_make(&self.environment, right),
            _ => models::may_make_several(&self.environment, right),
        })
    }

    /// Counts the work of looking for models in each struct that the tokens name.
    fn count_search(&mut self, tokens: &[Token]) -> Parsed<()> {
        names(tokens).try_for_each(|name| self.reader.work(self.environment.count_fields(name)))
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

    /// Forgets those of the names that are variables.
    fn forget_known(&mut self, names: Vec<&str>, why: &str, line: usize) -> Parsed<()> {
        let token = |name| Token { kind: Kind::Name(name), is_spaced: false, line };
        let known: Vec<_> = names.into_iter().filter(|name| self.environment.has(name)).map(token).collect();
        self.forget_all(known.iter(), why, line)
    }

    /// A statement with no `=`. A function with arguments has its own variables, so most change nothing.
    fn command(&mut self, tokens: &[Token]) -> Parsed<()> {
        let (name, line, arguments) = (tokens[0].name().unwrap_or_default(), tokens[0].line, &tokens[1..]);
        let is_alone = arguments.iter().all(|own| ["(", ")"].contains(&own.sign()));
        let has_set_method =
            tokens.windows(2).any(|pair| pair[0].sign() == "." && pair[1].name() == Some("set"));
        self.count_search(tokens)?;
        match name {
            // `set` changes a model in place.
            _ if has_set_method => self.forget_known(vec![name], "is changed by `set`", line),
            _ if models::is_unnamed(&self.environment, tokens) => self.unnamed_model(tokens),
            _ if name.is_empty() || self.environment.has(name) => Ok(()),
            "set" => {
                let first = arguments.iter().find(|own| own.sign().is_empty());
                self.forget_all(first.into_iter(), "is changed by `set`", line)
            }
            "clear" | "clearvars" => self.clear(name, arguments),
            "syms" | "global" | "persistent" => {
                self.forget_all(arguments.iter(), &format!("is declared by `{name}`"), line)
            }
            _ if is_alone && !HARMLESS.contains(&name) => Err(could_change(name)),
            _ => Ok(()),
        }
    }

    /// A model that is only shown is still one of the choices.
    fn unnamed_model(&mut self, tokens: &[Token]) -> Parsed<()> {
        let line = tokens[0].line;
        let second = || Fault::at(line, "several models have no name; give each one, as in `G = …`");
        match self.doubt().or_else(|| self.environment.may_be_model(ANSWER).then(second)) {
            Some(fault) => {
                self.parts.remove(ANSWER);
                self.forget(ANSWER, &Rc::new(Unknown { fault, may_be_model: true }))
            }
            None => self.assignment(&[Token { kind: Kind::Name(ANSWER), ..tokens[0] }], tokens, line),
        }
    }

    fn clear(&mut self, command: &str, arguments: &[Token]) -> Parsed<()> {
        if self.environment.0.is_empty() {
            return Ok(());
        }
        // A pattern, an option or a computed name could stand for any variable.
        let is_plain =
            |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') || word == "-all";
        let mut words = Vec::new();
        for token in arguments.iter().filter(|own| own.sign().is_empty()) {
            match token.kind {
                Kind::Text(word) if is_plain(word) => words.push(word),
                _ => return Err(could_change(command)),
            }
        }
        if self.doubt().is_some() {
            return Err(could_change(command));
        }
        if words.first().is_none_or(|word| CLEAR_ALL.contains(word)) {
            self.environment = Environment::default();
        }
        words.iter().for_each(|word| drop(self.environment.remove(word)));
        Ok(())
    }

    fn assignment(&mut self, left: &[Token], right: &[Token], line: usize) -> Parsed<()> {
        let mut target = Parser::new(self.reader, &self.environment, left);
        let (path, indices) = (target.path().ok(), target.rest);
        let outcome = self.evaluate(left, right).and_then(|value| match &path {
            Some(path) => self.stored(path, indices, value),
            None => Err(not_read("this form of assignment")),
        });
        if let Some(path) = path.as_ref().filter(|_| indices.is_empty()) {
            self.record_parts(path, right)?;
        }
        let fault = match outcome {
            Ok((path, value)) => return self.environment.set(&path, Ok(value)),
            Err(fault) => fault.or_at(line),
        };
        let unknown = Rc::new(Unknown { fault, may_be_model: self.may_make_model(left, right)? });
        match path {
            Some(path) => {
                let inside = self.environment.owner(&path).map_or(0, |(_, rest)| rest.len());
                self.forget(&path[..path.len() - inside], &unknown)
            }
            None => targets(left).iter().try_for_each(|name| self.forget(name, &unknown)),
        }
    }

    /// The value of an assignment's right side. A function of the file's own hides one of that name here.
    fn evaluate(&mut self, left: &[Token], right: &[Token]) -> Parsed<Value> {
        let is_own = |name: &str| self.functions.names.contains(name) && !self.environment.has(name);
        let mut used = names(left).skip(1).chain(names(right));
        match used.find(|name| *name == ANSWER || is_own(name)) {
            Some(ANSWER) => Err(not_read("the value of `ans`")),
            Some(name) => Err(not_read(&format!("the function {} of this file", quote(name)))),
            None => Parser::new(self.reader, &self.environment, right).whole(),
        }
    }

    /// Notes the variables that `path` is now made of. A model that is made of itself keeps those that it had.
    fn record_parts(&mut self, path: &str, right: &[Token]) -> Parsed<()> {
        if names(right).any(|name| name == path) {
            return Ok(());
        }
        let parts = models::parts(right);
        for part in &parts {
            self.environment.0.get_mut(part).into_iter().for_each(|slot| slot.is_in_model = true);
        }
        if parts.is_empty() {
            self.parts.remove(path);
        } else {
            self.parts.insert(path.into(), parts);
        }
        MEMBERS.check(self.parts.len()).map(drop)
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
