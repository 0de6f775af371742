//! Frequency responses as instruments write them. Every table holds the same closed form.

use std::f64::consts::TAU;

use eigenloop::Result;
use eigenloop::formats::{Content, Document, ReadOptions, read_input, read_measurement};
use eigenloop::lti::{Measurement, Time, TimeUnit};
use eigenloop::nalgebra::{Complex, DMatrix};

use super::{assert_refused, files_in, seed};
use crate::support::{Draws, Scratch, assert_close, data};

const POINTS: usize = 40;
const PLAIN: (&str, &str) = ("Frequency (Hz),Magnitude (dB),Phase (deg)", "{hz},{db},{deg}");

/// A lag behind a resonance, whose phase passes −180°.
fn truth(w: f64) -> Complex<f64> {
    let s = Complex::new(0.0, w / 300.0);
    2.0 / ((s + 1.0) * (s * s + 0.3 * s + 1.0))
}

fn hertz(k: usize) -> f64 {
    1.5 * 1.2_f64.powi(k as i32)
}

/// A row for each frequency. `{re2}` and `{im2}` belong to a second trace, which is twice the first.
fn rows(pattern: &str) -> Vec<String> {
    let row = |k: usize| {
        let (f, g) = (hertz(k), truth(TAU * hertz(k)));
        let (db, deg) = (20.0 * g.norm().log10(), g.arg().to_degrees());
        #[rustfmt::skip]
        let numbers = [
            ("hz", f), ("khz", f / 1e3), ("rpm", 60.0 * f), ("w", TAU * f), ("re", g.re), ("im", g.im), ("db", db),
            ("abs", g.norm()), ("deg", deg), ("rad", g.arg()), ("unwrapped", deg - 360.0 * f64::from(deg > 0.0)),
            ("re2", 2.0 * g.re), ("im2", 2.0 * g.im),
        ];
        let start = pattern.replace("{k}", &k.to_string());
        let put = |text: String, (key, value): &(&str, f64)| {
            text.replace(&format!("{{{key}}}"), &format!("{value:.11e}"))
        };
        numbers.iter().fold(start, put).replace("+-", "-")
    };
    (0..POINTS).map(row).collect()
}

fn table((header, pattern): (&str, &str)) -> String {
    format!("{header}\n{}\n", rows(pattern).join("\n"))
}

/// The plain table with its rows changed.
fn edited(edit: impl FnOnce(&mut Vec<String>)) -> String {
    let mut rows = rows(PLAIN.1);
    edit(&mut rows);
    format!("{}\n{}\n", PLAIN.0, rows.join("\n"))
}

fn with_notes(content: impl AsRef<[u8]>, keys: &str) -> Result<(Measurement, String)> {
    let scratch = Scratch::new();
    scratch.write("data.csv", content);
    let plant = scratch.write("plant.yaml", format!("{{response: data.csv, {keys}}}"));
    let input = read_input(plant, &ReadOptions::default())?;
    let Content::Measurement(measurement) = input.content else { panic!("not a measurement") };
    Ok((measurement, input.notes.join("\n")))
}

fn read(content: impl AsRef<[u8]>, keys: &str) -> Result<Measurement> {
    with_notes(content, keys).map(|read| read.0)
}

#[track_caller]
fn assert_true(measurement: &Measurement, points: usize) {
    assert_eq!(measurement.frequencies().len(), points);
    for (k, (w, value)) in measurement.frequencies().iter().zip(measurement.values()).enumerate() {
        assert_close(*w, TAU * hertz(k), 1e-10);
        assert!((value[0] / truth(*w) - 1.0).norm() < 1e-8, "{value} at {w}");
    }
}

#[track_caller]
fn assert_reads(text: &str, keys: &str) {
    assert_true(&read(text, keys).unwrap_or_else(|error| panic!("{error}\n{text:.400}")), POINTS);
}

