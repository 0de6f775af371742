//! One design for each of several orders, or for each of several limits on one requirement.

use super::builder::Synthesis;
use super::design::Design;
use super::goals::Goal;
use crate::eigopt::{Observer, Status};
use crate::formulation::{Form, Role, Structure};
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
        self.points.iter().filter_map(|(_, design)| design.lower_bound).reduce(f64::max)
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

impl Synthesis {
    /// Designs at each setting, from the lowest order or the tightest limit on. Each begins from the last one that
    /// met its requirements, so more states or a looser limit never give a worse value. A time limit holds for each.
    pub fn sweep(&self, varied: &Varied, observer: &mut (dyn Observer + Send)) -> Result<Sweep> {
        let (requirement, problems) = self.variants(varied)?;
        let mut points = Vec::<(Setting, Design)>::new();
        for (setting, synthesis) in problems {
            let last = points.iter().rev().map(|point| &point.1).find(|design| design.met);
            let design = last.into_iter().fold(synthesis, Self::continuing).run_with(observer)?;
            let is_interrupted = design.status == Status::Interrupted;
            points.push((setting, design));
            if is_interrupted {
                break;
            }
        }
        points.sort_by(|a, b| a.0.rank().total_cmp(&b.0.rank()));
        Ok(Sweep { requirement, points })
    }

    /// The requirement that is varied, and the problems from the hardest to the easiest.
    fn variants(&self, varied: &Varied) -> Result<(Option<Goal>, Vec<(Setting, Self)>)> {
        let (requirement, sign, mut problems) = match varied {
            Varied::Order(forms) => {
                (None, 1.0, forms.iter().map(|form| self.at_order(*form)).collect::<Result<Vec<_>>>()?)
            }
            Varied::Limit(requirement, limits) => {
                let (goals, place) = self.requirement(requirement.as_deref())?;
                let is_max = matches!(goals[place].role, Role::AtMost(_));
                let problem = |limit: &f64| {
                    let mut goals = goals.clone();
                    goals[place].role = if is_max { Role::AtMost(*limit) } else { Role::AtLeast(*limit) };
                    let refusal = goals[place].measure.refuse(goals[place].role, true);
                    refusal.map_or(Ok(()), |why| Err(Error::invalid(format!("the limit {limit}"), why)))?;
                    Ok((Setting::Limit(*limit), self.with_goals(goals)))
                };
                let problems = limits.iter().map(problem).collect::<Result<_>>()?;
                (Some(goals[place].clone()), if is_max { 1.0 } else { -1.0 }, problems)
            }
        };
        if problems.is_empty() {
            return Err(Error::invalid("the sweep", "it has no point; give at least one"));
        }
        Error::check_limit("the number of the sweep's points", problems.len(), MOST_POINTS, "give fewer")?;
        problems.sort_by(|a, b| (sign * a.0.rank()).total_cmp(&(sign * b.0.rank())));
        problems.dedup_by_key(|problem| problem.0);
        Ok((requirement, problems))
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
        let Some(structure) = self.general_structure().filter(|_| form.is_general()) else {
            let problem = "a diagram or a PID has no order to vary; sweep a requirement's limit, or give the controller an `order`";
            return Err(Error::invalid("the sweep", problem));
        };
        let setting = if let Form::Order(order) = form { Setting::Order(order) } else { Setting::Full };
        Ok((setting, self.clone().structure(Structure { form, ..structure.clone() })))
    }
}
