//! The ranges, units and limits of plots, read from their CSV.

use std::f64::consts::{PI, TAU};

use crate::support::{Scratch, assert_close, assert_ends};

type Curve = Vec<(f64, f64)>;

/// The CSV of `plot WORDS` for a plant or a job, under a controller unless that is empty.
fn plotted(words: &str, plant: &str, controller: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("plant.yaml", plant);
    scratch.write("k.yaml", format!("feedback: negative\n{controller}"));
    let closing = if controller.is_empty() { "" } else { "--controller k.yaml" };
    assert_ends(&scratch.line(&format!("plot {words} plant.yaml {closing} --out out.csv")), 0, &[]);
    scratch.read("out.csv")
}

/// The points of the rows that hold `words`.
fn curve(csv: &str, words: &str) -> Curve {
    let point = |row: &str| {
        let cells: Vec<_> = row.rsplit(',').collect();
        (cells[2].parse().unwrap(), cells[0].parse().unwrap())
    };
    let points: Curve = csv.lines().skip(1).filter(|row| row.contains(words)).map(point).collect();
    assert!(!points.is_empty(), "no row has `{words}`");
    points
}

fn ends(curve: &Curve) -> (f64, f64) {
    (curve[0].0, curve[curve.len() - 1].0)
}

#[test]
fn hertz_are_cycles_per_second_in_any_time_unit() {
    let csv = plotted("bode --hz --frequencies 1e-5:1e3", "tf: 1/(s+1)\ntime_unit: min", "");
    let gains = curve(&csv, "magnitude");
    assert!(csv.contains("frequency (Hz)") && gains.len() > 300);
    assert_close(ends(&gains).0, 1e-5, 1e-12);
    assert_close(ends(&gains).1, 1e3, 1e-12);
    gains
        .iter()
        .for_each(|(f, level)| assert!((level + 20.0 * (60.0 * TAU * f).hypot(1.0).log10()).abs() < 1e-8));
}

#[test]
fn every_frequency_plot_is_computed_far_from_the_poles() {
    // T = 1/(s + 2), and μ of a single block is its gain.
    for (kind, rows, in_decibels) in
        [("sigma", "closed loop", true), ("sensitivity", "T,closed loop", true), ("mu", "upper bound", false)]
    {
        let gains = curve(&plotted(&format!("{kind} --frequencies 1e5:2e5"), "tf: 1/(s+1)", "K: 1"), rows);
        assert!(ends(&gains) == (1e5, 2e5) && gains.len() > 300, "{kind}");
        for (w, y) in gains {
            assert_close(if in_decibels { 10f64.powf(y / 20.0) } else { y }, 1.0 / w.hypot(2.0), 1e-6);
        }
    }
}

#[test]
fn a_late_window_of_a_step_is_resolved() {
    let swing = curve(&plotted("step --time 1000:1010", "tf: 1/(s^2+1)", ""), "open loop");
    assert!(ends(&swing).0 == 1000.0 && ends(&swing).1 >= 1010.0 && swing.len() > 200);
    swing.iter().for_each(|(t, y)| assert!((y - 1.0 + t.cos()).abs() < 1e-8));

    let ramp = curve(&plotted("step --time 5000:5010", "tf: 1/(z-1)\ndt: 0.5", ""), "open loop");
    assert_eq!(ramp.len(), 21);
    ramp.iter().for_each(|(t, y)| assert_close(*y, 2.0 * t, 1e-12));

    let delayed = curve(&plotted("step --time 2:3", "tf: exp(-s)/(s+1)", ""), "open loop");
    delayed.iter().for_each(|(t, y)| assert!(*t > 1.99 && (y - 1.0 + (1.0 - t).exp()).abs() < 1e-3));
}

