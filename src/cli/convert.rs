//! `eigenloop convert`

use std::path::PathBuf;

use eigenloop::export::{self, CSettings, Language, Precision, Recheck};
use eigenloop::formats::{self, Content, Document, write_atomically};
use eigenloop::lti::{Sampling, TimeUnit};
use eigenloop::report::Report;
use eigenloop::synthesis::Tuning;
use eigenloop::{Controller, Design, Plant, Result};

use crate::console::{Exit, invalid, print, tell, warn};
use crate::flags::reword_design;
use crate::inputs::{Reading, Subject};
use crate::outputs::{Outputs, extension};
use crate::values::{self, choice};

const EXAMPLES: &str = "\
Examples:
  eigenloop convert plant.mat --out plant.yaml
  eigenloop convert design.yaml --out speed.c --dt 0.001 --precision single --limits -12:12 --plant job.yaml";

/// Write a plant as YAML or JSON, or a design as C, MATLAB or Python
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant, a design or a controller; - is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write: .yaml, .json, .c, .m or .py
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Sample at this period, which is in seconds whatever the file's time_unit
    #[arg(long, value_name = "SECONDS", value_parser = values::positive)]
    dt: Option<f64>,
    /// How to sample a controller; a plant always stands behind a zero-order hold [default: tustin]
    #[arg(long, requires = "dt", value_parser = choice(&[Sampling::Tustin, Sampling::ZeroOrderHold], sampling_name))]
    sampling: Option<Sampling>,
    /// Measure the exported controller again on this plant or job; give it once for each plant
    #[arg(long, value_name = "FILE")]
    plant: Vec<PathBuf>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,

    /// The type of coefficients, states and signals [default: double]
    #[arg(long, help_heading = "C", value_parser = choice(&[Precision::Double, Precision::Single], precision_name))]
    precision: Option<Precision>,
    /// The range of u: one for all, or one for each. A diagram's MATLAB and Python take it too
    #[arg(
        long,
        help_heading = "C",
        value_name = "LOW:HIGH,...",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    #[arg(value_parser = values::range)]
    limits: Vec<(f64, f64)>,
    /// Clip the limited signals, and let the states run on
    #[arg(long, help_heading = "C")]
    no_anti_windup: bool,
    /// The prefix of every name [default: the file's stem]
    #[arg(long, help_heading = "C")]
    name: Option<String>,
    #[command(flatten)]
    reading: Reading,
}

fn sampling_name(sampling: Sampling) -> &'static str {
    if sampling == Sampling::Tustin { "tustin" } else { "zoh" }
}

fn precision_name(precision: Precision) -> &'static str {
    if precision == Precision::Single { "single" } else { "double" }
}

pub fn run(args: &Args) -> Result<Exit> {
    let kind = extension(&args.out);
    if kind != "c" && (args.precision.is_some() || args.name.is_some()) {
        return Err(only_for_c());
    }
    match kind.as_str() {
        "yaml" | "yml" | "json" => args.rewrite(),
        "c" | "m" | "py" => args.export(&kind),
        _ => Err(invalid(args.out.display(), "its name must end in .yaml, .json, .c, .m or .py")),
    }
}

fn only_for_c() -> eigenloop::Error {
    invalid("--precision, --limits and --name", "they are for C; end the name of --out in .c")
}

impl Args {
    /// Without a diagram, limits come only from the flag, and only C has them.
    fn check_limits(&self, is_c: bool) -> Result<()> {
        match self.limits.is_empty() {
            false if !is_c => Err(only_for_c()),
            true if self.no_anti_windup => {
                Err(invalid("--no-anti-windup", "nothing is limited; add --limits"))
            }
            _ => Ok(()),
        }
    }