#[rustfmt::skip]
const LAYOUTS: &[(&str, &str)] = &[
    PLAIN,
    ("Frequency [Hz], Amplitude [dB], Phase [deg]", "{hz}, {db}, {unwrapped}"),
    ("#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)", "{k},{hz},0.2000,{db},{deg}"),
    ("Sample,Frequency in Hz,Gain in dB,Phase in °,Amplitude in Vpp", "{k},{hz},{db},{deg},0.2"),
    ("Amplitude Unit,Vpp\nStart,10,Stop,1000\nNumber of Points,40\nFrequency(Hz),CH1 Amplitude(dB),CH1 Phase(Deg)", "{hz},{db},{deg}"),
    (
        "Frequency (Hz);\"Trace 1: Gain: Real \";\"Trace 1: Gain: Imaginary \";Trace 1: Gain: Magnitude (dB);\
         \"Trace 2: Gain: Real \";\"Trace 2: Gain: Imaginary \";Trace 2: Gain: Phase (°)",
        "{hz};{re};{im};{db};{re};{im};{deg}",
    ),
    ("Frequency (Hz);Trace 1: Gain: Magnitude (dB);Trace 2: Gain: Phase (°)", "{hz};{db};{deg}"),
    ("#Steps: 40\n\nFrequency (Hz),Channel 1 Magnitude (dB),Channel 2 Magnitude (X),Channel 2 Phase (deg)", "{hz},0.01,{abs},{deg}"),
    ("% Acquired 2026-01-02\n% Frequency (Hz), Math Magnitude (dB), Math Phase (deg)", "{hz}, {db}, {deg}"),
    ("!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)", "{hz},{db},{deg}"),
    ("Freq.\tV(out)/V(in)", "{hz}\t({db}dB,{deg}°)"),
    ("Freq.\tV(out)\nStep Information: R=1K  (Run: 1/1)", "{hz}\t{re},{im}"),
    ("AC Analysis  Fri Jan  2 10:00:00  2026\n------\nIndex   frequency       v(2)\n------", "{k}\t{hz}\t{re},\t{im}\t"),
    ("! A filter\n# KHZ S DB R 50", "{khz} {db} {deg} ! measured"),
    ("Frequency\tGain\tPhase\nHz\tdB\tdeg", "{hz}\t{db}\t{deg}"),
    ("f,re,im\n[rpm],,", "{rpm},{re},{im}"),
    ("Frequency Unit: kHz\nPhase Unit,Radian\nFrequency,Magnitude (m/N),Phase", "{khz},{abs},{rad}"),
    ("Frequency (rad/s)  Magnitude (abs)  Phase (rad)", "  {w}   {abs}   {rad}"),
    ("# freq_hz mag_db phase_deg", "{hz} {db} {deg}"),
    (",FreqHz,PhaseDeg,MagdB,Coherence", "{k},{hz},{deg},{db},0.99"),
    ("f/Hz,omega,H", "{hz},{w},({re}+{im}j)"),
    ("Time,Frequency,Gain,Phase", "12:00:{k},{khz} kHz,{db} dB,{deg}°"),
    ("omega [rad s^-1],CH1-Gain (dB),CH1 - Phase (deg)", "{w},{db},{deg}"),
    ("freq_rad_per_s,Log Mag (dB re 1 V/V),Phase (deg)", "{w},{db},{deg}"),
    ("Frequency (Hz),Magnitude (m/s^2/N),Phase (deg)", "{hz},{abs},{deg}"),
    ("| f (Hz) | Re | Im |\n|---|---|---|", "| {hz} | {re} | {im} |"),
];

#[test]
fn instruments_write_the_same_response() {
    LAYOUTS.iter().for_each(|layout| assert_reads(&table(*layout), ""));
}

#[test]
fn every_layout_survives_being_saved_again() {
    for text in LAYOUTS.iter().map(|layout| table(*layout)) {
        let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
        let wide: Vec<u8> = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        [latin, wide].iter().for_each(|bytes| assert_true(&read(bytes, "").unwrap(), POINTS));
        assert_reads(&text.replace('\n', "\r\n\r\n"), "");
        assert_reads(text.trim_end(), "");
        assert_reads(&format!("Bench 3, run 12\n{text}END\nSaved 2026-01-02, 10:00\n"), "");
    }
    assert_reads(&table(PLAIN).replace(',', ";").replace('.', ","), "");
    assert_reads(&table(("f (Hz),Re,Im", "\"{hz}\",\"{re}\",\"{im}\"")).replace('.', ","), "");
}

