//! The report on one system or one closed loop.

use super::Report;
use super::loops::{
    NONE_UNSTABLE, SHOWN, gain_margin, listed, phase_margin, pole_table, root_list, stability_basis,
};
use super::numbers::{count, digits, duration, frequency, long, peak};
use crate::lti::{Analysis, Labels, Stability};

impl Report {
    /// An analysis of the plant with these labels.
    pub fn of_analysis(analysis: &Analysis, labels: &Labels) -> Self {
        let unit = analysis.time_unit;
        let mut report = analysis
            .measured_band
            .map_or_else(|| Self::of_system(analysis), |band| Self::of_measurement(analysis, band));
        let bode = analysis.bode.iter().map(|point| {
            let decibels = digits(20.0 * point.magnitude.log10(), 5);
            vec![
                frequency(point.frequency, unit),
                long(point.magnitude),
                decibels,
                format!("{}°", long(point.phase_degrees)),
            ]
        });
        report.table(&["frequency", "magnitude", "dB", "phase"], bode);

        if let Some(loops) = analysis.loops.as_ref().filter(|_| analysis.stable) {
            report.loops(&[(0, loops)], labels, &[]);
        }
        if let Some(margins) = &analysis.margins {
            let is_closed = analysis.loops.is_some();
            report.heading(if is_closed {
                "Every crossing"
            } else {
                "Margins, as a loop gain under negative unit feedback"
            });
            report
                .fact("gain", listed(margins.gain.iter().map(|margin| gain_margin(margin, unit)).collect()));
            report.fact(
                "phase",
                listed(margins.phase.iter().map(|margin| phase_margin(margin, unit)).collect()),
            );
        }
        report
    }

    /// The poles, the zeros and the norms.
    fn of_system(analysis: &Analysis) -> Self {
        let (time, unit) = (analysis.time, analysis.time_unit);
        let verdict = match (analysis.stable, analysis.stability == Some(Stability::NotEstablished)) {
            (true, false) => "stable",
            (true, true) => NONE_UNSTABLE,
            (false, false) => "NOT stable",
            (false, true) => "it seems NOT stable, but that is not established",
        };
        let mut report = Self::new(format!("{}, {}: {verdict}", analysis.plant, analysis.channel));

        report.heading("System");
        let sizes = [
            count(analysis.modes.len(), "pole"),
            count(analysis.inputs, "input"),
            count(analysis.outputs, "output"),
        ];
        report.fact("size", sizes[usize::from(analysis.estimated)..].join(", "));
        if let Some(stability) = analysis.stability.filter(|_| analysis.stable) {
            report.fact("stability", stability_basis(stability));
        }
        if analysis.estimated {
            report.fact(
                "estimates",
                "the plant is large: the figures come from sparse solves and a small model, which can miss a pole or a peak, or list a false pole beside a cluster",
            );
        }
        if let Some(dt) = time.dt() {
            report.fact("sample time", duration(dt, unit));
        }
        if let Some(order) = analysis.pade {
            report.fact(
                "delay",
                format!("the listed poles and zeros are those of a Padé model of order {order}; the abscissa and the rest are the true delay's"),
            );
        }
        report.fact(time.abscissa_name(), long(analysis.abscissa));
        report.fact("H∞ norm", peak(analysis.hinf, unit));
        report.fact("H2 norm", analysis.h2.map_or("not computed".into(), long));
        if let Some(distance) = analysis.distance_to_instability.filter(|_| analysis.stable) {
            report.fact(
                "distance to instability",
                format!("{} (the least norm of a complex change of A)", long(distance)),
            );
        }
        report.fact(
            "zeros",
            if analysis.estimated { "not computed".into() } else { root_list(&analysis.zeros, time) },
        );
        let poles: Vec<_> = analysis.modes.iter().map(|mode| mode.pole).collect();
        pole_table(
            &mut report,
            if analysis.estimated { "least stable poles" } else { "poles" },
            &poles,
            time,
            unit,
            SHOWN,
        );

        report
    }
}
