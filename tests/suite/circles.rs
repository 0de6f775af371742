//! No files import each other in a circle, within the folders that are listed here.
//!
//! A file imports the file that defines each name that it reaches by a path, in a `use` or in place. Declaring a
//! module, or exporting a name again, is no import. Test code does not count.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use crate::support::{files_under, repository};

/// Folders of `src/`, each taken together with its subfolders.
const UNTIED: &[&str] = &[
    "calls",
    "certify",
    "command",
    "diagram",
    "eigopt/bmi",
    "eigopt/convex",
    "eigopt/descent",
    "export",
    "formats",
    "lti/channel",
    "lti/peaks",
    "lti/reduction",
    "report",
    "synthesis",
];

/// A path from the crate's root, or one as it is written.
type Words = Vec<String>;

/// What a file says about other modules.
#[derive(Default)]
struct Module {
    /// The file, from `src/`.
    file: String,
    /// The paths that it imports or spells out.
    paths: Vec<Words>,
    /// The path behind each name that a `use` brings in.
    names: BTreeMap<String, Words>,
    /// The modules whose every name a `use` brings in.
    globs: Vec<Words>,
    /// The names that it defines.
    items: BTreeSet<String>,
}

fn is_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The length of the comment, string or character at the start of `text`.
fn prose_length(text: &str) -> Option<usize> {
    let through =
        |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let raw = text.strip_prefix('r').or(text.strip_prefix("br")).map(|rest| rest.trim_start_matches('#'));
    if text.starts_with("//") {
        Some(through(2, "\n"))
    } else if text.starts_with("/*") {
        Some(through(2, "*/"))
    } else if let Some(rest) = raw.filter(|rest| rest.starts_with('"')) {
        let opening = &text[..text.len() - rest.len()];
        Some(through(opening.len() + 1, &format!("\"{}", opening.trim_start_matches(is_letter))))
    } else if text.starts_with('"') {
        let mut end = 1;
        while text.as_bytes()[end] != b'"' {
            end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
        }
        Some(end + 1)
    } else if text.starts_with("'\\") {
        Some(through(3, "'"))
    } else {
        let letter = text.strip_prefix('\'')?.chars().next()?;
        text[1 + letter.len_utf8()..].starts_with('\'').then(|| 2 + letter.len_utf8())
    }
}

/// The words and signs of Rust code.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let prose = prose_length(text);
        let length = prose.unwrap_or_else(|| match first {
            _ if is_letter(first) => text.find(|letter| !is_letter(letter)).unwrap_or(text.len()),
            _ if text.starts_with("::") => 2,
            _ => first.len_utf8(),
        });
        if prose.is_none() && !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// What follows the item or the field at the start of `code`.
