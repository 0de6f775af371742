//! Frequency responses: tables alone and under each sort of key, and lists in a plant file.
#![no_main]

use eigenloop::formats::{Document, read_measurement};
use eigenloop_fuzz::save;

const KEYS: [&str; 4] = [
    "frequency: Hz, magnitude: dB, phase: deg",
    "columns: [[A, B]], delay: 0.1, time_unit: min",
    "columns: {frequency: 1, real: 2, imaginary: 3}, frequency: rad/s, dt: 1e-6",
    "columns: {magnitude: [[2], [4]], phase: [[3], [5]]}, magnitude: ratio",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let table = save("data.csv", bytes);
    let plant = save("input.yaml", format!("{{response: data.csv, {}}}", KEYS[bytes.len() % KEYS.len()]));
    for measurement in [table, plant].into_iter().flat_map(read_measurement) {
        let copy = save("copy.yaml", Document::from(&measurement).to_yaml());
        assert_eq!(read_measurement(copy).unwrap(), measurement);
    }
});
