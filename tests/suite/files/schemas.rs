//! The schemas against real files. The checker knows just the keywords that they use, and panics on others.

use std::fs;
use std::path::Path;

use eigenloop::formats::{Document, ReadOptions, read_diagram, read_input};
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
            "minProperties" => !value.is_object() || Some(entries.clone().count() as u64) >= rule.as_u64(),
            "maxProperties" => Some(entries.clone().count() as u64) <= rule.as_u64(),
            "propertyNames" => entries.clone().all(|(key, _)| self.fits(file, rule, &key.as_str().into())),
            "dependentRequired" => entries
                .clone()
                .filter_map(|(key, _)| rule.get(key))
                .flat_map(list)
                .all(|key| value.get(key.as_str().unwrap()).is_some()),
            "pattern" => {
                let choices = rule.as_str().unwrap();
                assert!(!choices.contains(|c| "\\^$.*+?([{".contains(c)), "the checker knows only `a|b`");
                value.as_str().is_none_or(|text| choices.split('|').any(|choice| text.contains(choice)))
            }
            "not" => !fits(rule, value),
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
    assert!(!schemas.accepts("plant", &yaml("{A: 1, B: 1, C: 1, D_22: 1}")));
    assert!(!schemas.accepts("job", &yaml("{plant: 1/s, require: [{hinf: S}]}")));
}

