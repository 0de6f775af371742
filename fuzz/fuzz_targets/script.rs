//! MATLAB scripts.
#![no_main]

use eigenloop_fuzz::{read_and_copy, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The first line makes it a script, whatever follows.
    read_and_copy(&save("input.m", [b"n = 2;\n", bytes].concat()));
});
