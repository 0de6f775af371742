//! The user's names and text, made safe in C, Python and MATLAB at once, so that all three have the same names.

use std::collections::{HashMap, HashSet};

use crate::text::MINUS_SIGNS;

/// Keywords, the macros of common headers and compilers, and the names that the printers use.
const RESERVED: &str = "\
    alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern false \
    float for goto if inline int long nullptr register restrict return short signed sizeof static static_assert struct \
    switch thread_local true typedef typeof typeof_unqual union unsigned void volatile while \
    BUFSIZ EOF FILE HUGE_VAL INFINITY M_E M_PI NAN NULL complex errno i386 imaginary linux stderr stdin stdout unix \
    False None True and as assert async await class def del elif except finally from global import in is lambda \
    nonlocal not or pass raise self try with yield \
    arguments catch classdef elseif end end_try_catch end_unwind_protect endarguments endclassdef endenumeration \
    endevents endfor endfunction endif endmethods endparfor endproperties endspmd endswitch endwhile function \
    otherwise parfor persistent spmd until unwind_protect unwind_protect_cleanup ans nargin nargout varargin varargout \
    Gains Outputs change exp expf gains len list math max min out pow power powf range state sweep table tuple zeros";
/// What the printers add to the prefix.
const SUFFIXES: &str =
    "gains inputs max min outputs rates reset state step system table DECLARATIONS_ONLY DECLARED DT NX";
const GREEK: &str = "\
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon \
    phi chi psi omega";
/// Leaves room for suffixes within the 63 characters that C99 and MATLAB tell apart.
const MOST_LETTERS: usize = 48;

/// The identifiers that are taken.
pub(super) struct Names {
    taken: HashSet<String>,
    own: HashMap<String, String>,
}

impl Names {
    /// Those of the `user`'s names that need no change are served first, so that they stay as they are.
    pub fn new(prefix: &str, user: &[&str]) -> Self {
        let prefixed = SUFFIXES
            .split(' ')
            .flat_map(|suffix| [prefix, &prefix.to_uppercase()].map(|p| format!("{p}_{suffix}")));
        let taken = RESERVED.split(' ').map(String::from).chain(prefixed).collect();
        let mut names = Self { taken, own: HashMap::new() };
        let (plain, others): (Vec<&str>, Vec<&str>) =
            user.iter().partition(|name| in_ascii(name) == **name && !names.taken.contains(**name));
        for name in [plain, others].concat() {
            if !names.own.contains_key(name) {
                let identifier = names.fresh(name);
                names.own.insert(name.into(), identifier);
            }
        }
        names
    }

    /// The identifier of one of the user's names.
    pub fn of(&self, name: &str) -> String {
        self.own[name].clone()
    }

    /// A new identifier that is like `wish`.
    pub fn fresh(&mut self, wish: &str) -> String {
        let stem = in_ascii(wish);
        let mut candidates =
            [stem.clone(), format!("{stem}_")].into_iter().chain((2..).map(|k| format!("{stem}_{k}")));
        candidates.find(|name| self.taken.insert(name.clone())).unwrap_or_default()
    }
}

/// Greek letters are spelt out, and other letters become their code points.
fn in_ascii(name: &str) -> String {
    let greek =
        |letter: char, first: char| GREEK.split(' ').nth((letter as usize).checked_sub(first as usize)?);
    let spelt = |letter: char| match (greek(letter, 'α'), greek(letter, 'Α')) {
        _ if letter.is_ascii_alphanumeric() || letter == '_' => letter.to_string(),
        (Some(small), _) => small.into(),
        (_, Some(capital)) => capital[..1].to_uppercase() + &capital[1..],
        _ => format!("u{:04x}", u32::from(letter)),
    };
    let word: String = name.chars().map(spelt).collect();
    let first = if word.starts_with(|letter: char| letter.is_ascii_alphabetic()) { "" } else { "v" };
    first.chars().chain(word.chars()).take(MOST_LETTERS).collect()
}

/// Text for one line of a comment, which it can neither end nor continue.
pub(super) fn comment(text: &str) -> String {
    let plain = |letter: char| match letter {
        '\\' | '?' => ' ',
        '×' | '·' | '⋅' => '*',
        _ if MINUS_SIGNS.contains(&letter) => '-',
        _ if letter.is_ascii_graphic() || letter.is_alphanumeric() => letter,
        _ => ' ',
    };
    let line: String = text.chars().map(plain).collect();
    line.split_whitespace().collect::<Vec<_>>().join(" ").replace("*/", "* /").replace("/*", "/ *")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_name_is_never_given_to_another() {
        let names = Names::new("k", &["ω", "int", "omega", "int_", "_x", "k_step"]);
        let given = ["ω", "int", "omega", "int_", "_x", "k_step"].map(|name| names.of(name));
        assert_eq!(given, ["omega_", "int_2", "omega", "int_", "v_x", "k_step_"]);
    }

    #[test]
    fn a_comment_stays_on_its_line() {
        assert_eq!(comment("a */*/ b\n\u{202e}c ??/\\"), "a * / * / b c /");
    }
}
