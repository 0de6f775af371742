//! Formulas, and their realization.
#![no_main]

use eigenloop_fuzz::{read_and_copy, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let formula = String::from_utf8_lossy(bytes).replace('\'', "''");
    let time = if formula.contains('z') { "dt: 0.1\n" } else { "" };
    read_and_copy(&save("input.yaml", format!("{time}tf: '{formula}'")));
});
