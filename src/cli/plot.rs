//! `eigenloop plot`

use std::path::PathBuf;

use eigenloop::diagram::Tuned;
use eigenloop::lti::Measurement;
use eigenloop::plot::{DiagramPlots, Figure, Format, LoopPlots, MeasurementPlots, PlotOptions};
use eigenloop::synthesis::{Goal, Measure};
use eigenloop::{Job, Result};

use crate::console::{Exit, invalid};
use crate::inputs::{DiagramProblem, Problem, Reading, Subject, plant_index};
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
    Goal,
    Ranges,
    Diagram,
}

/// Draw a plant, its closed loop, a goal or a block diagram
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
    /// For bode, step, a plant's nyquist and a diagram's sigma: the inputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    from: Vec<String>,
    /// For bode, step and a diagram's sigma: the outputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    to: Vec<String>,
    /// For a diagram's bode, nyquist and sensitivity: where to cut the loops [default: the controller's outputs]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    at: Vec<String>,
    /// For a diagram: the signals whose readers get zero
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    open: Vec<String>,
    /// For goal: which one, by its number from 1 or its name
    #[arg(long, value_name = "N")]
    goal: Option<String>,
    /// For step and goal: the times to draw, in the plant's time unit [default: until the response settles]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    time: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity, mu and goal: the frequencies to draw, in the axis' unit [default: where the response changes]
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::range, allow_hyphen_values = true)]
    frequencies: Option<(f64, f64)>,
    /// For bode, sigma, sensitivity, mu and goal: draw the frequency axis in Hz, not in radians per time unit
    #[arg(long)]
    hz: bool,
    /// For pseudospectra: the sizes of the perturbations of A [default: from the poles' spread]
    #[arg(long, value_name = "E,E,...", value_delimiter = ',', value_parser = values::positive)]
    epsilon: Vec<f64>,
    /// For mu: the blocks of Δ: N or ROWSxCOLUMNS if full and complex, rN or cN for a real or complex scalar repeated N times [default: 1 for each input]
    #[arg(long, value_name = "BLOCK,...", value_delimiter = ',', value_parser = values::block)]
    blocks: Vec<eigenloop::lti::MuBlock>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.out)?;
    args.check_flags()?;
    let figure = match args.reading.subject(&args.plants)? {
        Subject::Plants(problem) => of_plants(args, problem),
        Subject::Diagram(problem) => match problem.job.plain_measurements() {
            Some(plants) if args.controller.is_none() && args.kind != Kind::Diagram => {
                Outputs::new(&problem.files).claim(&args.out).and_then(|()| of_measurements(args, &plants))
            }
            _ => of_diagram(args, problem),
        },
    };
    figure?.save(&args.out).map(|()| Exit::Done)
}

fn of_plants(args: &Args, mut problem: Problem) -> Result<Figure> {
    if !(args.at.is_empty() && args.open.is_empty()) {
        return Err(invalid(
            "--at and --open",
            "they name signals of a block diagram; pick a plant's loops with --from",
        ));
    }
    if args.kind == Kind::Sigma && args.has_signals() {
        return Err(invalid("--from and --to", "of a plant, only bode, step and nyquist plots take them"));
    }
    let controller = problem.controller(args.controller.as_deref())?;
    Outputs::new(&problem.files).claim(&args.out)?;
    let scored = problem.score(controller.as_ref().filter(|_| args.kind.draws_goals(&problem.job)))?;
    let plots = || -> Result<LoopPlots> {
        let mut plots = LoopPlots::new(&problem.job.plants, controller.as_ref())?.name(&problem.job.name);
        if let Some(design) = &scored {
            plots = plots.goals(&design.goals);
        }
        if let Some(number) = args.plant {
            plots = plots.only(problem.index(number)?);
        }
        Ok(plots.signals(&args.from, &args.to).options(args.options()))
    };
    match (args.kind, &scored) {
        (Kind::Poles, _) => plots()?.poles(),
        (Kind::Bode, _) => plots()?.bode(),
        (Kind::Sigma, _) => plots()?.sigma(),
        (Kind::Step, _) => plots()?.step(),
        (Kind::Nyquist, _) => plots()?.nyquist(),
        (Kind::Sensitivity, _) => plots()?.sensitivity(),
        (Kind::Pseudospectra, _) => plots()?.pseudospectra(&args.epsilon),
        (Kind::Mu, _) => plots()?.mixed_mu(&args.blocks),
        (Kind::Goal, Some(design)) => {
            design.goal_plot(args.goal(&problem.job.goals)?, &problem.job.plants, args.options())
        }
        (Kind::Goal, None) => {
            Err(invalid("plot goal", "it needs a job, and a design of it with --controller"))
        }
        (Kind::Ranges, _) => {
            Err(invalid("plot ranges", "it needs a job in which a parameter is {range: [LOW, HIGH]}"))
        }
        (Kind::Diagram, _) => Err(invalid(
            "plot diagram",
            "it draws a job with `equations`, and this has none; try `plot bode`",
        )),
    }
}