#[test]
fn a_faint_tail_does_not_squeeze_the_transient() {
    // The transients take about 1 s, and the tails of 3% about 10,000 s.
    for plant in ["tf: 0.97/(s+1) + 0.03/(1e4*s+1)", "tf: exp(-0.1*s)*(0.97/(s+1) + 0.03/(1e4*s+1))"] {
        let end = ends(&curve(&plotted("step", plant, ""), "open loop")).1;
        assert!((5.0..25.0).contains(&end), "{plant}: {end}");
    }
    // A slow return to zero is the response itself, and is within 1% after ln(100) time constants.
    let end = ends(&curve(&plotted("step", "tf: s/((s+100)*(s+0.01))", ""), "open loop")).1;
    assert!(end > 100.0 * 100f64.ln(), "{end}");
}

#[test]
fn cancelled_and_faint_poles_do_not_widen_a_loop_plot() {
    // The loop gain is 1/(s (s + 1)), but for a cancelled pole at 1e-5 and another at 1e7.
    let csv = plotted("bode", "tf: 1/((s+1e-5)*(s+1)*(1e-7*s+1))", "pid: {Kp: 1, Ki: 1.05e-5}");
    let (low, high) = ends(&curve(&csv, "loop gain,"));
    assert!((0.01..=0.1).contains(&low) && (3.0..=100.0).contains(&high), "{low} to {high}");
}

#[test]
fn the_pole_map_draws_the_limits_in_both_planes() {
    let limits = "require: [{poles: damping, min: 0.6}, {poles: frequency, max: 20}, {poles: abscissa, max:";
    let job = |plant: &str, abscissa: f64| {
        format!("plant: {plant}\ncontroller: {{order: 0}}\n{limits} {abscissa}}}]")
    };
    let continuous = plotted("poles", &job("1/(s+1)", -0.5), "K: 1");
    let sampled = plotted("poles", &job("{tf: 0.1/(z-0.9), dt: 0.1}", 0.95), "K: 1");
    let in_s = |rows: &str| {
        let from_z =
            curve(&sampled, rows).into_iter().map(|(x, y)| (x.hypot(y).ln() / 0.1, y.atan2(x) / 0.1));
        from_z.chain(curve(&continuous, rows)).filter(|(x, y)| x.hypot(*y) > 0.0).collect::<Curve>()
    };
    in_s("damping ≥ 0.6").iter().for_each(|(x, y)| assert_close(-x / x.hypot(*y), 0.6, 1e-9));
    in_s("frequency ≤ 20 rad/s").iter().for_each(|(x, y)| assert_close(x.hypot(*y), 20.0, 1e-9));
    curve(&continuous, "abscissa ≤ −0.5").iter().for_each(|(x, _)| assert_eq!(*x, -0.5));
    curve(&sampled, "radius ≤ 0.95").iter().for_each(|(x, y)| assert_close(x.hypot(*y), 0.95, 1e-12));
    // The spiral ends on the negative real axis.
    assert_close(ends(&curve(&sampled, "damping")).1, -(-PI * 0.6 / 0.8).exp(), 1e-9);
}

#[test]
fn a_range_or_a_unit_that_cannot_apply_is_refused() {
    let scratch = Scratch::new();
    scratch.write("plant.yaml", "tf: 1/(z-0.5)\ndt: 0.1");
    for (words, message) in [
        ("bode --time 0:1", "--time: only"),
        ("step --hz", "--hz: only"),
        ("nyquist --frequencies 1:2", "--frequencies: only"),
        ("step --time -1:1", "--time: "),
        ("step --time 0:inf", "--time: "),
        ("bode --frequencies 0:1", "--frequencies: "),
        ("bode --hz --frequencies 6:7", "Nyquist frequency, 5 Hz"),
    ] {
        assert_ends(&scratch.line(&format!("plot {words} plant.yaml --out out.svg")), 2, &[message]);
    }
    scratch.write("hard.yaml", "tf: exp(-s)/(s+1)");
    assert_ends(&scratch.line("plot step hard.yaml --time 0:1e-30 --out out.svg"), 2, &["too short"]);
    scratch.write("hard.yaml", "tf: 1/(s-1)");
    assert_ends(&scratch.line("plot step hard.yaml --time 1e4:2e4 --out out.svg"), 2, &["overflows"]);
    assert_ends(&scratch.line("synth plant.yaml --hz"), 2, &["--plot or --report"]);
}
