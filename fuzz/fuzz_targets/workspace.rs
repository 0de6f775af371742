//! MAT files, Octave's text format and NPZ.
#![no_main]

use eigenloop_fuzz::{read_and_copy, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| read_and_copy(&save("input.mat", bytes)));
