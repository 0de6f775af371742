//! The schemas against real files. The checker knows just the keywords that they use, and panics on others.

use std::fs;
use std::path::Path;

use eigenloop::formats::Document;
use serde_json::Value;

use super::{files_in, seed};
use crate::support::{Scratch, data, repository};

fn load(path: impl AsRef<Path>) -> Value {
    let text = fs::read_to_string(path).unwrap();
    serde_json::from_str(&text).unwrap_or_else(|_| {
        serde_json::to_value(serde_yaml::from_str::<serde_yaml::Value>(&text).unwrap()).unwrap()
    })
}

/// Every schema, under its file's name.
pub struct Schemas(Value);

impl Schemas {
    pub fn load() -> Self {
        let files = files_in(repository("schemas"), "json");
        Self(files.iter().map(|path| (path.file_name().unwrap().to_string_lossy(), load(path))).collect())
    }

    pub fn accepts(&self, kind: &str, value: &Value) -> bool {
        let file = format!("{kind}.schema.json");
        self.fits(&file, &self.0[&file], value)
    }

    fn fits(&self, file: &str, schema: &Value, value: &Value) -> bool {
        let fits = |schema, value| self.fits(file, schema, value);
        let list = |rule: &'_ Value| rule.as_array().cloned().unwrap_or_else(|| vec![rule.clone()]);
        let (items, entries) =
            (value.as_array().into_iter().flatten(), value.as_object().into_iter().flatten());
        let Some(rules) = schema.as_object() else { return schema.as_bool().unwrap() };
        rules.iter().all(|(keyword, rule)| match keyword.as_str() {
            "$schema" | "$defs" | "title" | "description" => true,
            "$ref" => {
                let target = rule.as_str().unwrap();
                let (other, pointer) = target.split_once('#').unwrap_or((target, ""));
                let file = if other.is_empty() { file } else { other };
                self.fits(file, self.0[file].pointer(pointer).unwrap(), value)
            }
            "type" => list(rule).iter().any(|kind| has_type(value, kind.as_str().unwrap())),
            "enum" | "const" => list(rule).contains(value),
            "minimum" => !value.is_number() || value.as_f64() >= rule.as_f64(),
            "maximum" => !value.is_number() || value.as_f64() <= rule.as_f64(),
            "minItems" => !value.is_array() || Some(items.clone().count() as u64) >= rule.as_u64(),
            "maxItems" => Some(items.clone().count() as u64) <= rule.as_u64(),
            "items" => items.clone().all(|item| fits(rule, item)),
            "required" => {
                !value.is_object() || list(rule).iter().all(|key| value.get(key.as_str().unwrap()).is_some())
            }
            "properties" => {
                entries.clone().all(|(key, entry)| rule.get(key).is_none_or(|own| fits(own, entry)))
            }
            "additionalProperties" => entries
                .clone()
                .all(|(key, entry)| schema["properties"].get(key).is_some() || fits(rule, entry)),
            "anyOf" => rule.as_array().unwrap().iter().any(|own| fits(own, value)),
            "oneOf" => rule.as_array().unwrap().iter().filter(|own| fits(own, value)).count() == 1,
            other => panic!("the checker does not know `{other}`"),
        })
    }
}

fn has_type(value: &Value, kind: &str) -> bool {
    match value {
        Value::Null => kind == "null",
        Value::Bool(_) => kind == "boolean",
        Value::Number(number) => kind == "number" || kind == "integer" && !number.is_f64(),
        Value::String(_) => kind == "string",
        Value::Array(_) => kind == "array",
        Value::Object(_) => kind == "object",
    }
}

#[test]
fn each_schema_takes_its_own_kind_of_file_and_no_other() {
    let (schemas, kinds) = (Schemas::load(), ["plant", "job", "program", "controller", "design"]);
    for own in kinds {
        let file = load(seed(&format!("yaml/{own}.{}", if own == "design" { "json" } else { "yaml" })));
        for kind in kinds {
            assert_eq!(schemas.accepts(kind, &file), kind == own, "the {kind} schema on a {own}");
        }
    }
    let wrong = |text: &str| serde_yaml::from_str::<Value>(text).unwrap();
    assert!(!schemas.accepts("plant", &wrong("{A: 1, B: 1, C: 1, D_22: 1}")));
    assert!(!schemas.accepts("job", &wrong("{plant: 1/s, require: [{hinf: S}]}")));
}

#[test]
fn the_models_and_benchmark_files_fit() {
    let schemas = Schemas::load();
    let benchmarks =
        ["analysis", "design", "jobs", "programs", "bmi"].map(|group| data(&format!("cases/{group}")));
    for folder in benchmarks.into_iter().flatten().chain([repository("models").into()]) {
        for path in files_in(folder, "yaml") {
            let file = load(&path);
            assert!(
                ["plant", "job", "program", "controller"].iter().any(|kind| schemas.accepts(kind, &file)),
                "{path:?}"
            );
        }
    }
}

#[test]
fn what_the_program_prints_fits() {
    let (schemas, scratch) = (Schemas::load(), Scratch::new());
    let plant = scratch.write("plant.yaml", "A: -1\nB1: 1\nB2: 1\nC1: [1; 0]\nC2: 1\nD12: [0; 1]");
    scratch
        .write("job.yaml", "plant: exp(-s)/(s+1)\ncontroller: {structure: pi}\nrequire: {hinf: S, max: 2}");
    for (kind, command) in [
        ("design", "synth plant.yaml --out design.yaml"),
        ("verdict", "verify plant.yaml design.yaml"),
        ("analysis", "analyze plant.yaml --controller design.yaml"),
        ("design", "synth job.yaml --out pi.json"),
        ("analysis", "analyze job.yaml --controller pi.json"),
        ("design", "analyze job.yaml --controller pi.json"),
        ("solution", "solve program.dat-s"),
    ] {
        fs::copy(seed("sdpa/small.dat-s"), scratch.path("program.dat-s")).unwrap();
        let printed = scratch.run(&command.split(' ').chain(["--json"]).collect::<Vec<_>>()).json();
        assert!(schemas.accepts(kind, &printed), "{command}: {printed}");
    }
    assert!(schemas.accepts("design", &load(scratch.path("design.yaml"))));
    let written = Document::from(&eigenloop::read_plant(plant).unwrap()).to_json();
    assert!(schemas.accepts("plant", &serde_json::from_str(&written).unwrap()));
}