    fn rewrite(&self) -> Result<Exit> {
        self.check_limits(false)?;
        if !self.plant.is_empty() {
            return Err(invalid(
                "--plant",
                "it measures an export again; end the name of --out in .c, .m or .py",
            ));
        }
        let input = self.reading.input(&self.input)?;
        Outputs::new(&input.files).claim(&self.out)?;
        let refuse = |problem| Err(invalid(self.input.display(), problem));
        match (&input.content, self.dt) {
            (Content::Plant(plant), _) => self.write_plant(plant),
            (Content::Measurement(measurement), None) => formats::Document::from(measurement).save(&self.out),
            (Content::Measurement(_), _) => {
                refuse("a measured response cannot be sampled; `fit` a model to it first")
            }
            (Content::Job(job), _) if job.plants.len() == 1 => self.write_plant(&job.plants[0]),
            (Content::Job(_), _) => refuse("this job has several plants; convert each one's file"),
            (Content::Design(design), None) => {
                formats::write_design(&self.out, &reword_design(design.clone()))
            }
            _ => refuse(
                "a controller is converted or sampled only for export; end the name of --out in .c, .m or .py",
            ),
        }?;
        self.report(None)
    }

    fn write_plant(&self, plant: &Plant) -> Result<()> {
        let Some(seconds) = self.dt else { return formats::write_plant(&self.out, plant) };
        if self.sampling == Some(Sampling::Tustin) {
            return Err(invalid(
                "--sampling",
                "a plant is always sampled behind a zero-order hold; drop the flag",
            ));
        }
        formats::write_plant(&self.out, &plant.sample(seconds / plant.labels.time_unit.seconds())?)
    }

    fn export(&self, kind: &str) -> Result<Exit> {
        let input = self.reading.input(&self.input)?;
        if let Content::Design(design @ Design { tuning: Some(tuning), .. }) = &input.content {
            warn_if_failing(Some(design));
            return self.export_diagram(kind, tuning, input.files);
        }
        self.check_limits(kind == "c")?;
        let (designed, unit, design) = stored(input.content).ok_or_else(|| {
            invalid(self.input.display(), "it holds no controller to export; `synth --out` saves one")
        })?;
        let problem = (!self.plant.is_empty()).then(|| self.reading.problem(&self.plant)).transpose()?;
        let read = [&input.files[..], problem.as_ref().map_or(&[], |problem| &problem.files)].concat();
        Outputs::new(&read).claim(&self.out)?;
        warn_if_failing(design.as_ref());

        let sampled = self.sampled(&designed, unit)?;
        let (text, exported) = match kind {
            "c" => (
                export::c(&sampled, unit, &self.settings())?,
                export::rounded(&sampled, self.settings().precision)?,
            ),
            "m" => (export::matlab(&sampled, unit), sampled),
            _ => (export::python(&sampled, unit), sampled),
        };
        let recheck = match problem {
            Some(mut problem) => {
                if designed.order() + usize::from(self.dt.is_some()) > 0
                    && problem.job.plants[0].labels.time_unit != unit
                {
                    return Err(invalid(
                        "--plant",
                        format!("its time_unit is not the controller's, {}", unit.symbol()),
                    ));
                }
                if !problem.is_job {
                    problem.job.goals =
                        design.iter().flat_map(|design| &design.goals).map(|met| met.goal.clone()).collect();
                }
                Some(export::recheck(&problem.job, &designed, &exported)?)
            }
            None => None,
        };
        self.finish(text, recheck)
    }

    fn export_diagram(
        &self,
        kind: &str,
        Tuning { diagram, tuned, .. }: &Tuning,
        mut files: Vec<PathBuf>,
    ) -> Result<Exit> {
        if self.sampling == Some(Sampling::ZeroOrderHold) {
            return Err(invalid(
                "--sampling",
                "a diagram's controller is sampled by Tustin's rule; drop the flag",
            ));
        }
        let job = match (!self.plant.is_empty()).then(|| self.reading.subject(&self.plant)).transpose()? {
            Some(Subject::Plants(_)) => {
                return Err(invalid("--plant", "this design is that of a block diagram; give its job"));
            }
            Some(Subject::Diagram(problem)) => {
                files.extend(problem.files);
                Some(problem.job)
            }
            None => None,
        };
        Outputs::new(&files).claim(&self.out)?;
        let diagram = match self.dt {
            Some(seconds) => diagram.clone().sampled_for_export(seconds / diagram.unit().seconds())?,
            None => diagram.clone(),
        };
        let language = match kind {
            "c" => Language::C,
            "m" => Language::Matlab,
            _ => Language::Python,
        };
        let settings = self.settings();
        let code = export::diagram(&diagram, tuned, language, &settings)?;
        warn(&code.notes);
        let recheck = job.map(|job| export::recheck_diagram(&job, &diagram, tuned, settings.precision));
        self.finish(code.text, recheck.transpose()?)
    }

