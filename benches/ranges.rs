//! Times designs over ranges and uncertain blocks, proofs included.
//!
//! `cargo bench --bench ranges [-- PYTHON]`. It takes the jobs in `cases/ranges/` of the folder `EIGENLOOP_DATA`, and then
//! a chain of masses with 12 ranges. Given a Python that has `dkpy`, it runs D-K iteration on the distillation column in
//! the same run. Both use every core.

#[path = "support/cases.rs"]
mod cases;
#[path = "support/python.rs"]
mod python;

use std::path::PathBuf;
use std::time::Instant;

use eigenloop::diagram::{Diagram, Range, Tunable};
use eigenloop::formats::{read_diagram, read_tuned};
use eigenloop::synthesis::{Channel, DiagramJob, Form, Goal, Map, Measure, Structure};
use eigenloop::{Design, Synthesis};

const DKPY: &str = "
import json, time, dkpy, numpy
column = dkpy.example_skogestad2006_p325()
steps = dkpy.HinfSynSlicot(), dkpy.SsvLmiBisection(), dkpy.DScaleFitSlicot()
blocks = [dkpy.ComplexFullBlock(size, size) for size in (1, 1, 2)]
began = time.perf_counter()
found = dkpy.DkIterFixedOrder(*steps, 3, 4).synthesize(column['P'], 2, 2, numpy.logspace(-3, 3, 61), blocks)
print(json.dumps([time.perf_counter() - began, found[2]]))";

/// Four masses in a row from a wall, with a range on each mass, spring and damper. The first is driven and measured.
fn chain() -> DiagramJob {
    let mut diagram = Diagram::new(["r", "load"]);
    for k in 1..=4 {
        for (letter, nominal) in [('m', 1.0), ('k', 4.0), ('c', 0.4)] {
            diagram = diagram.range(&format!("{letter}{k}"), Range::percent(nominal, 15.0));
        }
        let (before, next) =
            (if k > 1 { format!(" - v{}", k - 1) } else { String::new() }, format!("f{}", k + 1));
        let pushes =
            format!("{}{} - f{k}", if k == 1 { "u + " } else { "" }, if k < 4 { &next } else { "load" });
        diagram = diagram
            .plant(&format!("f{k}"), &format!("(c{k}*s + k{k})/s * (v{k}{before})"))
            .plant(&format!("v{k}"), &format!("1/(m{k}*s) * ({pushes})"));
    }
    let diagram =
        diagram.controller("u", "C * (r - v1)").tune("C", Tunable::block(Structure::new(Form::Order(1))));
    let goals = [
        Goal::minimize(Measure::hinf(Channel::between("load", "v4"))),
        Goal::at_most(Measure::hinf(Channel::at(Map::S, "u")), 1.5),
    ];
    DiagramJob::new(diagram, goals.into())
}

/// Prints a row, and returns its seconds.
fn timed(name: &str, run: impl FnOnce() -> Design) -> f64 {
    let began = Instant::now();
    let (design, seconds) = (run(), began.elapsed().as_secs_f64());
    let robustness = design.robustness.as_ref().unwrap();
    let stability = match () {
        _ if robustness.unstable.is_some() => "unstable",
        _ if robustness.stability.is_some() => "proved",
        _ => "searched",
    };
    let bound = robustness
        .bounds
        .first()
        .and_then(Option::as_ref)
        .map_or(String::new(), |proof| format!("{:.5}", proof.bound));
    println!("| {name} | {:.5} | {bound} | {stability} | {seconds:.2} |", design.goals[0].value);
    seconds
}

fn timed_case((name, words): (String, Vec<PathBuf>)) -> (String, f64) {
    let job = read_diagram(&words[1]).unwrap();
    let seconds = timed(&name, || match words.get(3) {
        Some(tuned) => job.score(&read_tuned(tuned).unwrap()).unwrap(),
        None => Synthesis::for_diagram(job).run().unwrap(),
    });
    (name, seconds)
}

fn main() {
    println!("| Job | Its first goal | Proved bound | Stability | Seconds |\n|---|---|---|---|---|");
    let mut times = Vec::from_iter(cases::commands("ranges").into_iter().map(timed_case));
    timed("chain, 12 ranges", || Synthesis::for_diagram(chain()).run().unwrap());
    times.sort_by(|a, b| a.1.total_cmp(&b.1));
    println!("\nThe median case takes {:.2} s.", times[times.len() / 2].1);
    if let Some((python, (_, ours))) = python::named().zip(times.iter().find(|own| own.0 == "column")) {
        let (seconds, mu) = python::timed(&python, DKPY, &[]);
        println!("dkpy reaches {mu:.4} on the column in {seconds:.1} s, {:.1} times ours.", seconds / ours);
    }
}