fn of_measurements(args: &Args, plants: &[&Measurement]) -> Result<Figure> {
    let only = args.plant.map(|number| plant_index(number, plants.len())).transpose()?;
    let plots =
        MeasurementPlots::new(only.map_or(plants, |k| &plants[k..=k]).iter().copied(), args.options())?;
    match args.kind {
        _ if !(args.at.is_empty() && args.open.is_empty()) => {
            Err(invalid("--at and --open", "they name signals of a loop; give --controller"))
        }
        Kind::Bode => plots.bode(&args.from, &args.to),
        _ if args.has_signals() => {
            Err(invalid("--from and --to", "of a measured plant, only a bode plot takes them"))
        }
        Kind::Sigma => plots.sigma(),
        Kind::Nyquist => plots.nyquist(),
        _ => Err(invalid(
            "plot",
            "a measured plant alone has bode, sigma and nyquist plots; give --controller for those of its loop, or `fit` a model for poles and steps",
        )),
    }
}

fn of_diagram(args: &Args, mut problem: DiagramProblem) -> Result<Figure> {
    args.check_diagram_flags()?;
    let tuned = match args.kind {
        Kind::Diagram if args.controller.is_none() => Tuned::default(),
        _ => problem.tuned(args.controller.as_deref())?,
    };
    Outputs::new(&problem.files).claim(&args.out)?;
    let job = &problem.job;
    let plots = || {
        let plots =
            DiagramPlots::new(job, &tuned)?.signals(&args.from, &args.to).at(&args.at).open(&args.open);
        args.plant.into_iter().try_fold(plots.options(args.options()), |plots, number| plots.only(number - 1))
    };
    match args.kind {
        Kind::Poles => plots()?.poles(),
        Kind::Bode => plots()?.bode(),
        Kind::Sigma => plots()?.sigma(),
        Kind::Step => plots()?.step(),
        Kind::Nyquist => plots()?.nyquist(),
        Kind::Sensitivity => plots()?.sensitivity(),
        Kind::Goal => {
            args.goal(&job.goals).and_then(|goal| job.values(&tuned)?.goal_plot(goal, &[], args.options()))
        }
        Kind::Ranges => {
            args.goal(&job.goals).and_then(|goal| job.values(&tuned)?.range_plot(goal, args.options()))
        }
        Kind::Diagram => job.drawing(),
        Kind::Pseudospectra => Err(invalid(
            "plot pseudospectra",
            "it depends on the choice of states, which a diagram leaves open; use `plot poles`",
        )),
        Kind::Mu => Err(invalid(
            "plot mu",
            "a diagram's μ is one of its goals; use `plot goal` for `mu` or for a disk margin",
        )),
    }
}

impl Kind {
    /// Whether it draws a limit of this job. Only then is the controller worth scoring.
    fn draws_goals(self, job: &Job) -> bool {
        let is_of_poles =
            |measure: &Measure| matches!(measure, Measure::Abscissa | Measure::Damping | Measure::Frequency);
        matches!(self, Self::Sensitivity | Self::Goal)
            || self == Self::Poles && job.goals.iter().any(|goal| is_of_poles(&goal.measure))
    }
}

impl Args {
    fn has_signals(&self) -> bool {
        !(self.from.is_empty() && self.to.is_empty())
    }