#[test]
fn the_models_and_benchmark_files_fit() {
    let schemas = Schemas::load();
    let benchmarks = ["analysis", "design", "jobs", "programs", "bmi", "diagrams", "measured"]
        .map(|group| data(&format!("cases/{group}")));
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
    let job = "plant: exp(-s)/(s+1)\ncontroller: {structure: pi}\n\
               require: [{hinf: S, max: 2}, {coprime: {W1: (s+1)/(2*s)}, max: 4}]";
    assert!(schemas.accepts("job", &load(scratch.write("job.yaml", job))));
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

fn yaml(text: &str) -> Value {
    serde_yaml::from_str(text).unwrap()
}

#[test]
fn diagrams_and_their_results_fit() {
    let (schemas, scratch) = (Schemas::load(), Scratch::new());
    for path in files_in(seed("diagram"), "yaml") {
        assert!(schemas.accepts("job", &load(&path)), "{path:?}");
        fs::copy(&path, scratch.path("job.yaml")).unwrap();
        let design = scratch.line("synth job.yaml --json --threads 1").json();
        assert!(schemas.accepts("design", &design), "{path:?}: {design}");
        let tuned = serde_json::json!({"tuned": design["tuned"]});
        assert!(schemas.accepts("controller", &tuned), "{tuned}");
        scratch.write("tuned.json", tuned.to_string());
        let score = scratch.line("analyze job.yaml --controller tuned.json --json").json();
        assert!(schemas.accepts("design", &score), "{path:?}: {score}");
        let written = Document::try_from(&read_diagram(&path).unwrap()).unwrap().to_json();
        assert!(schemas.accepts("job", &yaml(&written)), "{written}");
        for (pointer, wrong) in [
            ("/tuned", "{k: high}"),
            ("/robust", "{stable: true}"),
            ("/diagram", "{inputs: [r]}"),
            ("/controller", "{A: [], B: [], C: [], D: [[1]], inputs: [1]}"),
            ("/goals/0/at", "[1]"),
            ("/goals/0/t", "soon"),
            ("/goals/0/measure/kind", "undershoot"),
        ] {
            let mut changed = design.clone();
            *changed.pointer_mut(pointer).unwrap() = yaml(wrong);
            assert!(!schemas.accepts("design", &changed), "{pointer}");
        }
    }
}

#[test]
fn the_plant_schema_and_the_reader_agree_on_responses() {
    let (schemas, scratch) = (Schemas::load(), Scratch::new());
    scratch.write("a.csv", "f (Hz),A re,A im\n1,1,0\n2,1,-1\n3,0,-1\n");
    for (keys, is_right) in [
        ("{response: a.csv, integrators: 1, unstable_poles: 2, delay: 0.1, frequency: Hz}", true),
        ("{response: a.csv, columns: [[A, A]]}", true),
        ("{response: a.csv, columns: {frequency: 1, real: [[2], [2]], imaginary: [[3], [A im]]}}", true),
        ("{response: {frequencies: [1, 2], real: [[[1, 2]]], imaginary: [[[0, 0]]]}, frequency: Hz}", true),
        ("{response: {frequencies: [1, 2], real: [1, 2], phase: [0, 0]}, frequency: Hz}", false),
        ("{response: a.csv, columns: {magnitude: 2}}", false),
        ("{response: a.csv, columns: [A, A]}", false),
        ("{response: a.csv, integrators: -1}", false),
        ("{tf: 1/s, integrators: 1}", false),
    ] {
        let read = read_input(scratch.write("plant.yaml", keys), &ReadOptions::default());
        assert_eq!((schemas.accepts("plant", &yaml(keys)), read.is_ok()), (is_right, is_right), "{keys}");
    }
}

#[test]
fn a_gain_margin_at_infinite_frequency_fits() {
    // The loop gain tends to −1/2.
    let job = "plant: (1-s)/(s+1)\ncontroller: '0.5'\nrequire: {gain_margin: inputs, min: 1.5}";
    let scratch = Scratch::new();
    scratch.write("job.yaml", job);
    let score = scratch.line("analyze job.yaml --json").json();
    let last = score["plants"][0]["margins"][0]["gain"].as_array().unwrap().last().unwrap();
    assert!(last["w"] == "inf" && Schemas::load().accepts("design", &score), "{score}");
}

#[test]
fn the_job_schema_and_the_reader_agree() {
    let (schemas, scratch) = (Schemas::load(), Scratch::new());
    let diagram = "{inputs: r, plant: {equations: {y: 1/(s+1)*u}}, controller: {equations: {u: k*(r - y)}}, tune: {k: }}";
    let plain = "{plant: 1/(s+1), require: {hinf: S, max: 2}}";
    for (base, keys, is_right) in [
        (diagram, "{}", true),
        (diagram, "{tune: {k: {structure: pi, size: [1, 1], bounds: {Kp: [0, 1]}}}}", true),
        (diagram, "{maximize: {poles: damping, below: 5 Hz}}", true),
        (diagram, "{minimize: {final: r → y}}", true),
        (diagram, "{tune: {k: [1, 2, 3]}}", false),
        (diagram, "{tune: {k: {structure: pi, range: [0, 1]}}}", false),
        (diagram, "{tune: {k: {size: [1, 1]}}}", false),
        (diagram, "{tune: {k: {table: {a: [1], b: [2]}}}}", false),
        (diagram, "{let: {s: 1}}", false),
        (diagram, "{points: [1, 2]}", false),
        (plain, "{plant: 1/(s+a), parameters: {a: {range: [1, 2], nominal: 1.2}}}", true),
        (plain, "{plant: 1/(s+a), parameters: {a: {nominal: 2, percent: 20}}}", true),
        (plain, "{plant: 1/(s+a), parameters: {a: {percent: 20}}}", false),
        (plain, "{plant: 1/(s+a), parameters: {a: {range: [1, 2], percent: 20}}}", false),
        (plain, "{plant: 1/(s+a), parameters: {a: {range: [1]}}}", false),
        (diagram, "{controller: {equations: {u: k*r}, order: 1}}", false),
        (diagram, "{controller: {equations: {u: k*r}, dt: 1, delay: 0.5}}", false),
        (diagram, "{controller: {equations: {u: k*r}, limits: {u: 1}}}", false),
        (diagram, "{minimize: {iae: r y}}", false),
        (diagram, "{minimize: {disk: u}}", false),
        (diagram, "{minimize: {iae: r -> y, max: 1}}", false),
        (diagram, "{minimize: {follow: r -> y}}", false),
        (diagram, "{minimize: {rise: r -> y, within: 5}}", false),
        (diagram, "{maximize: {hinf: r -> y}}", false),
        (diagram, "{maximize: [{disk: u}, {disk: y}]}", false),
        (diagram, "{require: {overshoot: r -> y}}", false),
        (plain, "{plant: b/(s+a), points: [{a: 1}, {a: 2}], let: {b: 2*a}}", true),
        (plain, "{maximize: {phase_margin: inputs}, require: {gain_margin: outputs, min: 6 dB}}", true),
        (plain, "{minimize: [{iae: GS, scale: 2}, {hinf: {S: {bandwidth: 1 Hz, peak: 2}}}]}", true),
        (plain, "{controller: k + i/s, tune: {k: {}, i: [0, null]}}", true),
        (plain, "{require: {peak: SK, max: 1}}", false),
    ] {
        let mut job = yaml(base);
        job.as_object_mut().unwrap().extend(yaml(keys).as_object().unwrap().clone());
        let read = read_input(scratch.write("job.json", job.to_string()), &ReadOptions::default());
        assert_eq!((schemas.accepts("job", &job), read.is_ok()), (is_right, is_right), "{keys}: {read:?}");
    }
    assert!(!schemas.accepts("job", &yaml("{plant: 1/s, controller: {order: 1}}")));
    assert!(schemas.accepts("controller", &yaml("{tuned: {k: 1, t: [1, 2], C: {Kp: 1}, F: {D: 2}}}")));
    assert!(!schemas.accepts("controller", &yaml("{tuned: {C: {Kq: 1}}}")));
}
