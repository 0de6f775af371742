//! The statements that a script runs, apart from the functions that it defines.

use std::collections::BTreeSet;

use super::lexer::{CLOSERS, Lexer, OPENERS, Token, names, with_depth};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::MEMBERS;

/// The words by which a function may set the variables of its caller.
const REACH_OUT: &[&str] = &["assignin", "evalin", "global", "eval", "evalc"];

/// The functions that a file defines.
#[derive(Default)]
pub(super) struct Functions<'a> {
    pub names: BTreeSet<&'a str>,
    /// Whether one is nested, or has a word of [`REACH_OUT`]. Any other may call that one.
    pub reach_out: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Start,
    Script,
    /// In the function that the file opens with, whose body is read as a script.
    Main,
    AfterMain,
}

pub(super) struct Outline<'a> {
    lexer: Lexer<'a>,
    place: Place,
    open_blocks: usize,
    functions: Functions<'a>,
}

impl<'a> Outline<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lexer: Lexer::new(text), place: Place::Start, open_blocks: 0, functions: Functions::default() }
    }

    /// A function may be called above its definition, so this takes a pass of its own.
    pub fn functions(mut self) -> Parsed<Functions<'a>> {
        while self.statement()?.is_some() {}
        Ok(self.functions)
    }

    /// The next statement that is run. The head of the file's own function is one.
    pub fn statement(&mut self) -> Parsed<Option<Vec<Token<'a>>>> {
        while let Some(tokens) = self.lexer.statement()? {
            let (name, line) = (tokens[0].name().unwrap_or_default(), tokens[0].line);
            let is_start = self.place == Place::Start;
            if is_start {
                self.place = if name == "function" { Place::Main } else { Place::Script };
            }
            let closes = CLOSERS.contains(&name);
            match self.place {
                _ if name == "function" && !is_start => self.skip_function(&tokens)?,
                Place::Main if closes && self.open_blocks == 0 => self.place = Place::AfterMain,
                _ if closes && self.open_blocks == 0 => {
                    return Err(Fault::at(line, format!("`{name}` closes no block; remove it")));
                }
                Place::AfterMain => {
                    let problem = "this follows the end of the file's function; move it into the function, or put \
                                   `1;` on the first line to make the file a script";
                    return Err(Fault::at(line, problem));
                }
                _ => {
                    self.open_blocks += usize::from(OPENERS.contains(&name));
                    self.open_blocks -= usize::from(closes);
                    return Ok(Some(tokens));
                }
            }
        }
        Ok(None)
    }

    /// Passes over a function's body. One that has no `end` takes the rest of the file.
    fn skip_function(&mut self, head: &[Token<'a>]) -> Parsed<()> {
        self.declare(head)?;
        let mut depth = 1_usize;
        while depth > 0
            && let Some(tokens) = self.lexer.statement()?
        {
            self.functions.reach_out |= names(&tokens).any(|name| REACH_OUT.contains(&name));
            match tokens[0].name().unwrap_or_default() {
                "function" => {
                    self.declare(&tokens)?;
                    depth += 1;
                }
                "arguments" if !tokens.iter().any(Token::assigns) => depth += 1,
                name if OPENERS.contains(&name) => depth += 1,
                name if CLOSERS.contains(&name) => depth -= 1,
                _ => {}
            }
        }
        let is_nested = depth == 0 && self.place == Place::Main;
        self.functions.reach_out |= is_nested;
        Ok(())
    }

    fn declare(&mut self, head: &[Token<'a>]) -> Parsed<()> {
        let outer = with_depth(head).filter(|(_, depth)| *depth == 0);
        self.functions.names.extend(outer.filter_map(|(token, _)| token.name()).last());
        MEMBERS.check(self.functions.names.len()).map(drop)
    }
}
