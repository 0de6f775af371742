//! Simulations against closed forms.

use crate::support::{Scratch, assert_close, assert_ends, number_at};

/// The columns of a simulation's CSV.
pub struct Table(Vec<(String, Vec<f64>)>);

impl Table {
    pub fn column(&self, name: &str) -> &[f64] {
        &self.0.iter().find(|column| column.0 == name).unwrap_or_else(|| panic!("no {name}")).1
    }

    pub fn peak(&self, name: &str) -> f64 {
        self.column(name).iter().fold(0.0, |peak, value| value.abs().max(peak))
    }

    #[track_caller]
    fn assert_follows(&self, name: &str, tolerance: f64, expected: impl Fn(f64) -> f64) {
        for (time, value) in self.column("time").iter().zip(self.column(name)) {
            let expected = expected(*time);
            assert!((value - expected).abs() <= tolerance, "{name} at {time}: {value}, not {expected}");
        }
    }
}

/// Simulates the folder's `job.yaml`.
#[track_caller]
pub fn simulated(scratch: &Scratch, flags: &str) -> Table {
    assert_ends(&scratch.line(&format!("simulate job.yaml --out run.csv {flags}")), 0, &[]);
    let text = scratch.read("run.csv");
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column =
        |k: usize| (rows[0][k].into(), rows[1..].iter().map(|row| row[k].parse().unwrap()).collect());
    Table((0..rows[0].len()).map(column).collect())
}

/// A folder with a job in which y is `plant` times u.
fn job(plant: &str, controller: &str) -> Scratch {
    let scratch = Scratch::new();
    let sides = format!("plant: {{equations: {{y: {plant}*u}}}}\ncontroller: {{{controller}}}");
    scratch.write("job.yaml", format!("inputs: [r]\n{sides}\nminimize: {{poles: abscissa}}"));
    scratch
}

const UNITY: &str = "equations: {u: r - y}";

/// The step response of `y' = 1 − y`.
fn lag(time: f64) -> f64 {
    1.0 - (-time.max(0.0)).exp()
}

#[test]
fn steps_and_ramps_add_up_exactly() {
    let table = simulated(&job("1/s", UNITY), "--step r=2 --step r=-1@0.123456 --ramp r=0.5@1 --until 3");
    let ramp = |time: f64| time.max(0.0) - lag(time);
    table.assert_follows("y", 1e-9, |t| 2.0 * lag(t) - lag(t - 0.123456) + 0.5 * ramp(t - 1.0));
}

#[test]
fn a_limit_lets_go_at_the_right_time() {
    let table =
        simulated(&job("1/s", "limits: {u: [-3, 3]}, equations: {u: 10*(r - y)}"), "--step r=1 --until 1");
    let free = 0.7 / 3.0;
    table.assert_follows("y", 1e-11, |t| if t < free { 3.0 * t } else { 0.7 + 0.3 * lag(10.0 * (t - free)) });
}

#[test]
fn a_continuous_pi_tracks_in_its_integral_time() {
    // With next to no plant, the integrator tends to the limit at the rate Ki/Kp, within 1%, and falls at Ki/2 once the error turns.
    let scratch = job("1e-9/(s+1)", "limits: {u: [-1, 1]}, equations: {u: (2 + 1/s)*(r - y)}");
    let table = simulated(&scratch, "--step r=3 --step r=-3.5@4 --until 5");
    table.assert_follows("u", 0.03, |t| if t < 4.0 { 1.0 } else { lag(2.0) - 1.0 - 0.5 * (t - 4.0) });
}

#[test]
fn a_delay_in_a_continuous_loop_follows_the_method_of_steps() {
    let table = simulated(&job("exp(-0.7*s)/s", UNITY), "--step r=1 --until 6 --points 38");
    let term =
        |t: f64, k: i32| -(1..=k).map(|j| -(t - 0.7 * f64::from(k)).max(0.0) / f64::from(j)).product::<f64>();
    table.assert_follows("y", 2e-6, |t| (1..10).map(|k| term(t, k)).sum());
}

#[test]
fn the_kick_of_a_stiff_filter_passes_a_delay() {
    let table =
        simulated(&job("exp(-0.333*s)/(s+1)", "equations: {u: s/(1e-7*s+1)*r}"), "--step r=1 --until 2");
    table.assert_follows("y", 1e-5, |t| if t <= 0.333 { 0.0 } else { (0.333 - t).exp() });
}

#[test]
fn jumps_go_round_a_loop_that_is_only_a_delay() {
    let table = simulated(&job("0.5*exp(-s)", UNITY), "--step r=1 --until 8");
    table.assert_follows("y", 1e-12, |t| (1.0 - (-0.5f64).powi(t.floor() as i32)) / 3.0);
}

