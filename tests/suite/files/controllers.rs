use eigenloop::formats::{parse_pattern, read_controller};
use eigenloop::lti::{Feedback, Time};
use eigenloop::nalgebra::{Complex, dmatrix};
use eigenloop::synthesis::Pattern;
use eigenloop::{Controller, Result};

use super::{assert_refused, plant, via};

const PLAIN: &str = "tf: 1/(s+1)";
const WITH_W_AND_Z: &str = "A: -1\nB1: 1\nB2: [1, 2]\nC1: 1\nC2: 1";

fn read(text: &str, for_plant: &str, beside_job: bool) -> Result<(Controller, Vec<String>)> {
    via(text, |path| read_controller(path, &plant(for_plant), beside_job))
}

#[test]
fn the_sign_is_never_guessed_in_silence() {
    let (gain, warnings) = read("K: [1, 2]", WITH_W_AND_Z, false).unwrap();
    assert_eq!(
        (gain.system().d(), gain.feedback(), warnings.len()),
        (&dmatrix![1.0; 2.0], Feedback::Positive, 0)
    );
    assert!(read("K: 2", PLAIN, false).unwrap().1[0].contains("taken as u = K y"));
    let (gain, warnings) = read("K: 2\nfeedback: negative", PLAIN, true).unwrap();
    assert_eq!((gain.system().d()[0], gain.feedback(), warnings.len()), (2.0, Feedback::Negative, 0));
    assert_refused(read("K: 2", PLAIN, true), "feedback: negative");
    assert_refused(read("pid: {Kp: 2}", PLAIN, false), "feedback: negative");
}

#[test]
fn dynamic_controllers_have_their_closed_forms() {
    let s = Complex::new(0.0, 2.0);
    for (text, value) in [
        ("pid: {Kp: 2, Ki: 3, Kd: 4, Tf: 0.5}", 2.0 + 3.0 / s + 4.0 * s / (0.5 * s + 1.0)),
        ("controller: {A: -1, B: 2, C: 3}", 6.0 / (s + 1.0)),
        ("controller: {A: [], B: [], C: [], D: [[5]]}", 5.0.into()),
        ("pid: {Kp: 1, Ki: 6}\ncontroller: {A: 0, B: 2, C: 3, D: 1}", 1.0 + 6.0 / s),
    ] {
        let controller = read(&format!("feedback: negative\n{text}"), PLAIN, true).unwrap().0;
        assert!((controller.system().at(s).unwrap()[0] - value).norm() < 1e-14, "{text}");
    }
    let sampled = read("controller: {A: 0.5, B: 1, C: 1}", "tf: 1/z\ndt: 0.1", false).unwrap().0;
    assert_eq!(sampled.system().time(), Time::Discrete { dt: 0.1 });
}

#[test]
fn a_sign_in_wide_letters_is_not_taken_for_its_opposite() {
    assert_refused(read("feedback: ｎｅｇａｔｉｖｅ\nK: 1", PLAIN, false), "use one of");
}

#[test]
fn a_controller_that_does_not_fit_is_refused() {
    for (text, words) in [
        ("K: [[1, 2]]", "the plant's inputs u by the plant's outputs y"),
        ("K: 1\npid: {Kp: 1}", "keep one"),
        ("pid: {Kd: 1}", "Tf"),
        ("pid: {Kp: 1, Ti: 2}", "unknown key `Ti`"),
        ("pid: {Kp: 1, Ki: 7}\ncontroller: {A: 0, B: 2, C: 3, D: 1}", "not the same controller"),
        ("pid: {Ki: 1}\ntime_unit: min", "time_unit is min"),
        ("controller: {A: 0.5, B: 1, C: 1}\ndt: 0.1", "sample time"),
        ("objective: hinf\ncontroller: null", "holds no controller"),
    ] {
        assert_refused(read(&format!("feedback: negative\n{text}"), PLAIN, false), words);
    }
}

#[test]
fn patterns_are_read_from_text() {
    for text in ["[1 0; 1 1]", "1 0; 1 1", "[[1, 0], [1, 1]]"] {
        assert_eq!(parse_pattern(text).unwrap(), Pattern::Entries(dmatrix![true, false; true, true]));
    }
    assert_eq!(parse_pattern("Diagonal").unwrap(), Pattern::Diagonal);
    assert_refused(parse_pattern("[1 2]"), "write 1 for each free entry");
    assert_refused(parse_pattern("ful"), "did you mean `full`");
}

#[test]
fn a_controller_may_be_written_as_a_plant_is() {
    for model in ["3/(s + 2)", "[[3/(s + 2)]]", "{num: 3, den: [1, 2]}", "{A: -2, B: 1, C: 3, name: lag}"] {
        let (lag, _) = read(&format!("controller: {model}\nfeedback: negative"), PLAIN, true).unwrap();
        let system = lag.system();
        assert_eq!((system.a(), system.c() * system.b()), (&dmatrix![-2.0], dmatrix![3.0]), "{model}");
    }
    let sampled = "{tf: 1/(z - 0.5), dt: 0.1}";
    let (lag, _) = read("controller: 1/z\nfeedback: negative", sampled, true).unwrap();
    assert_eq!(lag.system().time(), Time::Discrete { dt: 0.1 });
    assert_refused(read("controller: {tf: 1/s, dt: 0}\nfeedback: negative", sampled, true), "sample time");
    assert_refused(read("controller: exp(-s)\nfeedback: negative", PLAIN, true), "no delay");
}
