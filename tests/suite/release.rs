//! What release 0.1.0 wrote, read and accepted still works. `tests/data/release` has the record.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use eigenloop::formats::{read_controller, read_design, read_job, write_design, write_plant};
use eigenloop::lti::Feedback;
use eigenloop::nalgebra::Complex;
use eigenloop::read_plant;
use serde_json::Value;

use crate::support::{Scratch, assert_close, assert_ends, files_under, number_at, repository};

/// Each design that meets its goals, after the plant or the job that it was made for.
const DESIGNS: [(&str, &str); 10] = [
    ("delay.yaml", "delay.json"),
    ("discrete.yaml", "discrete.json"),
    ("h2.yaml", "h2.json"),
    ("integrating_weights.yaml", "integrating_weights.json"),
    ("every_goal.yaml", "designs/every_goal.json"),
    ("every_goal.yaml", "designs/every_goal.yaml"),
    ("plants/lag.json", "designs/band.json"),
    ("plants/lag.yaml", "designs/pseudo_abscissa.json"),
    ("plants/named.yaml", "designs/hinf.yaml"),
    ("plants/sampled_lag.json", "designs/abscissa.yaml"),
];

fn recorded(name: &str) -> PathBuf {
    Path::new(&repository("tests/data/release")).join(name)
}

