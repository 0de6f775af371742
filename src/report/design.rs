//! The report on a design.

use super::data::ON_DATA;
use super::loops::pole_table;
use super::numbers::{count, digits, duration, long, peak, short};
use super::{Report, ranges, solution};
use crate::eigopt::Status;
use crate::lti::{Analysis, Labels, Plant, Stability};
use crate::synthesis::{ClosedLoop, Design, Evidence, Objective, Solver};

/// How many of the slowest poles, or pairs of them, are listed.
const SLOWEST: usize = 5;

const NONE_FOUND: &str = "no stabilizing controller was found";

impl Design {
    /// The plant that `closed_loop` belongs to, counted from 0.
    pub fn worst_plant(&self) -> usize {
        self.plants
            .iter()
            .position(|plant| Some(&plant.closed_loop) == self.closed_loop.as_ref())
            .unwrap_or(0)
    }
}

impl Report {
    /// A design for `plants`. `open` is the [worst plant's](Design::worst_plant) open loop, for comparison. A
    /// diagram's design needs neither.
    pub fn of_design(design: &Design, plants: &[Plant], open: Option<&Analysis>) -> Self {
        let mut report = Self::new(format!("{}: {}", design.plant, headline(design)));
        if let Some(reason) = &design.reason {
            let rest = reason.strip_prefix(NONE_FOUND).and_then(|rest| rest.strip_prefix(": "));
            report.sentence(rest.unwrap_or(reason));
        }
        match &design.tuning {
            Some(tuning) => report.diagram(design, tuning),
            None => report.plants(design, plants, open),
        }
        match design.solver {
            Solver::Riccati if design.has_result() => report.equations(design),
            Solver::Search if design.evaluations > 0 => report.search(design),
            _ => {}
        }
        report
    }

    /// A design for plants under one controller.
    fn plants(&mut self, design: &Design, plants: &[Plant], open: Option<&Analysis>) {
        if let Some(controller) = &design.controller {
            self.controller(controller, plants.first().map(|plant| &plant.labels));
            if design.objective.is_none() || design.goals.len() > 1 {
                self.goals(design);
            }
            self.leading_figures();
        }
        if let Some(closed) = &design.closed_loop {
            self.closed_loop(design, closed, open);
        }
        if let Some(plant) = plants.first() {
            self.margins_of(design, &plant.labels);
        }
        if design.controller.is_some() {
            self.evidence(design);
        }
    }

