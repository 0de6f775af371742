//! A design as C, MATLAB or Python, measured again after sampling and rounding.

use std::path::{Path, PathBuf};

use super::outputs::{Outputs, extension};
use super::subject::{Problem, Reading, Subject};
use super::values::{self, choice};
use super::{Audience, invalid};
use crate::export::{self, CSettings, Language, Precision, Recheck};
use crate::formats::{Argument, Content, Document, Input, write_atomically};
use crate::lti::{Sampling, TimeUnit};
use crate::synthesis::Tuning;
use crate::{Controller, Design, Error, Job, Result};

const RECHECK: &str = "the option `recheck_on`";

#[derive(clap::Args)]
pub struct Options {
    /// Sample at this period, which is in seconds whatever the file's time_unit
    #[arg(long, value_name = "SECONDS", value_parser = values::positive)]
    pub dt: Option<f64>,
    /// How to sample a controller; a plant always stands behind a zero-order hold [default: tustin]
    #[arg(long, requires = "dt", value_parser = choice(&[Sampling::Tustin, Sampling::ZeroOrderHold], sampling_name))]
    pub sampling: Option<Sampling>,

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
}

fn sampling_name(sampling: Sampling) -> &'static str {
    if sampling == Sampling::Tustin { "tustin" } else { "zoh" }
}

fn precision_name(precision: Precision) -> &'static str {
    if precision == Precision::Single { "single" } else { "double" }
}

/// The language that a file's name stands for.
pub fn language(out: &Path) -> Option<Language> {
    let endings = [("c", Language::C), ("m", Language::Matlab), ("py", Language::Python)];
    endings.into_iter().find(|own| own.0 == extension(out)).map(|own| own.1)
}

fn only_for_c() -> Error {
    invalid(
        "the option `precision`, the option `limits` and the option `name`",
        "they are for C; end the name of the option `out` in .c",
    )
}

impl Options {
    pub fn check(&self, language: Option<Language>) -> Result<()> {
        let is_for_c = self.precision.is_some() || self.name.is_some();
        if is_for_c && language != Some(Language::C) { Err(only_for_c()) } else { Ok(()) }
    }

    /// Without a diagram, limits come only from the option, and only C has them.
    pub fn check_limits(&self, language: Option<Language>) -> Result<()> {
        match self.limits.is_empty() {
            false if language != Some(Language::C) => Err(only_for_c()),
            true if self.no_anti_windup => Err(invalid(
                "the option `anti_windup = false`",
                "nothing is limited; add the option `limits`",
            )),
            _ => Ok(()),
        }
    }

    fn sampled(&self, controller: &Controller, unit: TimeUnit) -> Result<Controller> {
        let Some(dt) = self.dt.map(|seconds| seconds / unit.seconds()) else { return Ok(controller.clone()) };
        match controller.system().time().dt() {
            Some(own) if (own / dt - 1.0).abs() < 1e-9 => Ok(controller.clone()),
            Some(own) => {
                let problem =
                    format!("the design is discrete already, at {} s; leave it out", own * unit.seconds());
                Err(invalid("the option `dt`", problem))
            }
            None => {
                let system = controller.system().sample(dt, self.sampling.unwrap_or(Sampling::Tustin))?;
                Ok(Controller::new(system, controller.feedback()))
            }
        }
    }

    fn settings(&self, out: &Path) -> CSettings {
        let stem = out.file_stem().unwrap_or_default().to_string_lossy();
        let is_name = stem.starts_with(|c: char| c.is_ascii_alphabetic());
        let of_file = || is_name.then(|| stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        CSettings {
            name: self.name.clone().or_else(of_file).unwrap_or(CSettings::default().name),
            precision: self.precision.unwrap_or_default(),
            limits: self.limits.clone(),
            anti_windup: !self.no_anti_windup,
        }
    }
}

/// One file to write.
pub struct Export<'a> {
    pub options: &'a Options,
    pub language: Language,
    pub out: &'a Path,
    /// The plants or the job to measure it on, if any.
    pub recheck_on: &'a [Argument],
    pub reading: &'a Reading,
    pub audience: &'a dyn Audience,
}

