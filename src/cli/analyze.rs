//! `eigenloop analyze`

use super::console::{Console, Exit, print, warn};
use super::figures::Figures;
use super::flags::{reword, reword_design};
use super::progress::Watcher;
use crate::Result;
use crate::command::analyze::{NOT_FOR_DATA, Options};
use crate::command::invalid;
use crate::command::outputs::Outputs;
use crate::command::subject::{Reading, Subject};
use crate::formats::Argument;
use crate::report::Report;

const EXAMPLES: &str = "\
Examples:
  eigenloop analyze models/dc_motor.yaml --frequencies 1,10,100
  eigenloop analyze models/two_mass.yaml --controller design.yaml
  eigenloop analyze models/soft_spring.yaml models/stiff_spring.yaml --switching
  eigenloop analyze models/uncertain_spring.yaml --mu --blocks r,r";

/// Poles, zeros, damping, norms and margins, of the open or the closed loop
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant file, several of them, or a job; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<Argument>,
    /// Close the loop with this design or controller, and score it against a job's goals
    #[arg(long, value_name = "DESIGN")]
    controller: Option<Argument>,
    #[command(flatten)]
    options: Options,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    figures: Figures,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.figures.check_flags()?;
    let subject = args.reading.subject(&args.plants, &Console)?;
    args.claim_figures(&subject)?;
    let (controller, watcher) = (args.controller.as_ref(), || Watcher::new("switching"));
    let mut findings = args.options.analyze(&subject, controller, &Console, watcher)?;
    findings.score = findings.score.map(reword_design);
    if args.json {
        print(findings.document().to_json())?;
    } else {
        print(Report::texts(&findings.reports(subject.plants()), reword))?;
    }
    if let Some(design) = &findings.score {
        warn(&design.warnings);
        let plants = subject.plants();
        args.figures.write(design, plants, || Report::of_design(design, plants, None))?;
    }
    Ok(Exit::Done)
}

impl Args {
    /// Figures show a controller against goals, so there must be both.
    fn claim_figures(&self, subject: &Subject) -> Result<()> {
        let cure = match subject {
            Subject::Plants(problem) if !(problem.is_job && self.controller.is_some()) => {
                "they show a controller against a job's goals; give a job and --controller, or use `plot`"
            }
            Subject::Diagram(problem) if problem.open_measurements(self.controller.as_ref()).is_some() => {
                NOT_FOR_DATA
            }
            _ => {
                let mut outputs = Outputs::new(subject.files()).sparing(self.controller.as_ref());
                return self.figures.claim(&mut outputs, subject.goals().len());
            }
        };
        if self.figures.are_wanted() { Err(invalid("--plot and --report", cure)) } else { Ok(()) }
    }
}
