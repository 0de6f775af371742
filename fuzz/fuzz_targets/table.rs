//! CSV and Matrix Market files.
#![no_main]

use eigenloop_fuzz::{read_and_copy, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    save("matrix.csv", bytes);
    read_and_copy(&save("input.yaml", "D: matrix.csv"));
});
