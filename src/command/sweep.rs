//! `sweep`: what is varied.

use super::values::{self, List};
use crate::synthesis::{Form, Varied};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("varied").required(true).args(["orders", "limits"]))]
pub struct Options {
    /// The orders, such as 0:4 or 0,2,full
    #[arg(long, value_name = "LIST", value_parser = values::orders, conflicts_with_all = ["order", "structure"])]
    orders: Option<List<Form>>,
    /// The limits, such as 0.3,0.5 or LOW:HIGH:COUNT
    #[arg(long, value_name = "LIST", value_parser = values::numbers, allow_hyphen_values = true)]
    limits: Option<List<f64>>,
    /// Whose limit, by its name or its number from 1; needed if there are several
    #[arg(long, value_name = "NAME", requires = "limits", conflicts_with = "orders")]
    requirement: Option<String>,
}

impl Options {
    pub fn varied(&self) -> Varied {
        match (&self.orders, &self.limits) {
            (Some(orders), _) => Varied::Order(orders.0.clone()),
            (_, limits) => {
                Varied::Limit(self.requirement.clone(), limits.iter().flat_map(|own| own.0.clone()).collect())
            }
        }
    }
}