/// A scratch folder with a copy of the record.
fn copy_of_the_record() -> Scratch {
    let (scratch, root) = (Scratch::new(), recorded(""));
    for path in files_under(&root) {
        let copy = scratch.path("").join(path.strip_prefix(&root).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(path, copy).unwrap();
    }
    scratch
}

/// A YAML or JSON file, by a reader that is not ours.
fn load(path: &Path) -> Value {
    let text = fs::read_to_string(path).unwrap();
    serde_json::from_str(&text).unwrap_or_else(|_| serde_yaml::from_str(&text).unwrap())
}

/// Every key of `old` must have the same value in `new`, which may have more.
fn assert_keeps(old: &Value, new: &Value, place: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().for_each(|(key, old)| {
            let new = new.get(key).unwrap_or_else(|| panic!("{place}/{key} is lost"));
            assert_keeps(old, new, &format!("{place}/{key}"));
        }),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            (0..old.len()).for_each(|i| assert_keeps(&old[i], &new[i], &format!("{place}/{i}")));
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

/// `rewrite` copies a file through the library, and must lose nothing in either format.
fn assert_survives(path: &Path, rewrite: impl Fn(&Path, &Path) -> eigenloop::Result<()>) {
    let scratch = Scratch::new();
    for copy in ["copy.yaml", "copy.json"].map(|name| scratch.path(name)) {
        rewrite(path, &copy).unwrap();
        assert_keeps(&load(path), &load(&copy), &path.display().to_string());
    }
}

#[test]
fn its_plants_open_with_nothing_lost() {
    let plants = files_under(&recorded("plants"));
    assert!(!plants.is_empty());
    for path in plants {
        assert_survives(&path, |from, to| write_plant(to, &read_plant(from)?));
    }
}

#[test]
fn its_designs_open_with_nothing_lost() {
    for name in DESIGNS.map(|pair| pair.1).into_iter().chain(["designs/not_found.yaml", "designs/unmet.yaml"])
    {
        assert_survives(&recorded(name), |from, to| write_design(to, &read_design(from)?));
    }
}

#[test]
fn its_designs_verify() {
    let scratch = copy_of_the_record();
    for (input, design) in DESIGNS {
        let run = scratch.line(&format!("verify {input} {design} --json"));
        assert_ends(&run, 0, &[]);
        assert_eq!(run.json()["verified"], true, "{design}");
    }
    // This one says that it misses its two limits, and nothing else in it is false.
    let verdict = scratch.line("verify unmet.yaml designs/unmet.yaml --json").json();
    let failed = verdict["checks"].as_array().unwrap().iter().filter(|check| check["holds"] == false);
    assert_eq!(failed.count(), 2, "{verdict}");
}

#[test]
fn each_kind_of_goal_means_what_it_did() {
    let job = read_job(recorded("every_goal.yaml")).unwrap();
    let design = read_design(recorded("designs/every_goal.json")).unwrap();
    assert_eq!((job.goals.len(), job.plants.len()), (design.goals.len(), design.plants.len()));

    let then = load(&recorded("designs/every_goal.json"));
    let now = copy_of_the_record()
        .line("analyze every_goal.yaml --controller designs/every_goal.json --json")
        .json();
    for goal in 0..design.goals.len() {
        for key in ["name", "hard", "max", "min", "plant"] {
            assert_eq!(now["goals"][goal][key], then["goals"][goal][key], "{key} of goal {goal}");
        }
        let value = format!("/goals/{goal}/value");
        assert_close(number_at(&now, &value), number_at(&then, &value), 1e-6);
    }
}

#[test]
fn its_controller_files_mean_what_they_did() {
    let s = Complex::new(0.0, 2.0);
    let plant = read_plant(recorded("plants/lag.yaml")).unwrap();
    let in_minutes = read_plant(recorded("plants/named.yaml")).unwrap();
    for (name, plant, feedback, value) in [
        ("gain.yaml", &plant, Feedback::Negative, 2.0.into()),
        ("lead.json", &plant, Feedback::Positive, 0.7 / (s + 3.0) - 0.4),
        ("pid.yaml", &in_minutes, Feedback::Negative, 1.5 + 1.0 / s + 0.75 * s / (0.5 * s + 1.0)),
    ] {
        let (controller, _) = read_controller(recorded("controllers").join(name), plant, false).unwrap();
        assert_eq!(controller.feedback(), feedback, "{name}");
        assert!((controller.system().at(s).unwrap()[0] - value).norm() < 1e-14, "{name}");
    }
}

#[test]
fn its_program_has_the_same_minimum() {
    let solution = copy_of_the_record().line("solve program.yaml --json").json();
    for (place, expected) in [("/value", 5.0), ("/x/0", 2.0), ("/x/1", 0.5), ("/x/2", 1.0)] {
        assert_close(number_at(&solution, place), expected, 1e-7);
    }
}

/// The path of every value in `json`, both bare and with its type, as `commands.txt` writes them.
fn collect_keys(json: &Value, path: &str, keys: &mut BTreeSet<String>) {
    let mut add = |kind| keys.insert(format!("{}{kind}", path.trim_start_matches('.')));
    add("");
    match json {
        Value::Null => {}
        Value::Bool(_) => _ = add(":bool"),
        Value::Number(_) => _ = add(":number"),
        Value::String(_) => _ = add(":string"),
        Value::Array(items) => items.iter().for_each(|item| collect_keys(item, &format!("{path}[]"), keys)),
        Value::Object(pairs) => {
            pairs.iter().for_each(|(key, value)| collect_keys(value, &format!("{path}.{key}"), keys));
        }
    }
}

#[test]
fn its_commands_are_accepted_and_print_every_key() {
    let (scratch, record) = (copy_of_the_record(), fs::read_to_string(recorded("commands.txt")).unwrap());
    let entries: Vec<_> = record.split("\n$ ").skip(1).collect();
    assert!(!entries.is_empty());
    for entry in entries {
        let (line, old_keys) = entry.split_once('\n').unwrap_or((entry, ""));
        let (command, code) = line.split_once(" # exits ").unwrap_or((line, "0"));
        let run = scratch.line(command);
        assert_eq!(run.code.to_string(), code, "{command}\n{}", run.stderr);
        if command.contains("--json") {
            let mut keys = BTreeSet::new();
            collect_keys(&run.json(), "", &mut keys);
            let lost: Vec<_> = old_keys.split_whitespace().filter(|key| !keys.contains(*key)).collect();
            assert!(lost.is_empty(), "`{command}` no longer prints {lost:?}");
        }
    }
}
