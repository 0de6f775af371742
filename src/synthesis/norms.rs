//! A problem's norms as standard problems, one for each goal on each plant.

use super::goals::Goal;
use super::problem::Problem;
use crate::Result;
use crate::formulation::{Role, Standard};

/// The most states for Riccati equations, which take some dozens of Schur forms of twice that size.
pub(super) const MOST_STATES: usize = 500;

/// One goal on one plant.
pub(super) struct StandardGoal<'a> {
    pub goal: &'a Goal,
    pub standard: Standard,
    /// Whether its optimum bounds the goal. That of a Padé model does not.
    pub bounds_goal: bool,
}

impl Problem {
    /// Those that are minimized.
    pub fn minimized_norms(&self) -> Result<Vec<StandardGoal<'_>>> {
        self.standard_goals(|goal| goal.role == Role::Minimize)
    }

    /// Those under a limit.
    pub fn required_norms(&self) -> Result<Vec<StandardGoal<'_>>> {
        self.standard_goals(|goal| !goal.role.is_objective())
    }

    /// Those that are minimized, or those under a limit if none is minimized.
    pub fn leading_norms(&self) -> Result<Vec<StandardGoal<'_>>> {
        let minimized = self.minimized_norms()?;
        if minimized.is_empty() { self.required_norms() } else { Ok(minimized) }
    }

    fn standard_goals(&self, counts: fn(&Goal) -> bool) -> Result<Vec<StandardGoal<'_>>> {
        let mut all = Vec::new();
        for goal in self.searched_goals().filter(|goal| counts(goal)) {
            for (_, plant) in self.scenarios_of(goal).filter(|(_, plant)| plant.order() <= MOST_STATES) {
                all.extend(goal.measure.metric().standard_form(plant)?.map(|standard| {
                    let bounds_goal = !standard.is_narrower && plant.pade().is_none();
                    StandardGoal { goal, standard, bounds_goal }
                }));
            }
        }
        Ok(all)
    }
}