impl Export<'_> {
    /// Writes the controller that `source` holds, unless it is found to be unstable.
    pub fn write(&self, source: &Argument) -> Result<Option<Recheck>> {
        let input = self.reading.input(source, self.audience)?;
        if matches!(&input.content, Content::Design(design) if design.has_result() && !design.met) {
            self.audience.warn("this design does not meet its requirements");
        }
        let (text, recheck) = match &input.content {
            Content::Design(Design { tuning: Some(tuning), .. }) => self.of_diagram(tuning, input.files)?,
            _ => self.of_controller(source, input)?,
        };
        if recheck.is_none()
            && (self.options.dt.is_some() || self.options.precision == Some(Precision::Single))
        {
            self.audience
                .note(&format!("sampling and rounding change the loop; {RECHECK} measures it again"));
        }
        if is_written(recheck.as_ref()) {
            write_atomically(self.out, text)?;
        }
        Ok(recheck)
    }

    fn of_controller(&self, source: &Argument, input: Input) -> Result<(String, Option<Recheck>)> {
        self.options.check_limits(Some(self.language))?;
        let (designed, unit, design) = stored(input.content)
            .ok_or_else(|| invalid(source, "it holds no controller to export; `write_design` writes one"))?;
        let read = || self.reading.problem(self.recheck_on, self.audience);
        let problem = (!self.recheck_on.is_empty()).then(read).transpose()?;
        let files = [&input.files[..], problem.as_ref().map_or(&[], |problem| &problem.files)].concat();
        Outputs::new(&files).claim(self.out)?;

        let (sampled, settings) = (self.options.sampled(&designed, unit)?, self.options.settings(self.out));
        let (text, exported) = match self.language {
            Language::C => {
                (export::c(&sampled, unit, &settings)?, export::rounded(&sampled, settings.precision)?)
            }
            Language::Matlab => (export::matlab(&sampled, unit), sampled),
            Language::Python => (export::python(&sampled, unit), sampled),
        };
        let Some(job) = problem.map(|problem| with_goals(problem, design.as_ref())) else {
            return Ok((text, None));
        };
        if (designed.order() > 0 || self.options.dt.is_some()) && job.plants[0].labels.time_unit != unit {
            return Err(invalid(
                RECHECK,
                format!("its time_unit is not the controller's, {}", unit.symbol()),
            ));
        }
        Ok((text, Some(export::recheck(&job, &designed, &exported)?)))
    }

    fn of_diagram(
        &self,
        Tuning { diagram, tuned, .. }: &Tuning,
        mut files: Vec<PathBuf>,
    ) -> Result<(String, Option<Recheck>)> {
        if self.options.sampling == Some(Sampling::ZeroOrderHold) {
            return Err(invalid(
                "the option `sampling`",
                "a diagram's controller is sampled by Tustin's rule; leave it out",
            ));
        }
        let read = || self.reading.subject(self.recheck_on, self.audience);
        let job = match (!self.recheck_on.is_empty()).then(read).transpose()? {
            Some(Subject::Plants(_)) => {
                return Err(invalid(RECHECK, "this design is that of a block diagram; give its job"));
            }
            Some(Subject::Diagram(problem)) => {
                files.extend(problem.files);
                Some(problem.job)
            }
            None => None,
        };
        Outputs::new(&files).claim(self.out)?;
        let diagram = match self.options.dt {
            Some(seconds) => diagram.clone().sampled_for_export(seconds / diagram.unit().seconds())?,
            None => diagram.clone(),
        };
        let settings = self.options.settings(self.out);
        let code = export::diagram(&diagram, tuned, self.language, &settings)?;
        code.notes.iter().for_each(|note| self.audience.warn(note));
        let recheck = job.map(|job| export::recheck_diagram(&job, &diagram, tuned, settings.precision));
        Ok((code.text, recheck.transpose()?))
    }
}

/// Plants with no job are held to the design's own goals.
fn with_goals(Problem { mut job, is_job, .. }: Problem, design: Option<&Design>) -> Job {
    if !is_job {
        job.goals = design.map(Design::stated_goals).unwrap_or_default();
    }
    job
}

/// The controller in a file, its time unit, and its design if it has one.
fn stored(content: Content) -> Option<(Controller, TimeUnit, Option<Design>)> {
    match content {
        Content::Design(design) => Some((design.controller.clone()?, design.time_unit, Some(design))),
        Content::Controller(controller, unit) => Some((controller, unit, None)),
        _ => None,
    }
}

/// An export that was found to be unstable is not.
pub fn is_written(recheck: Option<&Recheck>) -> bool {
    recheck.is_none_or(|recheck| recheck.stable)
}

/// What became of the file `out`, and of the goals.
pub fn document(out: &str, recheck: Option<&Recheck>) -> Document {
    let changes = recheck.iter().flat_map(|recheck| &recheck.changes).map(|change| {
        Document::object()
            .with("name", &change.name)
            .with("before", change.before)
            .with("after", change.after)
    });
    Document::object()
        .with("out", is_written(recheck).then_some(out))
        .with("stable", recheck.map(|recheck| recheck.stable))
        .with("estimated", recheck.map(|recheck| recheck.estimated))
        .with("searched", recheck.map(|recheck| recheck.searched))
        .with_some("on_data", recheck.and_then(|recheck| recheck.on_data.then_some(true)))
        .with("goals", Document::list(changes))
        .with("warnings", Document::list(recheck.iter().flat_map(|recheck| &recheck.warnings)))
}
