//! A folder may use only those below it, and only `linalg` names a backend.

use std::path::Path;

use crate::support::files_under;

/// Each folder, with those that it may use.
const LAYERS: [(&str, &[&str]); 12] = [
    ("linalg", &[]),
    ("eigopt", &["linalg"]),
    ("lti", &["linalg"]),
    ("certify", &["linalg", "lti"]),
    ("formulation", &["linalg", "lti", "eigopt"]),
    ("diagram", &["linalg", "lti", "eigopt", "formulation"]),
    ("synthesis", &["linalg", "lti", "eigopt", "certify", "formulation", "diagram"]),
    ("formats", &["linalg", "lti", "eigopt", "certify", "formulation", "diagram", "synthesis"]),
    ("plot", &["linalg", "lti", "eigopt", "certify", "formulation", "diagram", "synthesis", "formats"]),
    ("export", &["linalg", "lti", "eigopt", "certify", "formulation", "diagram", "synthesis"]),
    ("simulation", &["linalg", "lti", "diagram", "plot", "export"]),
    (
        "report",
        &[
            "linalg",
            "lti",
            "eigopt",
            "certify",
            "formulation",
            "diagram",
            "synthesis",
            "formats",
            "plot",
            "export",
        ],
    ),
];

/// The folders above all those, with the ones among them that each may use.
const WAYS_IN: [(&str, &[&str]); 3] = [("command", &[]), ("calls", &["command"]), ("cli", &["command"])];

/// What the crate's root exports again, by the folder that it comes from.
const REEXPORTS: [(&str, &[&str]); 4] = [
    ("linalg", &["Matrix"]),
    ("lti", &["Controller", "Plant", "StateSpace"]),
    ("synthesis", &["Design", "Job", "Method", "Objective", "Synthesis"]),
    ("formats", &["read_plant"]),
];

/// The first word of each path that begins with `crate::`, those in braces too.
fn roots(code: &str) -> Vec<String> {
    let mut words = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let (mut depth, mut word, mut is_first) = (0, String::new(), true);
        for letter in rest.chars() {
            if letter.is_alphanumeric() || letter == '_' {
                word.push(letter);
                continue;
            }
            if !word.is_empty() && std::mem::take(&mut is_first) {
                words.push(word.clone());
            }
            word.clear();
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            is_first |= letter == ',' && depth == 1;
            if depth <= 0 {
                break;
            }
        }
    }
    words
}

fn faults(folder: &str, allowed: &[&str], text: &str) -> Vec<String> {
    let code: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n");
    let home = |word: String| {
        REEXPORTS.iter().find(|(_, names)| names.contains(&&*word)).map_or(word, |(home, _)| home.to_string())
    };
    let is_forbidden = |used: &String| {
        used != folder
            && !allowed.contains(&&**used)
            && LAYERS.iter().chain(&WAYS_IN).any(|layer| layer.0 == used)
    };
    let mut faults: Vec<_> = roots(&code).into_iter().map(home).filter(is_forbidden).collect();
    let backends = if folder == "linalg" { &[][..] } else { &["faer::", "lapack::"] };
    let banned = backends.iter().chain(&["println!", "eprint!", "env::var"]);
    faults.extend(banned.filter(|word| code.contains(**word)).map(|word| word.to_string()));
    faults
}

#[test]
fn no_folder_reaches_above_itself() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folders = std::fs::read_dir(&root).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(
        folders.count(),
        LAYERS.len() + WAYS_IN.len(),
        "every folder needs a place in LAYERS or WAYS_IN"
    );
    let library = LAYERS.map(|layer| layer.0);
    let ways_in = WAYS_IN.map(|(folder, own)| (folder, [&library[..], own].concat()));
    for (folder, allowed) in
        LAYERS.map(|(folder, allowed)| (folder, allowed.to_vec())).into_iter().chain(ways_in)
    {
        for path in files_under(&root.join(folder)) {
            let found = faults(folder, &allowed, &std::fs::read_to_string(&path).unwrap());
            assert!(found.is_empty(), "{} uses {found:?}", path.display());
        }
    }
}

#[test]
fn each_way_of_reaching_up_is_seen() {
    let seen = |code| faults("eigopt", &["linalg"], code);
    assert_eq!(seen("use crate::lti::Time;"), ["lti"]);
    assert_eq!(seen("use crate::{Error, linalg::{Mat, plot}, Design};"), ["synthesis"]);
    assert_eq!(seen("let x = faer::Mat::new();"), ["faer::"]);
    assert!(seen("use crate::linalg::Mat;\n/// See [`crate::Plant`].").is_empty());
}