#[test]
fn keys_settle_only_what_the_header_leaves_open() {
    let bare = table(("", "{w} {abs} {rad}"));
    assert_reads(&bare, "frequency: rad/s, magnitude: ratio, phase: rad");
    assert_refused(read(&bare, ""), "data.csv: it gives no known unit for column 1 or column 2 or column 3");
    assert_refused(read(&bare, "magnitude: ratio, phase: rad"), "`frequency: Hz`");
    let cartesian = table(("", "{hz} {re} {im}"));
    assert_refused(read(&cartesian, "frequency: Hz"), "`columns: {frequency: 1, real: 2, imaginary: 3}`");
    assert_reads(&cartesian, "frequency: Hz, columns: {frequency: 1, real: 2, imaginary: 3}");
    assert_reads(&table(PLAIN), "frequency: Hz, magnitude: dB, phase: deg");
    assert_refused(read(table(PLAIN), "frequency: rad/s"), "is in Hz, but the plant says `frequency: rad/s`");
    assert_refused(read(table(PLAIN), "columns: {magnitude: 3, phase: 2}"), "the file says otherwise");
    assert_refused(read(table(("f (Hz),Gain,Phase (deg)", PLAIN.1)), "magnitude: ratio"), "negative ratio");
    assert_refused(read(table(("f (mhz),Re,Im", "{hz},{re},{im}")), ""), "no known unit");
    assert_refused(read(table(("f (Hz),Gain (dB),Phase lag (deg)", PLAIN.1)), ""), "no phase");
    assert_refused(read(table(("f (Hz),CH1 Gain (dB),CH2 Phase (deg)", PLAIN.1)), ""), "give their numbers");
    assert_refused(read(table(("Frequency (Hz),Gain (dB)", "{hz},{db}")), ""), "no phase");
}

#[test]
fn a_column_with_another_sign_or_scale_is_refused() {
    let frequencies = ["f (k Hz)", "f (kilo Hz)", "f (x1000 Hz)", "f [10^3 Hz]", "f/1e3 (Hz)", "log(f/Hz)"];
    let magnitudes = ["log10 Magnitude", "Magnitude^2 (abs)", "|G|² (ratio)", "Attenuation (dB)"];
    let phases =
        ["-Phase (deg)", "Z: -Phase (deg)", "Phase (×π rad)", "Phase/pi (rad)", "Negative phase (deg)"];
    for (place, headings) in [&frequencies[..], &magnitudes, &phases].into_iter().enumerate() {
        for heading in headings {
            let mut header: Vec<_> = PLAIN.0.split(',').collect();
            header[place] = heading;
            let text = table((&header.join(","), PLAIN.1));
            assert_refused(read(&text, ""), "another sign, scale or meaning");
            assert_refused(read(&text, "columns: {frequency: 1, magnitude: 2, phase: 3}"), "says otherwise");
        }
    }
    assert_refused(read(table(("freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm", "{hz}\t{re}\t{im}")), ""), "another sign");
    for header in ["Angular frequency (Hz),re,im", "f (Hz),re,im\nx1000,,"] {
        assert_refused(read(table((header, "{hz},{re},{im}")), ""), "another sign");
    }
    assert!(read(table(("f (Hz),Real (mV/V),Imag (V/V)", "{hz},{re},{im}")), "").is_err());
}

