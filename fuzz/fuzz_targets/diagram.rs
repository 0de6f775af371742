//! Block diagrams. One line is the right side of an equation, and anything longer is a whole job.
#![no_main]

use eigenloop::diagram::{Tuned, Value};
use eigenloop::formats::{Document, parse_design, parse_diagram};
use eigenloop::lti::{Controller, Feedback, StateSpace, Time};
use eigenloop::nalgebra::DMatrix;
use eigenloop::synthesis::DiagramJob;

/// Scoring takes too long for a fuzzer beyond so many states of the plant.
const MOST_STATES: usize = 6;

/// A job in which `right_side` may use a name of every kind.
fn around(right_side: &str) -> String {
    let right_side = right_side.replace('\'', "''");
    let time = if right_side.contains('z') { "dt: 0.1, " } else { "" };
    format!(
        "inputs: [r, d]\nparameters: {{m: [1, 2]}}\nlet: {{q: 2*m}}\n\
         blocks: {{G: [[1/(s+1), 2]], H: [[1], [exp(-0.2*s)/(s+2)]]}}\n\
         plant: {{equations: {{y: 1/(q*s+1)*(u + d)}}}}\n\
         controller: {{{time}equations: {{e: k*(r - y), v: C*e, u: '{right_side}'}}}}\n\
         tune: {{k: [0, 9], C: {{order: 1}}}}\nminimize: {{hinf: d -> y}}"
    )
}

/// A block for a name with a capital, a table for one that starts with `table`, and a number for any other.
fn made_up(job: &DiagramJob) -> Tuned {
    job.diagram.tunables().fold(Tuned::default(), |tuned, name| {
        let value = if name.starts_with(char::is_uppercase) {
            let [a, b, c, d] = [-3.0, 1.0, 1.0, 0.0].map(|entry| DMatrix::from_element(1, 1, entry));
            let lag = StateSpace::new(a, b, c, d, Time::Continuous).unwrap();
            Value::Block(Controller::new(lag, Feedback::Positive))
        } else if name.starts_with("table") {
            Value::Table(vec![0.5, 0.75])
        } else {
            Value::Number(0.5)
        };
        tuned.with(name, value)
    })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let Ok(job) = parse_diagram(&if text.contains('\n') { text.into() } else { around(&text) }) else {
        return;
    };
    let _ = Document::try_from(&job);
    if job.sizes().is_ok_and(|[states, ..]| states <= MOST_STATES)
        && let Ok(design) = job.score(&made_up(&job))
    {
        let text = Document::from(&design).to_json();
        assert_eq!(Document::from(&parse_design(&text).unwrap()).to_json(), text);
    }
});
