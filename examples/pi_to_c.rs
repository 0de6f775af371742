//! A job stated in Rust: one PI for a motor with a light and a heavy load, written as C for 1 kHz.
//!
//! `cargo run --example pi_to_c > speed.c`

use eigenloop::export::{self, CSettings, Precision};
use eigenloop::lti::{Rational, Sampling, Time};
use eigenloop::nalgebra::dmatrix;
use eigenloop::synthesis::{Channel, Form, Goal, Map, Measure, Structure};
use eigenloop::{Controller, Job, Plant, StateSpace, Synthesis};

/// The motor of `models/dc_motor.yaml`, with this inertia in kg m².
fn motor(inertia: f64) -> eigenloop::Result<Plant> {
    let a = dmatrix![-200.0, -5.0; 0.05 / inertia, -1e-4 / inertia];
    let system =
        StateSpace::new(a, dmatrix![100.0; 0.0], dmatrix![0.0, 1.0], dmatrix![0.0], Time::Continuous)?;
    Ok(Plant::plain(&system))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let integral = Rational::parse("1/s", Time::Continuous)?.into();
    let goals = vec![
        Goal::minimize(Measure::hinf(Channel::weighted([(Map::GS, integral)]))),
        Goal::at_most(Measure::hinf(Map::S), 1.3),
    ];
    let job = Job::new(vec![motor(1e-4)?, motor(3e-4)?], Structure::new(Form::Pi), goals);
    let design = Synthesis::for_job(job.clone()).run()?;
    let designed = design.controller().ok_or("no controller meets the requirement")?;

    let mut settings = CSettings::default();
    settings.precision = Precision::Single;
    settings.limits = vec![(-12.0, 12.0)];
    let sampled = Controller::new(designed.system().sample(0.001, Sampling::Tustin)?, designed.feedback());
    let recheck = export::recheck(&job, designed, &export::rounded(&sampled, settings.precision)?)?;
    recheck.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    if !recheck.stable {
        return Err("the sampled loop is unstable".into());
    }
    print!("{}", export::c(&sampled, design.time_unit, &settings)?);
    Ok(())
}
