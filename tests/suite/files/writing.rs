use std::fs;
use std::path::Path;

use eigenloop::formats::{Document, read_design, write_atomically, write_design, write_plant};
use eigenloop::{Plant, read_plant};
use serde_json::Value;

use super::{files_in, plant, seed, via};
use crate::support::{Scratch, data};

/// Whether two values are equal, with 1 and 1.0 alike.
fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.as_f64() == b.as_f64(),
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| same(a, b)))
        }
        _ => a == b,
    }
}

/// serde_json and serde_yaml must find the same values in the two forms of a document.
fn assert_others_read(document: &Document) -> Value {
    let json: Value = serde_json::from_str(&document.to_json()).unwrap();
    assert_eq!(serde_yaml::from_str::<Value>(&document.to_yaml()).unwrap(), json);
    json
}

fn copy(plant: &Plant, path: &Path) -> Plant {
    write_plant(path, plant).unwrap();
    read_plant(path).unwrap()
}

#[test]
fn a_design_keeps_every_claim() {
    let (design, scratch) = (read_design(seed("yaml/design.json")).unwrap(), Scratch::new());
    let original = serde_json::from_slice(&fs::read(seed("yaml/design.json")).unwrap()).unwrap();
    assert!(
        same(&assert_others_read(&Document::from(&design)), &original),
        "{}",
        Document::from(&design).to_json()
    );
    assert_eq!(design.seed, u64::MAX);
    for path in ["design.yaml", "design.json"].map(|name| scratch.path(name)) {
        write_design(&path, &design).unwrap();
        assert_eq!(read_design(path).unwrap(), design);
    }
}

#[test]
fn a_design_needs_only_its_main_keys() {
    let text = "objective: hinf\nfeedback: positive\nvalue: 0.5\ncontroller: {A: [], B: [], C: [], D: [[-1]]}\nlater: 1";
    let design = via(text, read_design).unwrap();
    assert_eq!((design.value(), design.controller().unwrap().system().d()[0]), (0.5, -1.0));
}

#[test]
fn plants_survive_both_formats() {
    let scratch = Scratch::new();
    let plants = [
        read_plant(seed("yaml/plant.yaml")).unwrap(),
        read_plant(seed("yaml/whole.yaml")).unwrap(),
        plant("name: \"null\\t\\u00a0];\"\nD: [[1e-300, 5e-324, 1.7976931348623157e308]]\ntime_unit: ms"),
        plant("A: -1\nB: [1, 2]\nC: [1, 2]\nnmeas: 1\nncon: 2"),
        plant("A: -1\nB: [1, 2]\nC: 1\ndelay: [0, 3]\npade: 2\nstates: x"),
        plant("tf: [[2*exp(-s)/(s^2+2*s+5), (s-1)*exp(-3*s)/(s+4)], [exp(-7*s)/s, 0]]\ndelay: [1, 0]"),
    ];
    for plant in plants {
        assert_others_read(&Document::from(&plant));
        assert_eq!(copy(&plant, &scratch.path("copy.yaml")), plant);
        assert_eq!(copy(&plant, &scratch.path("copy.json")), plant);
    }
}

#[test]
fn compleib_survives_json_with_each_number_unchanged() {
    let (Some(folder), scratch) = (data("compleib"), Scratch::new()) else { return };
    for path in files_in(folder, "yaml") {
        let plant = read_plant(&path).unwrap();
        assert!(
            read_plant(scratch.write("copy.json", Document::from(&plant).to_json())).unwrap() == plant,
            "{path:?}"
        );
        if plant.order() <= 10 {
            let original: Value = serde_yaml::from_slice(&fs::read(&path).unwrap()).unwrap();
            let written = assert_others_read(&Document::from(&plant));
            assert!(!original["A"].is_array() || same(&original["A"], &written["A"]), "{path:?}");
        }
    }
}

#[test]
#[cfg(unix)]
fn a_file_is_replaced_whole_or_not_at_all() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    let (path, link) = (scratch.write("design.yaml", "old"), scratch.path("link.yaml"));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&path, &link).unwrap();
    let open_before = fs::File::open(&path).unwrap();
    write_atomically(&link, "new").unwrap();
    assert_eq!(std::io::read_to_string(open_before).unwrap(), "old");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
    fs::set_permissions(&path, fs::Permissions::from_mode(0o440)).unwrap();
    for failing in [path.clone(), scratch.path("absent/design.yaml"), scratch.path("")] {
        assert!(!write_atomically(failing, "newer").unwrap_err().is_bad_input());
    }
    assert_eq!(fs::read_to_string(path).unwrap(), "new");
    assert!(link.is_symlink() && fs::read_dir(scratch.path("")).unwrap().count() == 2);
}