fn after_item<'a>(code: &'a [&'a str]) -> &'a [&'a str] {
    let (mut depth, mut is_field) = (0, true);
    for (at, &token) in code.iter().enumerate() {
        is_field &= !["fn", "impl", "struct", "enum", "trait", "type", "const", "static"].contains(&token);
        depth += i32::from("([{".contains(token)) - i32::from(")]}".contains(token));
        if depth < 0 || depth == 0 && (token == ";" || token == "}" || token == "," && is_field) {
            return &code[at + 1..];
        }
    }
    &[]
}

/// Takes a path off `code`, and gives each of its branches with the name that it would bring in.
fn take_path(code: &mut &[&str], mut path: Words) -> Vec<(String, Words)> {
    loop {
        match **code {
            ["{", ..] => {
                let mut branches = Vec::new();
                while code[0] != "}" {
                    *code = &code[1..];
                    if code[0] != "}" {
                        branches.extend(take_path(code, path.clone()));
                    }
                }
                *code = &code[1..];
                return branches;
            }
            [word, "::", next, ..] if next != "<" => {
                path.push(word.into());
                *code = &code[2..];
            }
            _ => break,
        }
    }
    if code[0] != "self" {
        path.push(code[0].into());
    }
    let is_renamed = code.get(1) == Some(&"as");
    let name = if is_renamed { code[2].into() } else { path.last().unwrap().clone() };
    *code = &code[if is_renamed { 3 } else { 1 }..];
    vec![(name, path)]
}

impl Module {
    /// Reads a file, and gives the names of its modules that only tests compile.
    fn read(file: &str, text: &str) -> (Self, Vec<String>) {
        let (mut module, mut for_tests) = (Self { file: file.into(), ..Self::default() }, Vec::new());
        let tokens = tokens(text);
        let mut code = &tokens[..];
        while !code.is_empty() {
            match code {
                ["#", "[", "cfg", "(", "test", ")", "]", item @ ..] => {
                    code = after_item(item);
                    if let [.., "mod", name, ";"] = item[..item.len() - code.len()] {
                        for_tests.push(name.into());
                    }
                }
                ["pub", "use", rest @ ..] | ["pub", "(", _, ")", "use", rest @ ..] => {
                    code = rest;
                    module.bring_in(take_path(&mut code, Vec::new()));
                }
                ["pub", "(", "in", rest @ ..] => {
                    code = rest;
                    take_path(&mut code, Vec::new());
                }
                ["use", rest @ ..] if rest[0] != "<" => {
                    code = rest;
                    let branches = take_path(&mut code, Vec::new());
                    module.paths.extend(branches.iter().map(|branch| branch.1.clone()));
                    module.bring_in(branches);
                }
                [word, "::", ..] if word.starts_with(is_letter) => {
                    module.paths.extend(take_path(&mut code, Vec::new()).into_iter().map(|branch| branch.1));
                }
                [keyword, name, ..]
                    if ["fn", "struct", "enum", "trait", "type", "const", "static"].contains(keyword) =>
                {
                    module.items.insert(name.to_string());
                    code = &code[1..];
                }
                // A name on its own is an import if a `pub use` of this file brought it in.
                [word, rest @ ..] => {
                    module.paths.extend(word.starts_with(char::is_uppercase).then(|| vec![word.to_string()]));
                    if let ["(", ..] = rest {
                        let at = tokens.len() - code.len();
                        let is_call = at > 0 && ![".", "fn", "::"].contains(&tokens[at - 1]);
                        module.paths.extend(is_call.then(|| vec![word.to_string()]));
                    }
                    code = rest;
                }
                [] => unreachable!(),
            }
        }
        (module, for_tests)
    }

    fn bring_in(&mut self, branches: Vec<(String, Words)>) {
        for (name, mut path) in branches {
            if name == "*" {
                path.pop();
                self.globs.push(path);
            } else {
                self.names.insert(name, path);
            }
        }
    }
}

/// Every module that is a file, under its path.
struct Crate(BTreeMap<Words, Module>);

impl Crate {
    /// From the name and the text of each file.
    fn new(files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let (mut modules, mut for_tests) = (BTreeMap::new(), Vec::new());
        for (file, text) in files {
            let parts = file.as_ref().trim_end_matches(".rs").split('/');
            let path: Words = parts.filter(|part| !["mod", "lib"].contains(part)).map(String::from).collect();
            let (module, children) = Module::read(file.as_ref(), text.as_ref());
            for_tests.extend(children.into_iter().map(|child| [path.clone(), vec![child]].concat()));
            modules.insert(path, module);
        }
        modules.retain(|path, _| !for_tests.iter().any(|test| path.starts_with(test)));
        Self(modules)
    }

    /// The module that `path` names from within `here`, or that defines what it names. Other crates' give none.
    fn resolve(&self, here: &[String], path: &[String], hops: usize) -> Option<Words> {
        let Some((first, rest)) = path.split_first() else { return Some(here.to_vec()) };
        let (module, hops) = (self.0.get(here)?, hops.checked_sub(1)?);
        let child = [here, std::slice::from_ref(first)].concat();
        let through = |prefix: &Words, rest: &[String]| self.resolve(here, &[prefix, rest].concat(), hops);
        // A function may share its module's name, and then ends the path.
        let alias = module.names.get(first).filter(|alias| alias.len() > 1);
        let is_function = rest.is_empty() && (alias.is_some() || module.items.contains(first));
        match first.as_str() {
            "crate" => self.resolve(&[], rest, hops),
            "self" | "*" => self.resolve(here, rest, hops),
            "super" => self.resolve(here.split_last()?.1, rest, hops),
            _ if self.0.contains_key(&child) && !is_function => self.resolve(&child, rest, hops),
            _ if alias.is_some() => through(alias?, rest),
            _ if module.items.contains(first) => Some(here.to_vec()),
            _ if module.globs.iter().any(|glob| glob.first() == Some(first)) => None,
            _ => module.globs.iter().find_map(|glob| through(glob, path)),
        }
    }

    /// The other files of `folder` that each of its files imports.
    fn imports(&self, folder: &str) -> BTreeMap<&str, BTreeSet<&str>> {
        let folder: Words = folder.split('/').map(String::from).collect();
        let inside = self.0.iter().filter(|(here, _)| here.starts_with(&folder));
        inside
            .map(|(here, module)| {
                let homes = module.paths.iter().filter_map(|path| self.resolve(here, path, MOST_HOPS));
                let others = homes.filter(|home| home != here && home.starts_with(&folder));
                (&*module.file, others.map(|home| &*self.0[&home].file).collect())
            })
            .collect()
    }

    /// A shortest circle in `folder`, as `a.rs -> b.rs -> a.rs`.
    fn circle(&self, folder: &str) -> Option<String> {
        let imports = self.imports(folder);
        assert!(!imports.is_empty(), "there is no folder {folder}");
        let circles = imports.keys().filter_map(|start| way_back(&imports, start));
        circles.min_by_key(Vec::len).map(|files| files.join(" -> "))
    }
}

/// Ends the search through modules that bring in each other's names by `*`.
const MOST_HOPS: usize = 16;

/// A shortest chain of imports from `start` to itself, by breadth-first search.
fn way_back<'a>(imports: &BTreeMap<&'a str, BTreeSet<&'a str>>, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut chains, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(chain) = chains.pop_front() {
        for &next in imports[chain.last()?].iter().filter(|&&next| seen.insert(next)) {
            let longer = [&chain[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            chains.push_back(longer);
        }
    }
    None
}

fn library() -> Crate {
    let root = repository("src");
    let read = |path: &Path| {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        (name, std::fs::read_to_string(path).unwrap())
    };
    let mut files = files_under(root.as_ref());
    files.retain(|path| path.extension().is_some_and(|extension| extension == "rs"));
    Crate::new(&files.iter().map(|path| read(path)).collect::<Vec<_>>())
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let library = library();
    let circles: Vec<_> = UNTIED.iter().filter_map(|folder| library.circle(folder)).collect();
    assert!(circles.is_empty(), "these files import each other:\n{}", circles.join("\n"));
}

/// The circle in a folder where `a.rs` imports `b.rs`, which has this text.
fn circle_with(b: &str) -> Option<String> {
    let files = [
        ("lib.rs", "pub mod f; pub use f::A;"),
        ("f/mod.rs", "mod a; mod b; mod deep; pub use a::{A, run as go}; pub use deep::*; fn top() { go() }"),
        ("f/a.rs", "use super::b::B; pub struct A; pub fn run() {}"),
        ("f/b.rs", &format!("pub struct B; {b}")),
        ("f/b/tests.rs", "use super::*; use crate::A; pub struct Probe;"),
        ("f/deep/mod.rs", "mod c; pub(crate) use self::c::C;"),
        ("f/deep/c.rs", "pub struct C(super::super::A);"),
    ];
    Crate::new(&files).circle("f")
}

#[test]
fn each_way_of_closing_a_circle_is_seen() {
    for b in [
        "use super::a::A;",
        "use super::a;",
        "use super::a::*;",
        "use super::A;",
        "use crate::{f::{a::{self as other}}, Error};",
        "use crate::A as Other;",
        "fn f() { let quote = '\"'; crate::f::go::<u8>(); }",
        "#[cfg(test)] use std::{fs, io}; fn f<'a>(_: &'a super::A) {}",
        "pub use super::A; fn f(_: A) {}",
    ] {
        assert_eq!(circle_with(b).as_deref(), Some("f/a.rs -> f/b.rs -> f/a.rs"), "{b}");
    }
    assert_eq!(circle_with("use super::C;").unwrap(), "f/a.rs -> f/b.rs -> f/deep/c.rs -> f/a.rs");
    assert_eq!(circle_with("use super::top;").unwrap(), "f/a.rs -> f/b.rs -> f/mod.rs -> f/a.rs");
}

#[test]
fn comments_strings_tests_and_exports_close_no_circle() {
    for b in [
        "use std::fmt::{self, Write}; pub(in crate::f) fn f() {}",
        "/// See [`super::A`].\n/* crate::A */",
        r##"const TEXTS: [&str; 2] = ["\" super::A", r#"" super::A"#];"##,
        "#[cfg(test)] mod tests { fn f() {} use crate::A; }",
        "#[cfg(test)] fn f<S, T>(_: [u8; 2]) -> super::A {}",
        "#[cfg(test)] mod tests; use self::tests::Probe;",
        "pub use super::A;",
        "use std::io::*; use rayon::prelude::*; use rand::*; use pulp::*; fn f() { Vec::new() }",
    ] {
        assert_eq!(circle_with(b), None, "{b}");
    }
}
