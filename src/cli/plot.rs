//! `eigenloop plot`

use std::path::PathBuf;

use eigenloop::plot::{Format, LoopPlots, PlotOptions};
use eigenloop::synthesis::Measure;
use eigenloop::{Job, Result};

use crate::console::{Exit, invalid};
use crate::inputs::Reading;
use crate::outputs::Outputs;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  eigenloop plot bode models/dc_motor.yaml --out bode.svg
  eigenloop plot sigma models/two_mass.yaml --controller design.yaml --out sigma.png
  eigenloop plot bode models/dc_motor.yaml --hz --frequencies 0.1:100 --out bode.svg";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    Poles,
    Bode,
    Sigma,
    Step,
    Nyquist,
    Sensitivity,
    Pseudospectra,
    Mu,
}

/// Draw a plant or its closed loop
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// What to draw
    kind: Kind,
    /// A plant file, several of them, or a job; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// The figure as .svg or .png, or its numbers as .csv
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Close the loop with this design or controller
    #[arg(long, value_name = "DESIGN")]
    controller: Option<PathBuf>,
    /// Draw only this one of several plants, from 1
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// For bode, step and nyquist: the inputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    from: Vec<String>,
    /// For bode and step: the outputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    to: Vec<String>,
    /// For step: the times to draw, in the plant's time unit [default: until the response settles]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    time: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity and mu: the frequencies to draw, in the axis' unit [default: where the response changes]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    frequencies: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity and mu: draw the frequency axis in Hz, not in radians per time unit
    #[arg(long)]
    hz: bool,
    /// For pseudospectra: the sizes of the perturbations of A [default: from the poles' spread]
    #[arg(long, value_name = "E,E,...", value_delimiter = ',', value_parser = values::positive)]
    epsilon: Vec<f64>,
    /// For mu: the complex blocks of Δ, each as N or ROWSxCOLUMNS [default: 1 for each input]
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = values::block)]
    blocks: Vec<(usize, usize)>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.out)?;
    args.check_flags()?;
    let mut problem = args.reading.problem(&args.plants)?;
    let controller = problem.controller(args.controller.as_deref())?;
    Outputs::new(&problem.files).claim(&args.out)?;

    let mut plots = LoopPlots::new(&problem.job.plants, controller.as_ref())?.name(&problem.job.name);
    if let Some(design) =
        problem.score(controller.as_ref().filter(|_| args.kind.draws_goals(&problem.job)))?
    {
        plots = plots.goals(&design.goals);
    }
    if let Some(number) = args.plant {
        plots = plots.only(problem.index(number)?);
    }
    let plots = plots.signals(&args.from, &args.to).options(args.options());
    let figure = match args.kind {
        Kind::Poles => plots.poles(),
        Kind::Bode => plots.bode(),
        Kind::Sigma => plots.sigma(),
        Kind::Step => plots.step(),
        Kind::Nyquist => plots.nyquist(),
        Kind::Sensitivity => plots.sensitivity(),
        Kind::Pseudospectra => plots.pseudospectra(&args.epsilon),
        Kind::Mu => plots.mu(&args.blocks),
    };
    figure?.save(&args.out).map(|()| Exit::Done)
}

impl Kind {
    /// Whether it draws a limit of this job. Only then is the controller worth scoring.
    fn draws_goals(self, job: &Job) -> bool {
        let is_of_poles =
            |measure: &Measure| matches!(measure, Measure::Abscissa | Measure::Damping | Measure::Frequency);
        self == Self::Sensitivity
            || self == Self::Poles && job.goals.iter().any(|goal| is_of_poles(&goal.measure))
    }
}

impl Args {
    /// Refuses a flag that this kind of plot would ignore.
    fn check_flags(&self) -> Result<()> {
        use Kind::{Bode, Mu, Nyquist, Pseudospectra, Sensitivity, Sigma, Step};
        const OVER_FREQUENCY: &[Kind] = &[Bode, Sigma, Sensitivity, Mu];
        const ONLY_THOSE: &str = "only bode, sigma, sensitivity and mu plots take it";
        let has_signals = !(self.from.is_empty() && self.to.is_empty());
        let flags: [(&str, bool, &[Kind], &str); 6] = [
            ("--epsilon", !self.epsilon.is_empty(), &[Pseudospectra], "only `plot pseudospectra` takes it"),
            ("--blocks", !self.blocks.is_empty(), &[Mu], "only `plot mu` takes it"),
            (
                "--from and --to",
                has_signals,
                &[Bode, Step, Nyquist],
                "only bode, step and nyquist plots take them",
            ),
            ("--time", self.time.is_some(), &[Step], "only `plot step` takes it"),
            ("--frequencies", self.frequencies.is_some(), OVER_FREQUENCY, ONLY_THOSE),
            ("--hz", self.hz, OVER_FREQUENCY, ONLY_THOSE),
        ];
        let misplaced =
            flags.into_iter().find(|(_, is_given, kinds, _)| *is_given && !kinds.contains(&self.kind));
        misplaced.map_or(Ok(()), |(flag, _, _, problem)| Err(invalid(flag, problem)))
    }

    fn options(&self) -> PlotOptions {
        let mut options = PlotOptions::default();
        (options.time, options.frequencies, options.hz) = (self.time, self.frequencies, self.hz);
        options
    }
}
