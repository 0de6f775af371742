//! The tree that every keyed file becomes, and typed access to it.

use std::borrow::Cow;
use std::rc::Rc;

use super::fault::{Fault, Parsed};
use super::number;
use crate::linalg::Matrix;
use crate::text::{quote, suggest};

/// A value and its line, which is 0 in a binary file. Collections are shared, so an alias costs nothing.
#[derive(Clone, Debug)]
pub(super) struct Node<'a> {
    pub line: usize,
    pub value: Value<'a>,
}

#[derive(Clone, Debug)]
pub(super) enum Value<'a> {
    Null,
    /// Text or a number: the key decides, so a signal may be called `y` or `1`.
    Scalar(Cow<'a, str>),
    /// The items, and the source text if it is in brackets: `[1 2; 3 4]` is one item to YAML.
    List(Rc<[Node<'a>]>, &'a str),
    /// Keys and values in turn.
    Map(Rc<[Node<'a>]>),
    /// A workspace's array. It is `flat` if it has one axis only.
    Array {
        matrix: Rc<Matrix>,
        flat: bool,
    },
}

impl<'a> Node<'a> {
    pub fn fault(&self, problem: impl Into<String>) -> Fault {
        Fault::at(self.line, problem)
    }

    /// A fault that says what should stand here and what does.
    pub fn expected(&self, what: &str) -> Fault {
        let found = match &self.value {
            Value::Null => "nothing".into(),
            Value::Scalar(text) => quote(text),
            Value::List(items, _) => format!("a list of {}", items.len()),
            Value::Map(_) => "keys with values".into(),
            Value::Array { matrix, .. } => format!("a {} × {} matrix", matrix.rows(), matrix.cols()),
        };
        self.fault(format!("expected {what}, but found {found}"))
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Value::Scalar(text) = &self.value { Some(text) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Value::List(items, _) = &self.value { Some(items) } else { None }
    }

    pub fn text(&self) -> Parsed<&str> {
        self.as_text().ok_or_else(|| self.expected("text"))
    }

    pub fn string(&self) -> Parsed<String> {
        self.text().map(String::from)
    }

    pub fn list(&self) -> Parsed<&[Self]> {
        self.as_list().ok_or_else(|| self.expected("a list"))
    }

    /// The items of a list, or else this node alone.
    pub fn one_or_many(&self) -> &[Self] {
        self.as_list().unwrap_or(std::slice::from_ref(self))
    }

    pub fn each<T>(&self, read: impl FnMut(&Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.list()?.iter().map(read).collect()
    }

    /// A list of exactly N items, which `form` describes.
    pub fn tuple<const N: usize>(&self, form: &str) -> Parsed<&[Self; N]> {
        self.as_list().and_then(|items| items.try_into().ok()).ok_or_else(|| self.expected(form))
    }

    /// The keys and values of a map; none for any other node.
    pub fn pairs(&self) -> &[[Self; 2]] {
        if let Value::Map(items) = &self.value { items.as_chunks().0 } else { &[] }
    }

    /// The value of a key in any letter case.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let is_key = |name: &Self| name.as_text().is_some_and(|name| name.trim().eq_ignore_ascii_case(key));
        self.pairs().iter().find(|[name, _]| is_key(name)).map(|[_, value]| value)
    }

    pub fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.get(key).is_some())
    }

    fn scalar(&self, parse: fn(&str) -> Parsed<f64>) -> Parsed<f64> {
        match &self.value {
            Value::Scalar(text) => parse(text).map_err(|fault| fault.or_at(self.line)),
            Value::Array { matrix, .. } if matrix.shape() == (1, 1) => {
                parse(&matrix.to_dense()[0].to_string())
            }
            _ => Err(self.expected("a number")),
        }
    }

    /// A finite number.
    pub fn number(&self) -> Parsed<f64> {
        self.scalar(number::finite)
    }

    /// A number that may be infinite.
    pub fn extended(&self) -> Parsed<f64> {
        self.scalar(number::extended)
    }

    /// A result's number, which was NaN if it is null.
    pub fn measured(&self) -> Parsed<f64> {
        if self.is_null() { Ok(f64::NAN) } else { self.extended() }
    }

    pub fn count(&self) -> Parsed<usize> {
        number::whole(self.number()?).map_err(|fault| fault.or_at(self.line))
    }

    /// An index from 1 to `size`, counted from 0.
    pub fn index(&self, what: &str, size: usize) -> Parsed<usize> {
        number::index(what, self.count()?, size).map_err(|fault| fault.or_at(self.line))
    }

    pub fn flag(&self) -> Parsed<bool> {
        match self.as_text().map(str::to_ascii_lowercase).as_deref() {
            Some("true" | "yes" | "on" | "1") => Ok(true),
            Some("false" | "no" | "off" | "0") => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    /// The one of `choices` that this text names, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[T], name: impl Fn(T) -> &'static str + Copy) -> Parsed<T> {
        let text = self.text()?.trim();
        choices.iter().copied().find(|choice| name(*choice).eq_ignore_ascii_case(text)).ok_or_else(|| {
            let cure = suggest(text, choices.iter().copied().map(name));
            self.fault(format!("{} is not known here; {cure}", quote(text)))
        })
    }

    /// The value beside the name that this text gives.
    pub fn named<T: Copy>(&self, choices: &[(&'static str, T)]) -> Parsed<T> {
        Ok(self.choice(choices, |choice| choice.0)?.1)
    }

    /// The entries of a map whose keys are all among `keys`, each once. `B2|Bu` is a key with a second name.
    pub fn fields(&self, keys: &[&'static str]) -> Parsed<Fields<'_, 'a>> {
        self.sort_keys(keys, true)
    }

    /// The same, but other keys are passed over: a later version may add some to a result.
    pub fn known_fields(&self, keys: &[&'static str]) -> Parsed<Fields<'_, 'a>> {
        self.sort_keys(keys, false)
    }

    fn sort_keys(&self, keys: &[&'static str], strict: bool) -> Parsed<Fields<'_, 'a>> {
        let first_name = |key: &&'static str| key.split('|').next().unwrap_or(key);
        if !self.is_map() {
            let example = keys.first().map_or("key", first_name);
            return Err(self.expected(&format!("keys with values, such as `{example}: …`")));
        }
        let mut found: Vec<Field> = Vec::new();
        for [name, node] in self.pairs() {
            let (written, line) = (name.text()?.trim(), name.line);
            let Some(key) = canonical(keys, written) else {
                if strict {
                    let cure = suggest(written, keys.iter().flat_map(|key| key.split('|')));
                    return Err(name.fault(format!("unknown key {}; {cure}", quote(written))));
                }
                continue;
            };
            if let Some(first) = found.iter().find(|field| field.key == key) {
                return Err(repeated(first, written).or_at(line));
            }
            found.push(Field { key, written, line, node });
        }
        Ok(Fields { line: self.line, found })
    }
}

/// The first name of the key that `written` stands for.
pub(super) fn canonical(keys: &[&'static str], written: &str) -> Option<&'static str> {
    keys.iter().find(|key| key.split('|').any(|name| name.eq_ignore_ascii_case(written)))?.split('|').next()
}

pub(super) fn repeated(first: &Field, again: &str) -> Fault {
    let place = if first.line > 0 { format!(" (line {})", first.line) } else { String::new() };
    Fault::new(if first.written == again {
        format!("the key `{again}`{place} is repeated; keep one")
    } else {
        format!("`{}`{place} and `{again}` are two names for one thing; keep one", first.written)
    })
}

/// One key of a map.
#[derive(Clone, Copy)]
pub(super) struct Field<'n, 'a> {
    pub key: &'static str,
    /// The key as the file spells it.
    pub written: &'n str,
    pub line: usize,
    pub node: &'n Node<'a>,
}

impl<'n, 'a> Field<'n, 'a> {
    /// Reads the value. A fault names the key.
    pub fn read<T>(&self, read: impl FnOnce(&'n Node<'a>) -> Parsed<T>) -> Parsed<T> {
        read(self.node).map_err(|fault| fault.or_at(self.line).within(self.written))
    }

    pub fn fault(&self, problem: &str) -> Fault {
        Fault::at(self.line, format!("`{}` {problem}", self.written))
    }
}

/// The keys of a map, under their first names.
pub(super) struct Fields<'n, 'a> {
    pub line: usize,
    pub found: Vec<Field<'n, 'a>>,
}

impl<'n, 'a> Fields<'n, 'a> {
    pub fn get(&self, key: &str) -> Option<Field<'n, 'a>> {
        self.found.iter().copied().find(|field| field.key == key)
    }

    /// The first of `keys` that is present and not null.
    pub fn any(&self, keys: &[&str]) -> Option<Field<'n, 'a>> {
        self.found.iter().copied().find(|field| keys.contains(&field.key) && !field.node.is_null())
    }

    pub fn required<T>(&self, key: &str, read: impl FnOnce(&'n Node<'a>) -> Parsed<T>) -> Parsed<T> {
        self.get(key).ok_or_else(|| Fault::at(self.line, format!("`{key}` is missing; add it")))?.read(read)
    }

    /// `None` if the key is absent or null.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&'n Node<'a>) -> Parsed<T>) -> Parsed<Option<T>> {
        self.any(&[key]).map(|field| field.read(read)).transpose()
    }

    /// The list under `key`, which is empty if the key is absent or null.
    pub fn each<T>(&self, key: &str, read: impl FnMut(&Node<'a>) -> Parsed<T>) -> Parsed<Vec<T>> {
        Ok(self.optional(key, |node| node.each(read))?.unwrap_or_default())
    }

    pub fn exactly_one(&self, keys: &[&str]) -> Parsed<Field<'n, 'a>> {
        let mut present = self.found.iter().filter(|field| keys.contains(&field.key));
        match (present.next(), present.next()) {
            (Some(field), None) => Ok(*field),
            (Some(first), Some(second)) => {
                Err(second.fault(&format!("cannot stand beside `{}`; keep one", first.written)))
            }
            _ => Err(Fault::at(self.line, format!("one of {} is needed; add it", keys.join(", ")))),
        }
    }

    /// Fails if one of `keys` is present.
    pub fn forbid(&self, keys: &[&str], problem: &str) -> Parsed<()> {
        self.any(keys).map_or(Ok(()), |field| Err(field.fault(problem)))
    }

    pub fn check_format(&self) -> Parsed<()> {
        let check = |node: &Node| match node.count()? {
            1 => Ok(()),
            other => Err(node.fault(format!("this version reads format 1, not {other}; use a newer one"))),
        };
        self.optional("format", check).map(drop)
    }
}
