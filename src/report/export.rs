//! The report on a controller that was measured again for export.

use super::Report;
use super::data::ON_DATA;
use super::loops::NONE_UNSTABLE;
use super::numbers::long;
use crate::export::Recheck;
use crate::synthesis::Robustness;

impl Report {
    /// Each goal before and after the controller was written to the file called `name`.
    pub fn of_recheck(name: &str, recheck: &Recheck) -> Self {
        let mut report = Self::new(match (recheck.stable, recheck.searched) {
            (false, _) => format!("{name}: the loop is UNSTABLE"),
            (true, false) if recheck.on_model => format!("{name}: {NONE_UNSTABLE}"),
            (true, false) if recheck.on_data => format!("{name}: the loop is stable {ON_DATA}"),
            (true, false) => format!("{name}: the loop is stable"),
            (true, true) => format!("{name}: no unstable loop was found ({})", Robustness::SEARCHED),
        });
        let rows = recheck.changes.iter().map(|change| {
            vec![
                change.name.clone(),
                long(change.before),
                if change.after.is_nan() { "not known".into() } else { long(change.after) },
            ]
        });
        report.table(&["goal", "designed", "exported"], rows);
        if recheck.estimated && recheck.stable {
            report.fact(
                "note",
                "norms and margins of the sampled loop are estimates; its stability and poles are exact",
            );
        }
        report
    }
}
