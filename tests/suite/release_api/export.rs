//! `eigenloop::export`, as released.

use eigenloop::Result;
use eigenloop::export::{CSettings, Change, Precision, Recheck, c, matlab, python, recheck, rounded};
use eigenloop::lti::{Controller, TimeUnit};
use eigenloop::synthesis::Job;

use super::Data;

const _: fn(&Controller, TimeUnit, &CSettings) -> Result<String> = c;
const _: fn(&Controller, TimeUnit) -> String = matlab;
const _: fn(&Controller, TimeUnit) -> String = python;
const _: fn(&Job, &Controller, &Controller) -> Result<Recheck> = recheck;
const _: fn(&Controller, Precision) -> Result<Controller> = rounded;

implements!(CSettings: Data + Default);
fields!(CSettings { name: String, precision: Precision, limits: Vec<(f64, f64)>, anti_windup: bool });

implements!(Change: Data);
fields!(Change { name: String, before: f64, after: f64 });

implements!(Precision: Data + Copy + Default + Eq);
variants!(Precision { Double, Single });

implements!(Recheck: Data);
fields!(Recheck { stable: bool, changes: Vec<Change>, estimated: bool, warnings: Vec<String> });
