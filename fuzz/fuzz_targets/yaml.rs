//! YAML and JSON: plants, MATLAB matrices, jobs, designs, controllers, programs and patterns.
#![no_main]

use eigenloop::formats::{parse_pattern, read_program};
use eigenloop_fuzz::{read_and_copy, read_as_controller, save};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = save("input.yaml", bytes);
    let _ = parse_pattern(&String::from_utf8_lossy(bytes));
    let _ = read_program(&path);
    read_as_controller(&path);
    read_and_copy(&path);
});
