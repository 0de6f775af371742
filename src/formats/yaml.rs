//! YAML and JSON text to a tree.

use std::borrow::Cow;
use std::collections::HashMap;

use granit_parser::{Event, Options, Parser, ScalarStyle, ScanError, Span, StructureStyle, Tag};

use super::disk;
use super::fault::{Fault, Parsed};
use super::limits::{DEPTH, ENTRIES, NODES, count_bytes};
use super::tree::{Node, Value};
use crate::text::{MINUS_SIGNS, printable, quote};

/// Decodes a file and hands its tree to `read`.
pub(super) fn with_tree<T>(bytes: &[u8], read: impl FnOnce(&Node) -> Parsed<T>) -> Parsed<T> {
    let text = disk::decode(bytes)?;
    if text.len() > NODES.most {
        check_size(&text)?;
    }
    // A tab stands for as many spaces as the writer's editor showed, so the usual widths are tried in turn.
    let is_valid = |text: &Cow<str>| parse(text).is_ok();
    let widths = if text.contains("\n\t") && text.len() < NODES.most { &[4, 2, 8][..] } else { &[] };
    let tidied = widths.iter().map(|width| tidy(&text, *width)).find(is_valid);
    read(&parse(&tidied.unwrap_or_else(|| tidy(&text, 4)))?)
}

/// Estimates the size of the tree from its punctuation.
fn check_size(text: &str) -> Parsed<()> {
    let (mut nodes, mut words, mut before) = (0, 0, b' ');
    for byte in text.bytes() {
        nodes += match (before, byte) {
            (_, b':') => 2,
            (_, b',' | b'[') | (b'-', b' ') => 1,
            _ => 0,
        };
        words += usize::from(before <= b' ' && byte > b' ');
        before = byte;
    }
    NODES.check(nodes.max(count_bytes(text, b'\n')))?;
    ENTRIES.check(words).map(drop)
}

/// Mends what editors and MATLAB habits leave and YAML forbids: tabs, odd spaces, `;` after `]`,
/// comments among the rows of a matrix, and lines of `//` comments in JSON.
fn tidy(text: &str, tab: usize) -> Cow<'_, str> {
    let is_odd_space = |c: char| c.is_whitespace() && c != ' ' && c != '\n';
    let is_marked = ["\t", "];", "#", "%", "//"].iter().any(|mark| text.contains(mark));
    if !is_marked && (text.is_ascii() || !text.contains(is_odd_space)) {
        return text.into();
    }
    let (mut out, mut brackets) = (String::with_capacity(text.len()), 0);
    let is_slashed = |line: &str| line.trim_start().starts_with("//");
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !is_slashed(line));
    let is_json = first.is_some_and(|line| line.starts_with('{'));
    for line in text.lines().map(|line| if is_json && is_slashed(line) { "" } else { line }) {
        let body = line.trim_start();
        let indent = &line[..line.len() - body.len()];
        let width =
            indent.chars().fold(0, |width, c| if c == '\t' { width / tab * tab + tab } else { width + 1 });
        out.extend(std::iter::repeat_n(' ', width));
        let body = without_row_comment(body, &mut brackets);
        let (code, comment) = body.split_at(body.find(" #").unwrap_or(body.len()));
        let code = code.trim_end().strip_suffix(';').filter(|code| code.ends_with(']')).unwrap_or(code);
        out.extend(code.chars().chain(comment.chars()).map(|c| if is_odd_space(c) { ' ' } else { c }));
        out.push('\n');
    }
    out.into()
}

fn is_numeric(c: char) -> bool {
    c.is_ascii_digit() || "+-.eEdD[],".contains(c) || c.is_whitespace() || MINUS_SIGNS.contains(&c)
}

/// Cuts the comment from a line of numbers in brackets, of which `open` are open before the line and after it.
fn without_row_comment<'a>(line: &'a str, open: &mut usize) -> &'a str {
    let starts_comment = |at: &usize| *at == 0 || line[..*at].ends_with([' ', '\t', ';']);
    let end = line.match_indices(['#', '%']).map(|mark| mark.0).find(starts_comment).unwrap_or(line.len());
    let row = match *open {
        0 => line[..end].split_once(':').map(|parts| parts.1.trim_start()).filter(|row| row.starts_with('[')),
        _ => Some(&line[..end]),
    };
    let Some(row) = row.filter(|row| row.chars().all(|c| c == ';' || is_numeric(c))) else {
        *open = 0;
        return line;
    };
    *open = (*open + row.matches('[').count()).saturating_sub(row.matches(']').count());
    &line[..end]
}

/// A collection whose end has not come yet.
struct Open {
    first: usize,
    line: usize,
    anchor: usize,
    /// Where its bracket is in the text.
    bracket: Option<usize>,
    size_before: usize,
}