    /// Writes an export, unless it was found to be unstable.
    fn finish(&self, text: String, recheck: Option<Recheck>) -> Result<Exit> {
        if recheck.is_none() && (self.dt.is_some() || self.precision == Some(Precision::Single)) {
            tell("note", "sampling and rounding change the loop; --plant measures it again");
        }
        if recheck.as_ref().is_none_or(|recheck| recheck.stable) {
            write_atomically(&self.out, text)?;
        }
        self.report(recheck.as_ref())
    }

    fn sampled(&self, controller: &Controller, unit: TimeUnit) -> Result<Controller> {
        let Some(dt) = self.dt.map(|seconds| seconds / unit.seconds()) else { return Ok(controller.clone()) };
        match controller.system().time().dt() {
            Some(own) if (own / dt - 1.0).abs() < 1e-9 => Ok(controller.clone()),
            Some(own) => {
                let problem =
                    format!("the design is discrete already, at {} s; drop the flag", own * unit.seconds());
                Err(invalid("--dt", problem))
            }
            None => {
                let system = controller.system().sample(dt, self.sampling.unwrap_or(Sampling::Tustin))?;
                Ok(Controller::new(system, controller.feedback()))
            }
        }
    }

    fn settings(&self) -> CSettings {
        let mut settings = CSettings::default();
        let stem = self.out.file_stem().unwrap_or_default().to_string_lossy();
        if let Some(name) = &self.name {
            settings.name = name.clone();
        } else if stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            settings.name = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        }
        settings.precision = self.precision.unwrap_or_default();
        settings.limits = self.limits.clone();
        settings.anti_windup = !self.no_anti_windup;
        settings
    }

    fn report(&self, recheck: Option<&Recheck>) -> Result<Exit> {
        let (name, is_written) =
            (self.out.display().to_string(), recheck.is_none_or(|recheck| recheck.stable));
        if self.json {
            let changes = recheck.iter().flat_map(|recheck| &recheck.changes).map(|change| {
                Document::object()
                    .with("name", &change.name)
                    .with("before", change.before)
                    .with("after", change.after)
            });
            let document = Document::object()
                .with("out", is_written.then_some(&name))
                .with("stable", recheck.map(|recheck| recheck.stable))
                .with("estimated", recheck.map(|recheck| recheck.estimated))
                .with("searched", recheck.map(|recheck| recheck.searched))
                .with_some("on_data", recheck.and_then(|recheck| recheck.on_data.then_some(true)))
                .with("goals", Document::list(changes))
                .with("warnings", Document::list(recheck.iter().flat_map(|recheck| &recheck.warnings)));
            print(document.to_json())?;
        } else if let Some(recheck) = recheck {
            print(Report::of_recheck(&name, recheck))?;
        }
        warn(recheck.map_or(&[], |recheck| &recheck.warnings));
        if !is_written {
            tell("note", format!("{name} was not written"));
        }
        Ok(Exit::answer(is_written))
    }
}

/// The controller in a file, its time unit, and its design if it has one.
fn stored(content: Content) -> Option<(Controller, TimeUnit, Option<Design>)> {
    match content {
        Content::Design(design) => Some((design.controller.clone()?, design.time_unit, Some(design))),
        Content::Controller(controller, unit) => Some((controller, unit, None)),
        _ => None,
    }
}

fn warn_if_failing(design: Option<&Design>) {
    if design.is_some_and(|design| !design.met) {
        tell("warning", "this design does not meet its requirements");
    }
}
