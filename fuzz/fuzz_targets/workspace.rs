//! MAT files, Octave's text format and NPZ.
#![no_main]

use eigenloop::formats::{ReadOptions, read_input};
use eigenloop_fuzz::{read_and_copy, read_as_controller, save};

/// An NPZ file with `array` as K. A mutated archive fails its checksum before any array is parsed.
fn archive(array: &[u8]) -> Vec<u8> {
    let word = |value: usize| (value as u32).to_le_bytes();
    let (size, checksum) = (word(array.len()), crc32fast::hash(array).to_le_bytes());
    let member = [b"PK\x03\x04", &[0; 26][..], array].concat();
    let directory =
        [b"PK\x01\x02", &[0; 12][..], &checksum, &size, &size, &word(5), &[0; 14], b"K.npy"].concat();
    let end = [b"PK\x05\x06", &[0; 6][..], &[1, 0], &word(directory.len()), &word(member.len())].concat();
    [member, directory, end].concat()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = save("input.mat", if bytes.starts_with(b"\x93NUMPY") { archive(bytes) } else { bytes.into() });
    let _ = read_input(&path, &ReadOptions::new(true, vec!["D".into()]));
    read_as_controller(&path);
    read_and_copy(&path);
});