    /// The worst margins and step figures over the plants that have them.
    fn margins_of(&mut self, design: &Design, labels: &Labels) {
        let (mut measured, mut unstable, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for (k, plant) in design.plants.iter().enumerate() {
            match &plant.loops {
                _ if !plant.closed_loop.stable => unstable.push((k + 1).to_string()),
                Some(loops) => measured.push((k, loops)),
                None => skipped.push((k + 1).to_string()),
            }
        }
        if measured.is_empty() {
            return;
        }
        let names: Vec<_> = (0..design.plants.len()).map(|k| design.plant_name(k)).collect();
        self.loops(&measured, labels, &names);
        for (numbers, why) in [(unstable, "the loop is UNSTABLE"), (skipped, "nothing was computed")] {
            if !numbers.is_empty() {
                self.fact("left out", format!("plant {}, where {why}", numbers.join(", ")));
            }
        }
    }

    pub(super) fn closed_loop(&mut self, design: &Design, closed: &ClosedLoop, open: Option<&Analysis>) {
        let unit = design.time_unit;
        let worst = design.worst_plant();
        let place = if design.plants.len() > 1 {
            format!(", at {}", design.plant_name(worst))
        } else {
            String::new()
        };
        self.heading(format!("The loop{place}"));
        let row =
            |name: &str, before: Option<String>, after| vec![name.into(), before.unwrap_or_default(), after];
        let word = |is_stable, is_known| match (is_stable, is_known) {
            (true, true) => "yes".into(),
            (true, false) => "not established".into(),
            (false, _) => "no".into(),
        };
        let after = word(closed.stable, closed.is_stability_known());
        let mut rows = vec![
            row(
                "stable",
                open.map(|open| word(open.stable, open.stability != Some(Stability::NotEstablished))),
                after,
            ),
            row(design.time.abscissa_name(), open.map(|open| long(open.abscissa)), long(closed.abscissa)),
        ];
        if closed.hinf.is_some() {
            rows.push(row(
                "H∞ norm, w to z",
                open.map(|open| peak(open.hinf, unit)),
                peak(closed.hinf, unit),
            ));
        }
        rows.extend(
            closed.h2.map(|h2| row("H2 norm, w to z", open.and_then(|open| open.h2).map(long), long(h2))),
        );
        self.table(&["", "open", "closed"], rows);
        let is_modelled = design.plants.get(worst).is_some_and(|plant| plant.pade.is_some());
        pole_table(
            self,
            if is_modelled { "Padé model's poles" } else { "slowest poles" },
            &closed.poles,
            design.time,
            unit,
            SLOWEST,
        );
    }

    fn equations(&mut self, design: &Design) {
        self.heading("Solution");
        let ending = match design.status {
            Status::Converged if design.value.is_none() => "every requirement is met",
            Status::Converged => {
                "converged; the value is within 1% of the least that any order allows, or near zero"
            }
            Status::Stalled => "stalled; no lower bound is within 1% of the value",
            status => solution::ending(status),
        };
        self.fact("stopped", ending);
        self.fact("work", format!("Riccati equations, {} s", digits(design.seconds, 2)));
        self.sample_time(design);
    }

    fn search(&mut self, design: &Design) {
        self.heading("Search");
        let ending = match design.status {
            Status::Converged if design.value.is_some() && design.objective != Some(Objective::Stabilize) => {
                match design.lower_bound {
                    Some(_) => "converged; the optimum is local, unless the lower bound meets it",
                    None => "converged to a local optimum",
                }
            }
            Status::NotFound if design.has_result() => {
                "no controller that meets every requirement was found; this one misses them least"
            }
            Status::NotFound => "no start led to a controller",
            status => solution::ending(status),
        };
        self.fact("stopped", ending);
        let work =
            [count(design.iterations, "iteration"), count(design.evaluations, "evaluation")].join(", ");
        self.fact(
            "work",
            format!(
                "{work}, {} s; method {}, seed {}",
                digits(design.seconds, 2),
                design.method.name(),
                design.seed
            ),
        );
        self.sample_time(design);
    }

    fn sample_time(&mut self, design: &Design) {
        if let Some(dt) = design.time.dt().filter(|_| design.tuning.is_none()) {
            self.fact("sample time", duration(dt, design.time_unit));
        }
    }
}

pub(super) fn is_estimated(design: &Design) -> bool {
    let loops = design.closed_loop.iter().map(|closed| closed.evidence);
    loops.chain([design.evidence]).any(|evidence| evidence == Evidence::Estimated)
}

/// The words before a job's value: they name a diagram's one objective, if the value is that goal's own.
fn objective_name(design: &Design) -> String {
    match design.goals.iter().filter(|outcome| outcome.met.is_none()).collect::<Vec<_>>()[..] {
        [only] if design.tuning.is_some() && only.goal.scale == 1.0 => format!("{} is", only.goal.name),
        _ => "value".into(),
    }
}

fn headline(design: &Design) -> String {
    if !design.has_result() {
        return NONE_FOUND.into();
    }
    if design.closed_loop.as_ref().is_some_and(|closed| !closed.stable) {
        return "the closed loop is UNSTABLE".into();
    }
    if design.robustness.as_ref().is_some_and(|own| own.unstable.is_some()) {
        return "the uncertain blocks can make the closed loop UNSTABLE".into();
    }
    let measure = match design.objective {
        None => objective_name(design),
        Some(Objective::Hinf) => "H∞ norm".into(),
        Some(Objective::H2) => "H2 norm".into(),
        Some(Objective::PseudoAbscissa(epsilon)) => {
            format!("pseudo{} (ε = {})", design.time.abscissa_name(), short(epsilon))
        }
        Some(Objective::Abscissa | Objective::Stabilize) => design.time.abscissa_name().into(),
    };
    let caveat = match () {
        _ if is_estimated(design) => " (an estimate)",
        _ if design.robustness.is_some() && design.evidence != Evidence::Proved => {
            " at the worst point found"
        }
        _ => "",
    };
    let basis = if design.evidence == Evidence::Data { format!(" {ON_DATA}") } else { String::new() };
    let mut parts: Vec<_> =
        design.value.iter().map(|value| format!("{measure} {}{basis}{caveat}", long(*value))).collect();
    if !design.met {
        parts.push("the requirements are NOT met".into());
    } else if design.goals.iter().any(|outcome| outcome.met.is_some()) {
        let caveat =
            if is_estimated(design) { Some(", by estimates".into()) } else { ranges::caveat(design) };
        parts.push(format!("every requirement is met{basis}{}", caveat.unwrap_or_default()));
    }
    if design.lacks_stability() {
        parts.push("stability is NOT established".into());
    }
    parts.join("; ")
}