#[test]
fn cells_that_do_not_line_up_with_their_names_are_refused() {
    assert_refused(read(table(PLAIN).replace('.', ","), ""), "both decimals and cells");
    let numbered = table((r#""f (Hz)" "Gain (dB)" "Phase (deg)""#, r#""{k}" {hz} {db} {deg}"#));
    assert_refused(read(&numbered, ""), "no line has a name for each of its 4 columns");
    let units = "frequency: Hz, magnitude: dB, phase: deg";
    assert_reads(&numbered, &format!("{units}, columns: {{frequency: 2, magnitude: 3, phase: 4}}"));
}

#[test]
fn columns_chooses_and_places_traces() {
    let text = table(("f (Hz),A re,A im,B re,B im", "{hz},{re},{im},{re2},{im2}"));
    assert_refused(read(&text, ""), "choose by `columns: \"A\"` or `columns: \"B\"`");
    assert_refused(read(&text, "columns: [A, B]"), "a row for each output");
    assert_refused(read(&text, "columns: C"), "`C` does not name one trace");
    assert_reads(&text, "columns: a");
    assert_reads(&text, "columns: {real: A re, imaginary: 3}");
    for columns in ["[[A, B], [A, A]]", "{real: [[2, 4], [2, 2]], imaginary: [[3, 5], [3, 3]]}"] {
        let square = read(&text, &format!("columns: {columns}")).unwrap();
        let value = &square.values()[7];
        assert!((value[(0, 1)] / value[(1, 0)] - 2.0).norm() < 1e-9);
    }
    let nameless = table(("f (Hz),Re,Im,f (Hz),Re,Im", "{w},{re2},{im2},{hz},{re},{im}"));
    assert_refused(read(&nameless, ""), "`columns: {real: 5, imaginary: 6}`");
    assert_reads(&nameless, "columns: {real: 5, imaginary: 6}");
    assert_refused(read(&nameless, "columns: {real: [[2, 5]], imaginary: [[3, 6]]}"), "differ");
}

#[test]
fn frequencies_come_in_any_order_but_sweeps_are_never_merged() {
    let mut draws = Draws::new(1);
    assert_reads(&edited(|rows| rows.reverse()), "");
    assert_reads(&edited(|rows| rows.extend(rows.clone())), "");
    assert_reads(&edited(|rows| rows.sort_by_cached_key(|_| draws.between(0.0, 1e9) as u64)), "");
    let (still, notes) = with_notes(edited(|rows| rows.insert(0, "0,inf,NaN".into())), "").unwrap();
    assert_true(&still, POINTS);
    assert!(notes.contains("line 2 is at zero frequency"), "{notes}");

    let seam =
        "f (rad/s),Re,Im\n".to_string() + &(1..=20).map(|k| format!("{k},1.0,0\n")).collect::<String>();
    let (averaged, notes) = with_notes(format!("{seam}20,1.1,0\n21,1,0\n"), "").unwrap();
    assert_close(averaged.values()[19][0].re, 1.05, 1e-15);
    assert!(notes.contains("averaged"));
    assert_refused(read(format!("{seam}20,3,0\n"), ""), "quite another value");

    let first = table(("f (Hz),Re,Im", "{hz},{re},{im}"));
    let second = rows("{hz},{re2},{im2}").join("\n");
    assert_refused(read(format!("{first}{second}"), ""), "several sweeps");
    assert_refused(read(format!("{first}Step Information: R=2\n{second}"), ""), "interrupts the rows");
    let between = (1..=20).map(|k| format!("{k}.5,2.0,0\n")).collect::<String>();
    assert_refused(read(format!("{seam}{between}"), ""), "several sweeps");
}

#[test]
fn a_file_cut_anywhere_is_never_misread() {
    for layout in [PLAIN, ("Freq.\tV(out)", "{hz}\t({db}dB,{deg}°)")] {
        let text = table(layout).into_bytes();
        for cut in 2..120 {
            let measurement = read(&text[..text.len() - cut], "").unwrap();
            assert_true(&measurement, measurement.frequencies().len());
        }
    }
    let counted = format!("Number of Points: 41\n{}", table(PLAIN));
    assert_refused(read(counted, ""), "states 41 points, but the table has 40");
}

/// Four plain rows and then this text, with no line end.
fn ending_in(phases: [&str; 4], last: &str) -> (usize, String) {
    let rows: String = (1..).zip(phases).map(|(k, phase)| format!("{k},-3.5,{phase}\n")).collect();
    let (measurement, notes) = with_notes(format!("{}\n{rows}5,-3.5,{last}", PLAIN.0), "").unwrap();
    (measurement.frequencies().len(), notes)
}

#[test]
fn a_last_number_that_may_be_cut_is_never_taken_or_dropped_silently() {
    let general = ["-17.1318", "-135", "107.132", "98.5872"];
    let small = ["-0.290206", "-0.25", "0.000941472", "0.000123137"];
    let tiny = ["-0.290206", "-0.25", "0.000941472", "1.23137e-05"];
    let whole = ["-100", "-120", "-135", "-150"];
    let cut = [
        (general, "9"),
        (general, "93."),
        (general, "93.4"),
        (small, "0.00011"),
        (tiny, "7.98082e-0"),
        (whole, "-1"),
    ];
    for (above, last) in cut {
        let (points, notes) = ending_in(above, last);
        assert!(points == 4 && notes.contains("line 6 seems to be cut short"), "{last}: {notes}");
    }
    for (above, last) in [(whole, "-16"), (small, "7.98082")] {
        let (points, notes) = ending_in(above, last);
        assert!(points == 5 && notes.contains("line 6 was kept, but"), "{last}: {notes}");
    }
    let (typed, fixed) = (["-5.7", "-45", "-60", "-84.3"], ["0.995", "0.707", "0.316", "0.100"]);
    for (above, last) in
        [(general, "93.4373"), (general, "9\n"), (typed, "-89"), (fixed, "0.001"), (tiny, "1e-06")]
    {
        assert_eq!(ending_in(above, last), (5, String::new()), "{last}");
    }
}

#[test]
fn a_mark_that_may_group_thousands_is_refused() {
    let text = |rows: &str, mark: &str| format!("f (Hz);Re;Im\n{rows}").replace(';', mark);
    for (rows, marks) in [
        ("10;9;-1\n100;8;-2\n1.000;7;-3\n2.000;6;-4\n", &[";", "\t", ","][..]),
        ("10;9;-1\n100;8;-2\n1,000;7;-3\n2,000;6;-4\n", &[";", "\t"]),
        ("10;0.9;-1\n100;0.8;-2\n1.000;0.7;-3\n", &[";", ","]),
        ("1.000;9;-1\n2.000;8;-2\n5.000;7;-3\n", &[";", "\t"]),
        ("10;950;-1\n20;1.200;-2\n50;1.900;-3\n", &[";"]),
    ] {
        marks.iter().for_each(|mark| assert_refused(read(text(rows, mark), ""), "decimals or thousands"));
    }
    for rows in [
        "1.0000;9;-1\n2.000;8;-2\n5.000;7;-3\n",
        "1.000;9.000;-1.000\n2.000;8.000;-2.000\n5.000;7.000;-3.000\n",
        "1;0.9;-1\n3.162;0.8;-2\n10;0.7;-3\n",
    ] {
        assert_close(read(text(rows, ";"), "").unwrap().frequencies()[0], TAU, 1e-12);
    }
}

#[test]
fn rows_in_no_order_get_a_note() {
    let notes = |text| with_notes(text, "").unwrap().1;
    assert!(notes(edited(|rows| rows.swap(3, 4))).contains("change direction at line 6"));
    assert_eq!(notes(edited(|rows| rows.reverse())), "");
}

#[test]
fn a_formula_in_a_heading_is_refused_but_a_name_is_read() {
    let headed = |place: usize, heading: &str| {
        let mut header: Vec<_> = PLAIN.0.split(',').collect();
        header[place] = heading;
        table((&header.join(","), PLAIN.1))
    };
    #[rustfmt::skip]
    let formulas: [&[&str]; 3] = [
        &["1/f (Hz)", "f-f0 (Hz)", "Frequency offset (Hz)", "2*f (Hz)", "f/2 (Hz)"],
        &[
            "1/Gain (dB)", "1 / |G| (dB)", "CH1 1/Gain (dB)", "1/S21 (dB)", "Gain⁻¹ (dB)", "G^-1 (dB)", "Gain/2 (dB)",
            "Inverse gain (dB)", "Gain (dB) + 20", "Gain CH1 - 20 dB", "Gain x 2 (dB)", "Normalized gain (dB)",
        ],
        &[
            "Phase+180 (deg)", "Phase − 180°", "180-Phase (deg)", "Phase CH1-360 (deg)", "Phase (+90 deg)",
            "Phase + pi (deg)", "Phase1-45 (deg)", "Phase × (-1) (deg)",
        ],
    ];
    #[rustfmt::skip]
    let names: [&[&str]; 3] = [
        &["f/Hz", "Frequency / Hz", "Trace 1 - Frequency (Hz)"],
        &[
            "CH2/CH1 Gain (dB)", "Ch 2 / Ch 1 Gain (dB)", "Gain 2/1 (dB)", "Trace 1 (dB)", "Trace 1/Gain (dB)",
            "20*log10|G| (dB)", "Gain CH-1 (dB)", "V(2)/V(1) Gain (dB)", "Gain 1 (dB)",
        ],
        &[
            "CH1-Phase (deg)", "Channel 1 - Phase (deg)", "Phase shift (deg)", "Phase -180 to +180 (deg)",
            "Phase +/-180 (deg)", "Phase 0-360 (deg)",
        ],
    ];
    for place in 0..3 {
        for heading in formulas[place] {
            let text = headed(place, heading);
            assert!(read(&text, "").is_err(), "{heading}");
            assert_refused(read(&text, "columns: {frequency: 1, magnitude: 2, phase: 3}"), "says otherwise");
        }
        names[place].iter().for_each(|heading| assert_reads(&headed(place, heading), ""));
    }
    assert_refused(read(table(("f (Hz),1/G", "{hz},{re}+{im}j")), ""), "another sign, scale or meaning");
    assert_reads(&table(("f (Hz),Magnitude (1/N),Phase (deg)", "{hz},{abs},{deg}")), "");
}

#[test]
fn a_unit_above_the_header_must_agree_with_it() {
    for line in ["Frequency Unit,kHz", "Phase Unit: Radian", "# Unit of magnitude: linear"] {
        for keys in ["", "frequency: Hz", "frequency: kHz"] {
            assert_refused(read(format!("{line}\n{}", table(PLAIN)), keys), "line 1: it gives the unit");
        }
    }
    let text = table(("Frequency Unit,kHz\nf (Hz),Re,Im", "{khz},{re},{im}"));
    assert_refused(read(&text, ""), "delete this line if Hz is right, or else write kHz on line 2");
    assert_reads(&text.replace("(Hz)", "(kHz)"), "");
    assert_reads(&table(("Frequency Unit,rad/s\nf (Hz),w (rad/s),Re,Im", "{hz},{w},{re},{im}")), "");
}

#[test]
fn an_instruments_code_is_no_value() {
    let scratch = Scratch::new();
    for code in ["9.9e37", "-9.90000E+37", "+9.91E+37", "9.90999953e37"] {
        for row in [format!("{code},3,4"), format!("50,{code},4"), format!("50,3,{code}")] {
            let text = edited(|rows| rows[9] = row);
            assert_refused(read(&text, ""), "line 11");
            assert_refused(read(&text, ""), "is an instrument's code");
        }
        let lists =
            format!("{{frequency: Hz, response: {{frequencies: [1, 2], real: [1, {code}], imag: [0, 0]}}}}");
        assert_refused(read_measurement(scratch.write("lists.yaml", lists)), "is an instrument's code");
    }
}

#[test]
fn touchstone_has_defaults_and_what_is_not_read_is_named() {
    let scratch = Scratch::new();
    let alone = |name: &str, layout| read_measurement(scratch.write(name, table(layout)));
    let bare = ("#\n!x", "{hz} {abs} {deg}");
    assert_close(alone("bare.s1p", bare).unwrap().frequencies()[0], 1e9 * TAU * hertz(0), 1e-10);
    let beside = read_measurement(scratch.write("plant.yaml", "response: bare.s1p"));
    assert_close(beside.unwrap().frequencies()[0], 1e9 * TAU * hertz(0), 1e-10);
    assert_true(&alone("part.S1P", ("# khz ri", "{khz} {re} {im}")).unwrap(), POINTS);
    assert_refused(read(table(bare), ""), "no known unit");
    assert_refused(alone("none.s1p", ("!x", bare.1)), "no known unit");
    assert_refused(alone("twice.s1p", ("#\n# Hz S MA", bare.1)), "options differ");
    for name in ["z.s1p", "z.dat"] {
        assert_refused(alone(name, ("# Hz Z RI R 50\n!x", "{hz} {re} {im}")), "file of Z-parameters");
    }
    assert_refused(alone("four.s4p", bare), "with 4 ports");
}

#[test]
fn a_broken_row_is_named() {
    for (row, words) in [
        ("50,NaN,3", "`NaN` is not a finite number"),
        ("50,,3", "the cell is empty"),
        ("50,3", "it has 2 cells"),
        ("1,500.0,3,4", "it has 4 cells"),
        ("\"1,500\",3.0,4.0", "mix commas and points"),
        ("-50,3,4", "negative"),
        ("50,(3.5),4", "`(3.5)` is not a finite number"),
        ("50,3,4.5-", "`4.5-` is not a finite number"),
        ("1.2k,3,4", "`1.2k` is not a finite number"),
        ("50,9000,4", "too large to be in dB"),
    ] {
        for place in [0, 9] {
            assert_refused(read(edited(|rows| rows[place] = row.into()), ""), words);
        }
    }
    assert_refused(read(edited(|rows| rows.push("2\u{a0}500,3,4".into())), ""), "line 42");
}

#[test]
fn a_table_past_a_limit_is_refused() {
    let scratch = Scratch::new();
    let alone = |text: String| read_measurement(scratch.write("big.csv", text));
    assert_refused(alone(format!("{}{}", ")".repeat(1 << 20), table(PLAIN))), "bytes in a line");
    assert_refused(alone(format!("f (Hz),Re,Im{}", "\n1,2,3".repeat(500_001))), "the number of lines");
}

#[test]
fn time_and_delay_are_applied() {
    let slow = read(table(PLAIN), "time_unit: min, delay: 0.001, inputs: force, integrators: 1").unwrap();
    let w = TAU * hertz(5);
    assert_close(slow.frequencies()[5], 60.0 * w, 1e-10);
    assert!((slow.values()[5][0] / truth(w) - Complex::cis(-0.06 * w)).norm() < 1e-8);
    assert_eq!((slow.labels.name.as_str(), slow.labels.time_unit), ("data.csv", TimeUnit::Minutes));
    assert_eq!(read(table(PLAIN), "dt: 1e-4").unwrap().time(), Time::Discrete { dt: 1e-4 });
    assert_refused(read(table(PLAIN), "dt: 1e-3"), "Nyquist");
}

#[test]
fn a_table_stands_alone_if_its_header_settles_everything() {
    let scratch = Scratch::new();
    let path = scratch.write("bode.csv", table(PLAIN));
    assert_true(&read_measurement(&path).unwrap(), POINTS);
    assert_refused(eigenloop::read_plant(&path), "`fit` makes one");
    let bare = scratch.write("bare.txt", table(("", "{w} {abs} {rad}")));
    assert_refused(read_measurement(bare), "`response: bare.txt`");
}

#[test]
fn a_written_response_reads_back_exactly() {
    let (mut draws, scratch) = (Draws::new(2), Scratch::new());
    let units = [TimeUnit::Seconds, TimeUnit::Milliseconds, TimeUnit::Minutes, TimeUnit::Hours];
    for (unit, (outputs, inputs)) in units.into_iter().zip([(1, 1), (2, 3), (1, 2), (3, 1)]) {
        let frequencies: Vec<_> = (0..9).map(|k| f64::from(k) + draws.between(0.1, 0.9)).collect();
        let mut entry = |_, _| Complex::new(draws.decades(-20.0, 20.0), draws.between(-1.0, 1.0));
        let values = (0..9).map(|_| DMatrix::from_fn(outputs, inputs, &mut entry)).collect();
        let measurement = Measurement::new(frequencies, values).unwrap().with_poles(inputs - 1, 1).unwrap();
        let mut measurement = measurement.with_time(Time::Discrete { dt: 0.1 }).unwrap();
        (measurement.labels.name, measurement.labels.time_unit) = ("a.csv".into(), unit);
        measurement.labels.outputs = (0..outputs).map(|k| format!("y{k}")).collect();
        let document = Document::from(&measurement);
        for text in [document.to_yaml(), document.to_json()] {
            assert_eq!(read_measurement(scratch.write("copy.yaml", text)).unwrap(), measurement);
        }
    }
}

#[test]
fn the_fuzzers_seeds_are_responses() {
    for path in files_in(seed("response"), "csv") {
        read_measurement(&path).unwrap();
    }
}

#[test]
fn the_public_layouts_agree() {
    let Some(folder) = data("cases/measured") else { return };
    let scratch = Scratch::new();
    let open = |name: &str, keys: &str| {
        let plant = format!("{{response: '{}', {keys}}}", folder.join(name).display());
        read_measurement(scratch.write("plant.yaml", plant)).unwrap()
    };
    let plain = open("plain.csv", "");
    let named = ["preamble.csv", "key-value.csv", "spice.txt", "indexed.csv", "semicolons.csv"];
    let bare = open("bare.txt", "frequency: rad/s, magnitude: ratio, phase: rad");
    for other in named.map(|name| open(name, "")).into_iter().chain([bare]) {
        assert_eq!(other.frequencies().len(), 600);
        for k in 0..600 {
            assert_close(other.frequencies()[k], plain.frequencies()[k], 1e-10);
            assert!((other.values()[k][0] / plain.values()[k][0] - 1.0).norm() < 1e-9);
        }
    }
    let mirror = open("mirror.npz", "frequency: Hz");
    assert_eq!((mirror.outputs(), mirror.inputs()), (3, 3));
    assert_eq!(open("runaway.mat", "frequency: rad/s, unstable_poles: 1").unstable_poles(), 1);
}
