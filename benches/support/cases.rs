//! The cases in a folder of `EIGENLOOP_DATA`.

use std::path::PathBuf;

/// The name of each case of a group, and the words of the command that `expected.json` gives it, as paths in its folder.
pub fn commands(group: &str) -> Vec<(String, Vec<PathBuf>)> {
    let folder = std::env::var_os("EIGENLOOP_DATA")
        .map_or("../shared".into(), PathBuf::from)
        .join("cases")
        .join(group);
    let listed = std::fs::read_to_string(folder.join("expected.json"))
        .unwrap_or_else(|_| panic!("EIGENLOOP_DATA should hold cases/{group}/"));
    let listed: serde_json::Map<_, _> = serde_json::from_str(&listed).unwrap();
    let words = |case: &serde_json::Value| {
        Vec::from_iter(
            case["args"].as_array().unwrap().iter().map(|word| folder.join(word.as_str().unwrap())),
        )
    };
    listed.iter().map(|(name, case)| (name.clone(), words(case))).collect()
}