#[test]
fn a_sampled_loop_has_its_computing_delay() {
    let table = simulated(&job("1/s", &format!("dt: 0.1, delay: 2, {UNITY}")), "--step r=1@0.3 --until 3");
    let mut y = vec![0.0; 6];
    (5..30).for_each(|k| y.push(y[k] + 0.1 * (1.0 - y[k - 2])));
    table.assert_follows("y", 1e-14, |t| y[(t / 0.1).round() as usize]);
}

#[test]
fn a_plant_that_responds_at_once_is_solved_with_the_limit() {
    for dt in ["", "dt: 0.25,"] {
        let scratch = job("2", &format!("{dt} limits: {{u: [-1, 1]}}, equations: {{u: 10*(r - y)}}"));
        simulated(&scratch, "--ramp r=1 --until 4").assert_follows("y", 1e-9, |t| (20.0 * t / 21.0).min(2.0));
    }
}

#[test]
fn a_job_with_no_equations_has_references_and_disturbances() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", "A: 0\nB1: 1\nB2: 1\nC1: 3\nC2: 1");
    for controller in ["feedback: negative\nK: 1", "feedback: positive\nK: -1"] {
        scratch.write("k.yaml", controller);
        let table = simulated(&scratch, "--controller k.yaml --step r=1 --step w=2@1 --until 4");
        table.assert_follows("z1", 1e-9, |t| 3.0 * (lag(t) + 2.0 * lag(t - 1.0)));
    }
    assert_ends(&scratch.line("simulate job.yaml --step r=1 --out run.csv"), 2, &["--controller"]);
}

#[test]
fn a_table_is_straight_between_its_rows() {
    let scratch = job("1/s", UNITY);
    scratch.write("in.csv", "Time (ms);r [V]\n0;0\n1000;1,5\n1000;0\n2500;0\n");
    let table = simulated(&scratch, "--inputs in.csv --signals y");
    assert_eq!((table.0.len(), table.column("time").last()), (2, Some(&2.5)));
    table.assert_follows("y", 1e-9, |t| 1.5 * if t < 1.0 { t - lag(t) } else { (-t).exp() });
}

#[test]
fn the_default_length_covers_the_settling_under_the_limit() {
    // The limit makes it take 50, where the linear loop takes 4.
    let scratch = job("1/s", &format!("limits: {{u: [-0.02, 0.02]}}, {UNITY}"));
    let json = scratch.line("simulate job.yaml --step r=1 --out run.svg --json").json();
    assert!((55.0..=100.0).contains(&number_at(&json, "/until")), "{json}");
    assert_close(number_at(&json, "/signals/y/final"), 1.0, 1e-3);
    assert!(scratch.read("run.svg").contains("limits -0.02 to 0.02"));
}

#[test]
fn an_unstable_loop_ends_with_a_warning() {
    for (plant, dt) in [("1/(s-9)", ""), ("1/(s-9)", "dt: 0.1,"), ("9*exp(-s)/s", "")] {
        let scratch = job(plant, &format!("{dt} {UNITY}"));
        assert_ends(&scratch.line("simulate job.yaml --step r=1 --out run.svg"), 0, &["not stable"]);
        let run = scratch.line("simulate job.yaml --step r=1 --until 10000 --out run.csv");
        assert_ends(&run, 0, &["not stable", "the record ends"]);
    }
}

#[test]
fn bad_input_names_the_place_and_the_cure() {
    let scratch = job("1/s", &format!("dt: 0.001, {UNITY}"));
    let tables =
        [("back", "t,r\n1,0\n0.5,1"), ("bare", "x,r\n0,1"), ("typo", "t,rr\n0,1"), ("good", "t,r\n0,1")];
    tables.iter().for_each(|(name, text)| drop(scratch.write(&format!("{name}.csv"), text)));
    let cases: [(&str, &[&str]); 11] = [
        ("", &["--step", "one of r"]),
        ("--step y=1", &["`y`", "use one of r"]),
        ("--step r", &["r=1@0.2"]),
        ("--step r=inf", &["`r`", "finite"]),
        ("--step r=1@-1", &["at least 0"]),
        ("--step r=1 --until 1e9", &["1000000", "--until"]),
        ("--step r=1 --plant 2", &["--plant", "the last is 1"]),
        ("--step r=1 --signals yy", &["did you mean `y`"]),
        ("--inputs back.csv", &["back.csv", "row 2", "sort"]),
        ("--inputs bare.csv", &["bare.csv", "`time`"]),
        ("--inputs typo.csv", &["typo.csv", "did you mean `r`"]),
    ];
    for (flags, words) in cases {
        assert_ends(&scratch.line(&format!("simulate job.yaml --out run.csv {flags}")), 2, words);
        assert!(!scratch.path("run.csv").exists());
    }
    assert_ends(
        &scratch.line("simulate job.yaml --inputs good.csv --out good.csv"),
        2,
        &["never overwrites"],
    );
    assert_ends(&scratch.line("simulate job.yaml --step r=1 --out run.txt"), 2, &[".csv, .svg or .png"]);
}
