//! One design for each of several orders, or for each of several limits on one requirement.

use super::builder::Synthesis;
use super::design::Design;
use super::goals::{Goal, Measure};
use crate::eigopt::{Observer, Status};
use crate::formulation::{Form, Role};
use crate::{Error, Result};

/// Each point is a whole design, so a longer list is more likely a slip than a wish.
const MOST_POINTS: usize = 200;

/// What changes from one design of a sweep to the next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Varied {
    /// The controller's order: each is [`Form::Order`] or [`Form::Full`].
    Order(Vec<Form>),
    /// The limit of the requirement with this name, or with this number, counted from 1, or else of the only one.
    Limit(Option<String>, Vec<f64>),
}

/// Where one design of a sweep stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting {
    /// At this order.
    Order(usize),
    /// At full order.
    Full,
    /// Under this limit.
    Limit(f64),
}

/// The designs of a sweep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The requirement whose limit was varied, as it was stated; `None` if the order was.
    pub requirement: Option<Goal>,
    /// By rising order or limit. A sweep that was interrupted lacks some.
    pub points: Vec<(Setting, Design)>,
}

impl Sweep {
    /// The name of the plant or the job.
    pub(crate) fn name(&self) -> &str {
        self.points.first().map_or("", |(_, design)| &design.plant)
    }

    /// What was varied, in words.
    pub(crate) fn varied(&self) -> String {
        let side = |goal: &Goal| if matches!(goal.role, Role::AtMost(_)) { "max" } else { "min" };
        self.requirement
            .as_ref()
            .map_or("the order".into(), |goal| format!("the {} of {}", side(goal), goal.name))
    }

    /// The best value of a design that meets its requirements.
    pub(crate) fn best(&self) -> Option<f64> {
        self.points
            .iter()
            .map(|point| &point.1)
            .filter(|design| design.met)
            .min_by(|a, b| a.compare(b))?
            .value
    }

    /// The highest lower bound that holds at every point.
    pub fn lower_bound(&self) -> Option<f64> {
        let bounds = self.points.iter().filter_map(|(_, design)| design.lower_bound);
        bounds.filter(|bound| *bound > 0.0 && self.best().is_none_or(|best| *bound <= best)).reduce(f64::max)
    }
}

impl Setting {
    fn rank(self) -> f64 {
        match self {
            Self::Order(order) => order as f64,
            Self::Full => f64::INFINITY,
            Self::Limit(limit) => limit,
        }
    }
}

impl std::fmt::Display for Setting {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Order(order) => write!(f, "{order}"),
            Self::Full => write!(f, "full"),
            Self::Limit(limit) => write!(f, "{limit}"),
        }
    }
}

/// A sweep before its designs are made.
struct Plan {
    requirement: Option<Goal>,
    /// From the hardest to the easiest.
    problems: Vec<(Setting, Synthesis)>,
}

impl Synthesis {
    /// Designs at each setting, from the lowest order or the tightest limit on. Each begins from the last one that
    /// met its requirements, so more states or a looser limit never give a worse value. A time limit holds for each.
    pub fn sweep(&self, varied: &Varied, observer: &mut (dyn Observer + Send)) -> Result<Sweep> {
        let Plan { requirement, problems } = self.plan(varied)?;
        let mut points = Vec::<(Setting, Design)>::new();
        for (setting, synthesis) in problems {
            let last = points.iter().rev().map(|point| &point.1).find(|design| design.met);
            let design = last.into_iter().fold(synthesis, Self::continuing).run_with(observer)?;
            let is_interrupted = design.status == Status::Interrupted || self.is_interrupted();
            points.push((setting, design));
            if is_interrupted {
                break;
            }
        }
        points.sort_by(|a, b| a.0.rank().total_cmp(&b.0.rank()));
        Ok(Sweep { requirement, points })
    }

    fn plan(&self, varied: &Varied) -> Result<Plan> {
        let mut plan = match varied {
            Varied::Order(forms) => {
                let problems = forms.iter().map(|form| self.at_order(*form)).collect::<Result<_>>()?;
                Plan { requirement: None, problems }
            }
            Varied::Limit(requirement, limits) => self.under_limits(requirement.as_deref(), limits)?,
        };
        if plan.problems.is_empty() {
            return Err(Error::invalid("the sweep", "it has no point; give at least one"));
        }
        Error::check_limit(
            "the number of the sweep's points",
            plan.problems.len(),
            MOST_POINTS,
            "give fewer",
        )?;
        plan.problems.sort_by(|a, b| a.0.rank().total_cmp(&b.0.rank()));
        plan.problems.dedup_by_key(|problem| problem.0);
        if plan.requirement.as_ref().is_some_and(|goal| matches!(goal.role, Role::AtLeast(_))) {
            plan.problems.reverse();
        }
        Ok(plan)
    }

    fn under_limits(&self, requirement: Option<&str>, limits: &[f64]) -> Result<Plan> {
        let (goals, place) = self.requirement(requirement)?;
        let role = if matches!(goals[place].role, Role::AtMost(_)) { Role::AtMost } else { Role::AtLeast };
        let problem = |limit: &f64| {
            let mut goals = goals.clone();
            goals[place].role = role(*limit);
            let Goal { measure, role, .. } = &goals[place];
            let is_idle = *measure == Measure::Abscissa && *limit > self.time().boundary();
            let idle = "every stable loop meets it; a decay rate R is a limit of −R, or of exp(−R dt) in discrete time";
            match measure.refuse(*role, true).or(is_idle.then_some(idle)) {
                Some(why) => Err(Error::invalid(format!("the limit {limit}"), why)),
                None => Ok((Setting::Limit(*limit), self.with_goals(goals))),
            }
        };
        Ok(Plan {
            problems: limits.iter().map(problem).collect::<Result<_>>()?,
            requirement: Some(goals[place].clone()),
        })
    }

    /// All the goals, and the place among them of a requirement with one limit.
    fn requirement(&self, wanted: Option<&str>) -> Result<(Vec<Goal>, usize)> {
        let goals = self.stated_goals();
        let required: Vec<_> = (0..goals.len()).filter(|place| !goals[*place].role.is_objective()).collect();
        let is_wanted = |(number, place): &(usize, &usize)| {
            wanted.is_none_or(|wanted| goals[**place].name == wanted || number.to_string() == wanted)
        };
        let problem = match Vec::from_iter((1..).zip(&required).filter(is_wanted))[..] {
            [(_, &place)] if !matches!(goals[place].role, Role::Between(..)) => return Ok((goals, place)),
            [_] => "it has both a min and a max; write it as two requirements".into(),
            _ if required.is_empty() => {
                "the problem has none; add one under `require`, or an option such as `min_damping`".into()
            }
            _ => {
                let names = (1..)
                    .zip(&required)
                    .map(|(number, place)| format!("{number} for `{}`", goals[*place].name));
                format!("choose one by its number: {}", Vec::from_iter(names).join(", "))
            }
        };
        Err(Error::invalid(
            wanted.map_or("the option `requirement`".into(), |name| format!("the requirement `{name}`")),
            problem,
        ))
    }

    fn at_order(&self, form: Form) -> Result<(Setting, Self)> {
        let Some(changed) = self.with_form(form).filter(|_| form.is_general()) else {
            let problem = "a diagram or a PID has no order to vary; sweep a requirement's limit, or use a job with no equations whose controller has an `order`";
            return Err(Error::invalid("the sweep", problem));
        };
        let setting = if let Form::Order(order) = form { Setting::Order(order) } else { Setting::Full };
        Ok((setting, changed))
    }
}
