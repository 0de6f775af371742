//! The statements of a script, each as tokens.

use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{DEPTH, NODES};
use crate::linalg::C64;
use crate::text::{MINUS_SIGNS, parse_number};

pub(super) const OPENERS: &[&str] =
    &["if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "spmd"];
#[rustfmt::skip]
pub(super) const CLOSERS: &[&str] = &[
    "end", "endif", "endfor", "endparfor", "endwhile", "endswitch", "end_try_catch", "until", "end_unwind_protect",
    "endfunction",
];
pub(super) const BRANCHES: &[&str] =
    &["else", "elseif", "case", "otherwise", "catch", "unwind_protect_cleanup"];
/// The keywords that an expression or a name follows.
const WITH_CLAUSE: &[&str] =
    &["if", "elseif", "for", "parfor", "while", "switch", "case", "until", "catch", "function"];

/// The longer of two that start alike comes first.
#[rustfmt::skip]
const SIGNS: &[&str] = &[
    ".*=", "./=", ".^=", "==", "~=", "!=", "<=", ">=", "+=", "-=", "*=", "/=", "^=", "\\=", "|=", "&=", ".*", "./", ".\\", ".^", ".'",
    "+", "-", "*", "/", "\\", "^", "'", "=", ":", ",", ";", ".", "(", ")", "[", "]", "{", "}",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind<'a> {
    Number(C64),
    Name(&'a str),
    /// What stands between quotes, or a word of a command such as `clear all`.
    Text(&'a str),
    Sign(&'static str),
    Other(char),
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    /// In brackets, `1 -2` is two numbers and `1 - 2` is one.
    pub is_spaced: bool,
    pub line: usize,
}

impl<'a> Token<'a> {
    pub fn name(&self) -> Option<&'a str> {
        if let Kind::Name(name) = self.kind { Some(name) } else { None }
    }

    pub fn sign(&self) -> &'static str {
        if let Kind::Sign(sign) = self.kind { sign } else { "" }
    }

    /// Whether it is `=`, or one of Octave's `+=` and the like.
    pub fn assigns(&self) -> bool {
        self.sign().ends_with('=') && !["==", "~=", "!=", "<=", ">="].contains(&self.sign())
    }

    /// Whether an expression may end with it.
    fn ends_value(&self) -> bool {
        match self.kind {
            Kind::Name(name) => name == "end" || !is_keyword(name),
            Kind::Sign(sign) => [")", "]", "}", "'", ".'"].contains(&sign),
            Kind::Number(_) | Kind::Text(_) => true,
            Kind::Other(_) => false,
        }
    }
}

/// The names in these tokens, without the fields of structs.
pub(super) fn names<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'a str> + 't {
    let is_field = |at: usize| at > 0 && tokens[at - 1].sign() == ".";
    (0..tokens.len()).filter(move |at| !is_field(*at)).filter_map(|at| tokens[at].name())
}

/// Each token with the number of brackets around it. A bracket lies outside its own pair.
pub(super) fn with_depth<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = (&'t Token<'a>, usize)> {
    tokens.iter().scan(0_usize, |depth, token| {
        *depth = depth.saturating_sub(usize::from([")", "]", "}"].contains(&token.sign())));
        let own = *depth;
        *depth += usize::from(["(", "[", "{"].contains(&token.sign()));
        Some((token, own))
    })
}

/// In Octave a backslash keeps a double quote from closing its text, and in MATLAB it does not.
fn refuse_escaped_quote(text: &str) -> Parsed<()> {
    let is_escaped = |(at, _)| text[..at].bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1;
    if text.match_indices('"').any(is_escaped) {
        return Err(Fault::new(
            "`\\\"` ends a text in MATLAB, but not in Octave; put this text between single quotes",
        ));
    }
    Ok(())
}

fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_keyword(name: &str) -> bool {
    [OPENERS, CLOSERS, BRANCHES, &["function"]].iter().any(|list| list.contains(&name))
}

/// Whether text does not open as a YAML or JSON file does, and has an assignment or is named as a script.
pub(in crate::formats::workspace) fn is_script(text: &str, is_named_so: bool) -> bool {
    let mut lexer = Lexer::new(text);
    while lexer.skip_blanks() || lexer.skip_line_end() {}
    let first = lexer.rest.lines().next().unwrap_or_default();
    let after_name = first.trim_start_matches(|c| is_name_part(c) || c == '$').trim_start();
    let opens = first.starts_with(|c: char| c.is_ascii_alphabetic()) && !after_name.starts_with([':', '-']);
    let is_assignment = |statement: &str| {
        let target = statement.split_once('=').map_or("", |(target, _)| target.trim());
        target.starts_with(|c: char| c.is_ascii_alphabetic())
            && target.chars().all(|c| is_name_part(c) || c == '.')
    };
    if first.is_empty() {
        return is_named_so;
    }
    let takes_several = first.starts_with('[') && first.contains('=');
    (opens || takes_several || first.starts_with("clear") && !first.contains(':') || first.starts_with("1;"))
        && (is_named_so || text.split(['\n', ';', ',']).any(is_assignment))
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
    is_line_start: bool,
    /// The brackets that are open, each with its line.
    open: Vec<(&'static str, usize)>,
    /// The line of a `%{` after code, which opens a block of comments in Octave but not in MATLAB.
    doubtful_comment: Option<usize>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, is_line_start: true, open: Vec::new(), doubtful_comment: None }
    }

    /// The next statement, which is not empty. A keyword starts a new one, and so does the body of a block.
    pub fn statement(&mut self) -> Parsed<Option<Vec<Token<'a>>>> {
        let mut tokens: Vec<Token> = Vec::new();
        loop {
            let (is_spaced, line) = (self.skip_blanks(), self.line);
            if let Some(line) = self.doubtful_comment {
                let problem = "`%{` after code opens a block of comments in Octave, but not in MATLAB; put it on a \
                               line of its own, or remove it";
                return Err(Fault::at(line, problem));
            }
            let is_top = self.open.is_empty();
            if self.rest.is_empty() {
                let unclosed = |(sign, line): &(&str, usize)| {
                    Err(Fault::at(*line, format!("`{sign}` is never closed; close it")))
                };
                return self.open.last().map_or(Ok(Some(tokens).filter(|all| !all.is_empty())), unclosed);
            }
            let is_field = tokens.last().is_some_and(|last| last.sign() == ".");
            if is_top
                && !tokens.is_empty()
                && !is_field
                && (is_keyword(self.word()) || self.starts_body(&tokens))
            {
                return Ok(Some(tokens));
            }
            let kind = match self.skip_line_end() {
                true if self.open.last().is_some_and(|open| open.0 == "(") => continue,
                true => Kind::Sign(";"),
                false => self.token(tokens.last(), is_spaced).map_err(|fault| fault.or_at(line))?,
            };
            match kind {
                Kind::Sign(";" | ",") if is_top && tokens.is_empty() => continue,
                Kind::Sign(";" | ",") if is_top => return Ok(Some(tokens)),
                _ => tokens.push(Token { kind, is_spaced, line }),
            }
            NODES.check(tokens.len()).map_err(|fault| fault.or_at(line))?;
            match (kind, tokens.len()) {
                (Kind::Name(name), 1) if is_keyword(name) && !WITH_CLAUSE.contains(&name) => {
                    return Ok(Some(tokens));
                }
                (Kind::Name(name), 1) if !is_keyword(name) && self.is_command() => {
                    self.words(&mut tokens).map_err(|fault| fault.or_at(line))?;
                }
                _ => {}
            }
        }
    }

    /// Whether these tokens are a whole clause, and a statement follows with no comma, as in `if (x) y = 1`.
    fn starts_body(&self, clause: &[Token]) -> bool {
        let starts_statement = self.rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '[');
        match clause {
            // Only a name alone is that of the error.
            [keyword] if keyword.name() == Some("catch") => {
                let after = self.rest[self.word().len()..].trim_start_matches([' ', '\t', '\r']);
                starts_statement && !after.starts_with(['\n', ';', ',', '%', '#'])
            }
            [keyword, .., last] => {
                starts_statement
                    && last.ends_value()
                    && keyword.name().is_some_and(|name| WITH_CLAUSE.contains(&name))
            }
            _ => false,
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn word(&self) -> &'a str {
        &self.rest[..self.rest.find(|c| !is_name_part(c)).unwrap_or(self.rest.len())]
    }

    fn rest_of_line(&mut self) -> &'a str {
        self.take(self.rest.find('\n').unwrap_or(self.rest.len()))
    }

    fn skip_line_end(&mut self) -> bool {
        let Some(rest) = self.rest.strip_prefix('\n') else { return false };
        (self.rest, self.line, self.is_line_start) = (rest, self.line + 1, true);
        true
    }

    /// Passes over spaces, comments and continued line ends, and says whether there were any.
    fn skip_blanks(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
            if self.rest.starts_with("...") {
                self.rest_of_line();
                self.skip_line_end();
            } else if self.rest.starts_with(['%', '#']) {
                self.skip_comment();
            } else {
                return self.rest.len() < before;
            }
        }
    }

    /// A comment on lines of its own takes its line end with it, so that it ends no continued row.
    fn skip_comment(&mut self) {
        let (is_alone, mut depth) = (self.is_line_start, 0_usize);
        loop {
            match self.rest_of_line().trim() {
                "%{" | "#{" if is_alone => depth += 1,
                "%{" | "#{" => self.doubtful_comment = Some(self.line),
                "%}" | "#}" => depth = depth.saturating_sub(1),
                _ => {}
            }
            if !is_alone || !self.skip_line_end() || depth == 0 {
                return;
            }
        }
    }

    /// Whether the name just read has words after it, as in `hold on` and `clear -all`.
    fn is_command(&self) -> bool {
        let after = self.rest.trim_start_matches([' ', '\t']);
        let is_option =
            after.strip_prefix('-').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic()));
        after.len() < self.rest.len()
            && (is_option || after.starts_with(|c: char| is_name_part(c) || "'\"".contains(c)))
    }

    fn words(&mut self, tokens: &mut Vec<Token<'a>>) -> Parsed<()> {
        let mut quote = None;
        let ends = |c: char| {
            quote = if quote == Some(c) { None } else { quote.or("'\"".contains(c).then_some(c)) };
            c == '\n' || quote.is_none() && ";,%#".contains(c)
        };
        let words = self.take(self.rest.find(ends).unwrap_or(self.rest.len()));
        let token = |word: &'a str| Token {
            kind: Kind::Text(word.trim_matches(['\'', '"'])),
            is_spaced: true,
            line: self.line,
        };
        tokens.extend(words.split_whitespace().take(NODES.most).map(token));
        refuse_escaped_quote(words)
    }

    fn token(&mut self, last: Option<&Token>, is_spaced: bool) -> Parsed<Kind<'a>> {
        self.is_line_start = false;
        let first = self.rest.chars().next().unwrap_or_default();
        let follows_value = last.is_some_and(|last| last.ends_value() && !matches!(last.kind, Kind::Text(_)));
        let is_in_row = self.open.last().is_some_and(|open| open.0 != "(");
        if first == '"' || first == '\'' && (!follows_value || is_spaced && is_in_row) {
            return self.text(first);
        }
        if self.rest.strip_prefix('.').unwrap_or(self.rest).starts_with(|c: char| c.is_ascii_digit()) {
            return Ok(self.number());
        }
        if first.is_ascii_alphabetic() {
            return Ok(Kind::Name(self.take(self.word().len())));
        }
        match SIGNS.iter().find(|sign| self.rest.starts_with(**sign)) {
            Some(sign) => self.sign(sign),
            None => {
                self.take(first.len_utf8());
                Ok(if MINUS_SIGNS.contains(&first) { Kind::Sign("-") } else { Kind::Other(first) })
            }
        }
    }

    fn sign(&mut self, sign: &'static str) -> Parsed<Kind<'a>> {
        self.take(sign.len());
        match (sign, self.open.last().map(|open| open.0)) {
            ("(" | "[" | "{", _) => {
                DEPTH.check(self.open.len() + 1)?;
                self.open.push((sign, self.line));
            }
            (")", Some("(")) | ("]", Some("[")) | ("}", Some("{")) => drop(self.open.pop()),
            (")" | "]" | "}", _) => {
                return Err(Fault::new(format!("`{sign}` closes no bracket of its kind; correct it")));
            }
            _ => {}
        }
        Ok(Kind::Sign(sign))
    }

    /// A doubled quote stands for one, and is kept doubled.
    fn text(&mut self, quote: char) -> Parsed<Kind<'a>> {
        let mut end = 0;
        while self.rest[end..].starts_with(quote) {
            let stop = self.rest[end + 1..].find([quote, '\n']).map(|at| end + 1 + at);
            let closed = stop.filter(|at| self.rest[*at..].starts_with(quote));
            end = closed.ok_or_else(|| Fault::new("a quote is never closed; close it"))? + 1;
        }
        if quote == '"' {
            refuse_escaped_quote(&self.rest[..end])?;
        }
        Ok(Kind::Text(&self.take(end)[1..end - 1]))
    }

    fn number(&mut self) -> Kind<'a> {
        let digits = |from: usize| from + self.rest[from..].bytes().take_while(u8::is_ascii_digit).count();
        let mut end = digits(0);
        // In `1./x` the point belongs to the sign.
        if self.rest[end..]
            .strip_prefix('.')
            .is_some_and(|after| !after.starts_with(['*', '/', '\\', '^', '\'']) && !after.starts_with(".."))
        {
            end = digits(end + 1);
        }
        if let Some(after) = self.rest[end..].strip_prefix(['e', 'E', 'd', 'D']) {
            let unsigned =
                after.strip_prefix(|c| "+-".contains(c) || MINUS_SIGNS.contains(&c)).unwrap_or(after);
            end = if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
                digits(self.rest.len() - unsigned.len())
            } else {
                end
            };
        }
        let value = parse_number(self.take(end)).unwrap_or(f64::NAN);
        if ["i", "j"].contains(&self.word()) {
            self.take(1);
            return Kind::Number(C64::new(0.0, value));
        }
        Kind::Number(value.into())
    }
}