#[derive(Default)]
struct Builder<'a> {
    text: &'a str,
    /// The finished children of every open collection.
    nodes: Vec<Node<'a>>,
    open: Vec<Open>,
    /// Each anchor's node and its size.
    anchors: HashMap<usize, (Node<'a>, usize)>,
    /// The size of the tree with its aliases expanded.
    size: usize,
}

fn parse(text: &str) -> Parsed<Node<'_>> {
    let mut options = Options::default();
    options.set_emit_comments(false);
    let mut builder = Builder { text, ..Builder::default() };
    for event in Parser::new_from_str_with_options(text, options) {
        let (event, span) = event.map_err(|error| syntax(text, &error))?;
        builder.take(event, &span).map_err(|fault| fault.or_at(span.start.line()))?;
    }
    let mut documents = builder.nodes.into_iter().filter(|node| !node.is_null());
    match (documents.next(), documents.next()) {
        (Some(root), None) => Ok(root),
        (_, Some(second)) => Err(second.fault("a second YAML document starts here; keep one in each file")),
        _ => Err(disk::empty()),
    }
}

fn syntax(text: &str, error: &ScanError) -> Fault {
    let (line, column) = (error.marker().line(), error.marker().col());
    let why: String = error.info().chars().map(printable).collect();
    let source = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let near: String = source.chars().skip(column.saturating_sub(20)).take(41).collect();
    let place = format!("column {}, in {}", column + 1, quote(near.trim()));
    Fault::at(line, format!("this is not valid YAML or JSON: {why} ({place})"))
}

impl<'a> Builder<'a> {
    fn take(&mut self, event: Event<'a>, span: &Span) -> Parsed<()> {
        let line = span.start.line();
        match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                check_tag(tag.as_deref())?;
                let size = 1 + value.len() / 32;
                self.size += size;
                let value = self.scalar(value, style, span);
                self.push(Node { line, value }, anchor_id, size);
            }
            Event::SequenceStart { style, anchor_id, tag, .. }
            | Event::MappingStart { style, anchor_id, tag, .. } => {
                check_tag(tag.as_deref())?;
                DEPTH.check(self.open.len() + 1)?;
                let bracket = span.start.byte_offset().filter(|_| style == StructureStyle::Flow);
                let (first, size_before) = (self.nodes.len(), self.size);
                self.open.push(Open { first, line, anchor: anchor_id, bracket, size_before });
                self.size += 1;
            }
            Event::SequenceEnd { .. } => self.close(span.start.byte_offset(), true),
            Event::MappingEnd { .. } => self.close(None, false),
            Event::Alias { anchor_id, .. } => {
                let circular = || Fault::new("this alias lies inside the value that it names; remove it");
                let (node, size) = self.anchors.get(&anchor_id).ok_or_else(circular)?;
                self.size += size;
                self.nodes.push(node.clone());
            }
            _ => {}
        }
        NODES.check(self.size).map(drop)
    }

    fn scalar(&self, value: Cow<'a, str>, style: ScalarStyle, span: &Span) -> Value<'a> {
        if matches!(style, ScalarStyle::Plain { .. })
            && matches!(&*value, "" | "~" | "null" | "Null" | "NULL")
        {
            return Value::Null;
        }
        // YAML folds a line break into a space, which would join the rows of a matrix.
        if span.start.line() < span.end.line()
            && !matches!(style, ScalarStyle::Literal { .. })
            && value.chars().all(is_numeric)
        {
            let source = span.byte_range().and_then(|range| self.text.get(range));
            let source = source.map(|source| source.trim_matches(['"', '\'']));
            if let Some(source) = source.filter(|source| source.chars().all(is_numeric)) {
                return Value::Scalar(source.into());
            }
        }
        Value::Scalar(value)
    }

    fn close(&mut self, bracket: Option<usize>, is_list: bool) {
        let Some(open) = self.open.pop() else { return };
        let items = self.nodes.drain(open.first..).collect();
        let source = open.bracket.zip(bracket).and_then(|(start, end)| self.text.get(start..=end));
        let value = if is_list { Value::List(items, source.unwrap_or_default()) } else { Value::Map(items) };
        self.push(Node { line: open.line, value }, open.anchor, self.size - open.size_before);
    }

    fn push(&mut self, node: Node<'a>, anchor: usize, size: usize) {
        if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), size));
        }
        self.nodes.push(node);
    }
}

fn check_tag(tag: Option<&Tag>) -> Parsed<()> {
    let is_plain =
        |tag: &&Tag| tag.core_suffix().is_some() || tag.suffix() == "python/tuple" || tag.original() == "!";
    match tag.filter(|tag| !is_plain(tag)) {
        None => Ok(()),
        Some(tag) => Err(Fault::new(format!(
            "the tag {} is not supported; write plain lists and numbers (in NumPy, use `.tolist()`)",
            quote(&tag.original())
        ))),
    }
}