    /// Refuses a flag that this kind of plot would ignore.
    fn check_flags(&self) -> Result<()> {
        use Kind::{Bode, Goal, Mu, Nyquist, Poles, Pseudospectra, Sensitivity, Sigma, Step};
        const OVER_FREQUENCY: &[Kind] = &[Bode, Sigma, Sensitivity, Mu, Goal];
        const ONLY_THOSE: &str =
            "only bode, sigma, sensitivity and mu plots take it, and those of goals over frequency";
        const OF_LOOPS: &[Kind] = &[Poles, Bode, Sigma, Step, Nyquist, Sensitivity, Pseudospectra, Mu];
        let flags: [(&str, bool, &[Kind], &str); 10] = [
            ("--epsilon", !self.epsilon.is_empty(), &[Pseudospectra], "only `plot pseudospectra` takes it"),
            ("--blocks", !self.blocks.is_empty(), &[Mu], "only `plot mu` takes it"),
            (
                "--goal",
                self.goal.is_some(),
                &[Goal, Kind::Ranges],
                "only `plot goal` and `plot ranges` take it",
            ),
            (
                "--from and --to",
                self.has_signals(),
                &[Bode, Step, Nyquist, Sigma],
                "only bode, step and nyquist plots take them, and a diagram's sigma plot",
            ),
            (
                "--at",
                !self.at.is_empty(),
                &[Bode, Nyquist, Sensitivity],
                "only bode, nyquist and sensitivity plots take it",
            ),
            (
                "--open",
                !self.open.is_empty(),
                OF_LOOPS,
                "a goal's plot takes its `open` from the job, and a drawing has none",
            ),
            (
                "--plant",
                self.plant.is_some(),
                OF_LOOPS,
                "a goal's plot and a drawing are about all the plants; leave it out",
            ),
            (
                "--time",
                self.time.is_some(),
                &[Step, Goal],
                "only `plot step` takes it, and the plot of a goal on a step",
            ),
            ("--frequencies", self.frequencies.is_some(), OVER_FREQUENCY, ONLY_THOSE),
            ("--hz", self.hz, OVER_FREQUENCY, ONLY_THOSE),
        ];
        let misplaced =
            flags.into_iter().find(|(_, is_given, kinds, _)| *is_given && !kinds.contains(&self.kind));
        misplaced.map_or(Ok(()), |(flag, _, _, problem)| Err(invalid(flag, problem)))
    }

    fn check_diagram_flags(&self) -> Result<()> {
        match self.has_signals() {
            true if self.kind == Kind::Nyquist => {
                Err(invalid("--from and --to", "a diagram's loop is cut at a signal; name it with --at"))
            }
            true if !self.at.is_empty() => Err(invalid(
                "--at",
                "it gives a loop gain, and --from and --to a closed loop's map; use one or the other",
            )),
            _ => Ok(()),
        }
    }

    /// The place of the goal that `--goal` names or counts from 1, if its plot has the axes that flags are given for.
    fn goal(&self, goals: &[Goal]) -> Result<usize> {
        let named = |word: &String| goals.iter().position(|goal| goal.name == *word);
        let counted = |word: &String| word.parse::<usize>().ok()?.checked_sub(1).filter(|k| *k < goals.len());
        let only = (goals.len() == 1).then_some(0);
        let Some(place) = self.goal.as_ref().map_or(only, |word| counted(word).or(named(word))) else {
            let list: Vec<_> =
                (1..).zip(goals).map(|(number, goal)| format!("{number} ({})", goal.name)).collect();
            return Err(invalid(
                "--goal",
                format!("give the number or the name of a goal: {}", list.join(", ")),
            ));
        };
        let measure = &goals[place].measure;
        let is_over_frequency = matches!(
            measure,
            Measure::Hinf(..) | Measure::H2(_) | Measure::Disk(_) | Measure::Margin(..) | Measure::Coprime(_)
        );
        if self.time.is_some() && !matches!(measure, Measure::Step(..)) {
            return Err(invalid("--time", "this goal's plot has no time axis; leave it out"));
        }
        if (self.hz || self.frequencies.is_some()) && !is_over_frequency {
            return Err(invalid(
                "--frequencies and --hz",
                "this goal's plot has no frequency axis; leave them out",
            ));
        }
        Ok(place)
    }

    fn options(&self) -> PlotOptions {
        let mut options = PlotOptions::default();
        (options.time, options.frequencies, options.hz) = (self.time, self.frequencies, self.hz);
        options
    }
}
