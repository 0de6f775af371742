//! Block diagrams: their mistakes, their limits, their tables, and their designs as files.

use eigenloop::formats::{Document, parse_job, read_design, read_signals};
use eigenloop::lti::TimeUnit;

use super::{assert_refused, files_in, seed, via};
use crate::support::{Run, Scratch, assert_close, assert_ends, number_at};

/// A lag under these equations, the first of which is on line 5. It tunes `k`, unless `keys` has `tune`.
fn job(equations: &str, keys: &str) -> String {
    let tune = if keys.contains("tune:") { "" } else { "tune: {k: {}}\n" };
    format!(
        "inputs: [r]\nplant: {{equations: {{y: 1/(s+1)*u}}}}\ncontroller:\n  equations:\n    {}\n\
         {tune}minimize: {{hinf: r -> y}}\n{keys}",
        equations.replace('\n', "\n    ")
    )
}

#[track_caller]
fn assert_job_is_refused(equations: &str, keys: &str, words: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("job.yaml", job(equations, keys));
    assert_ends(&scratch.line("synth job.yaml"), 2, &[&["job.yaml"], words].concat());
}

fn repeated(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn a_mistake_names_its_equation_and_the_cure() {
    const U: &str = "line 5: the equation for `u`";
    for (equations, keys, words) in [
        ("u: k*(r - yy)", "", [U, "`yy` is not defined", "did you mean `y`"]),
        ("u: k*(r - speed)", "", [U, "`speed` is not defined", "give it an equation"]),
        ("u: k*r\nu: y", "", ["line 6: the equation for `u`", "defined twice", "keep one"]),
        ("u: k*r\ny: r", "", ["line 6: the equation for `y`", "defined twice", "rename one"]),
        ("u: k*r\nk: y", "", ["line 6: the equation for `k`", "also by the tunable", "rename one"]),
        ("u: k*[r, y]", "", [U, "gives 2 signals", "name each on the left"]),
        ("u: k*r + [r, y]", "", [U, "adds 2 signals to 1", "the same size"]),
        ("u: k*G*y", "blocks: {G: [[1, 2]]}", [U, "takes 2 signals, but gets 1", "stack its inputs"]),
        ("u: k*r", "tune: {k: {}, j: {}}", ["line 7: the tunable `j`", "no equation uses it", "remove it"]),
        ("u: u + k*r", "", [U, "no solution", "put a lag or a delay in it"]),
        ("u: k*s*(r - y)", "", [U, "improper", "add a fast pole"]),
        ("u: k*r*y", "", [U, "cannot multiply another", "make one a parameter"]),
        ("u: k*r\ns: y", "", ["line 6: the equation for `s`", "reserved", "choose another name"]),
        ("u: k*r\nexp: y", "", ["line 6: the equation for `exp`", "reserved", "choose another name"]),
        ("u: z*r", "tune: {z: {}}", ["line 7: the tunable `z`", "reserved", "choose another name"]),
        ("u: k*r\n2y: y", "", ["line 6: the equation for `2y`", "not a name", "no digit first"]),
    ] {
        assert_job_is_refused(equations, keys, &words);
    }
}

#[test]
fn names_that_define_each_other_are_refused() {
    let cure = "give one of these names a number";
    assert_job_is_refused("u: k*a*r", "let: {a: 2*b, b: a + 1}", &["`u`", "a -> b -> a", cure]);
    assert_job_is_refused("u: k*r", "let: {a: a}", &["line 8", "a -> a", cure]);
    assert_job_is_refused("u: k*F*r", "blocks: {F: G/s, G: 2*F}", &["`u`", "F -> G -> F", cure]);
    let plain = "plant: 1/(s+a)\nlet: {a: b, b: a}\nminimize: {hinf: S}";
    assert_refused(parse_job(plain), "a -> b -> a");
}

#[test]
fn each_limit_is_named() {
    let lags = repeated(10, " + ", |k| format!("1/(s+{})^100*y", k + 1));
    let delays = repeated(5, "\n", |k| format!("v{k}: {}", ["exp(-s)*y"; 500].join(" + ")));
    let list = |count| repeated(count, ", ", |k| k.to_string());
    let chain = repeated(99, ", ", |k| format!("a{k}: 1 + 2*a{}", k + 1));
    for (equations, keys, words) in [
        (format!("u: k*r + {lags}"), String::new(), "limit of 1000 states"),
        (format!("u: k*r\n{delays}"), String::new(), "limit of 2000 signals and sections"),
        (
            format!("u: k*r\n{}", repeated(497, "\n", |k| format!("v{k}: y"))),
            String::new(),
            "501 is past the limit of 500",
        ),
        (
            "u: k*a*b*r".into(),
            format!("parameters: {{a: [{}], b: [{}]}}", list(77), list(13)),
            "1001 is past the limit of 1000",
        ),
        (
            "u: k*a*r".into(),
            format!("points: [{}]", repeated(1001, ", ", |k| format!("{{a: {k}}}"))),
            "points is too large: 1001",
        ),
        ("u: k*r".into(), "tune: {k: {order: 40}}".into(), "tunable numbers is too large: 1001"),
        ("u: k*r".into(), "tune: {k: {order: 0, size: [101, 1]}}".into(), "101 is past the limit of 100"),
        ("u: k/(s+1)^101*r".into(), String::new(), "degree is past the limit of 100"),
        ("u: k/(s+1)^50/(s+2)^51*r".into(), String::new(), "degree is past the limit of 100"),
        (format!("u: k*r{}", " + y".repeat(2500)), String::new(), "10003 is past the limit of 10000"),
        (format!("u: k*{}r{}", "(".repeat(33), ")".repeat(33)), String::new(), "33 is past the limit of 32"),
        ("u: k*a0*r".into(), format!("let: {{{chain}, a99: 1}}"), "201 is past the limit of 200"),
        ("u: k*exp(-1001*s)*r".into(), "dt: 1".into(), "limit of 1000 samples"),
    ] {
        assert_job_is_refused(&equations, &keys, &[words]);
    }
}

#[test]
fn a_short_diagram_cannot_ask_for_endless_work() {
    for operator in ["*", "+"] {
        let doubling = repeated(60, ", ", |k| format!("B{k}: B{0}{operator}B{0}", k + 1));
        let keys = format!("blocks: {{{doubling}, B60: 1}}");
        assert_job_is_refused("u: k*B0*r", &keys, &["past the limit of 4000000;"]);
    }
    let wide =
        "blocks: {G: {D: {rows: 1000, cols: 1, entries: []}}, H: {D: {rows: 1000, cols: 1000, entries: []}}}";
    assert_job_is_refused(&format!("u: k*{}G*r", "H*".repeat(4000)), wide, &["past the limit of 4000000;"]);
    let points = format!("parameters: {{a: [{}]}}", repeated(1000, ", ", |k| k.to_string()));
    assert_job_is_refused(&format!("u: k*a*r{}", " + 1/(s+1)^99*y".repeat(10)), &points, &["at all points"]);
    let long = format!("{points}\nblocks: {{F: 1{}*a}}", " ".repeat(9000));
    assert_job_is_refused(
        &format!("u: k*{}r", "F*".repeat(100)),
        &long,
        &["at all points", "limit of 40000000;"],
    );
}

#[test]
fn a_diagram_with_no_goal_is_drawn_and_simulated_but_not_tuned() {
    let scratch = Scratch::new();
    scratch.write(
        "job.yaml",
        "inputs: [r]\nplant: {equations: {y: 1/s*u}}\ncontroller: {equations: {u: r - y}}",
    );
    assert_ends(&scratch.line("plot diagram job.yaml --out loop.svg"), 0, &[]);
    let run = scratch.line("simulate job.yaml --step r=1 --until 1 --out run.csv --json").json();
    assert_close(number_at(&run, "/signals/y/final"), 1.0 - (-1.0_f64).exp(), 1e-8);
    assert_ends(&scratch.line("synth job.yaml"), 2, &["needs a goal"]);
}

#[test]
fn a_design_survives_both_formats_and_still_verifies() {
    for path in files_in(seed("diagram"), "yaml") {
        let scratch = Scratch::new();
        std::fs::copy(&path, scratch.path("job.yaml")).unwrap();
        let run = scratch.line("synth job.yaml --threads 1 --json --out design.yaml");
        scratch.write("design.json", &run.stdout);
        for file in ["design.json", "design.yaml"] {
            let copy = Document::from(&read_design(scratch.path(file)).unwrap()).to_json();
            assert_eq!(copy.trim(), run.stdout.trim(), "{path:?}");
            assert_ends(&scratch.line(&format!("verify job.yaml {file}")), 0, &[]);
        }
        let by_another_reader: serde_json::Value =
            serde_yaml::from_str(&scratch.read("design.yaml")).unwrap();
        assert_eq!(by_another_reader, run.json(), "{path:?}");
    }
}

/// The score of k/(s + a) in a unit loop, at the points of this table.
fn at_points(table: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("points.csv", table);
    scratch.write("job.yaml", "points: points.csv\nplant: k/(s+a)\ncontroller: '1'\nminimize: {hinf: T}");
    scratch.line("analyze job.yaml --json")
}

#[test]
fn points_come_from_a_table() {
    for (table, notes) in [
        ("k,a\n1,3\n1.5,0.5\n", &[][..]),
        ("\u{feff}a;k\r\n3;1\r\n0,5;1,5\r\n;\r\n", &[]),
        ("# Flight cases\n,k [V/A],a (1/s)\n0,1,3\n1,1.5,0.5\n", &[]),
        (
            "case,k,a,remark\n\"low, slow\",1,3,\nhigh,1.5,0.5,new\n",
            &["`case` was skipped", "`remark` was skipped"],
        ),
    ] {
        let run = at_points(table);
        assert_ends(&run, 0, notes);
        let score = run.json();
        // T peaks at zero frequency, at k/(k + a).
        assert_close(number_at(&score, "/goals/0/value"), 0.75, 1e-6);
        assert_eq!((number_at(&score, "/goals/0/at/k"), number_at(&score, "/goals/0/at/a")), (1.5, 0.5));
        assert_eq!(score["plants"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn a_wrong_table_of_named_columns_says_what_to_change() {
    for (table, words) in [
        ("Run of 2024-05-01\n\nt,k\n0,1\n", "lines 1 to 3 hold no numbers"),
        ("t,k\ns,-\n0,1\n", "put a unit after its name"),
        ("t,k\nms,1/s\n0,1\n", "put a unit after its name"),
        ("Run,7\nt,k\n0,1\n", "start any title with `#`"),
        ("0,1\n1,2\n", "names its columns"),
        ("t,k\n", "rows of numbers"),
        ("t,k (V),k (A)\n0,1,2\n", "`k` is repeated"),
        ("t,k\n0,1\n1\n", "line 3: it has 1 cells under 2 names"),
        ("t,k\n-,-\n0,1\n", "put a unit after its name"),
        ("t,k\n0,\n1,\n", "`k` is empty"),
        (",t,k\n0,0,1\n1,1,high\n", "line 3: row 2, column 3"),
    ] {
        assert_ends(&at_points(table), 2, &["points.csv", words]);
        assert_refused(via(table, |path| read_signals(path, TimeUnit::Seconds)), words);
    }
    let switched = via("t,k,valve\n0,1,shut\n1,1,open\n", |path| read_signals(path, TimeUnit::Seconds));
    assert_refused(switched, "`valve` holds no numbers");
}
