//! SDPA's sparse format.
#![no_main]

use eigenloop::formats::read_program;
use eigenloop_fuzz::save;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = read_program(save("input.dat-s", bytes));
});
