//! A workspace's sample time and mass matrix are never taken or dropped in silence, and each cure works.

use eigenloop::Plant;
use eigenloop::formats::{Content, ReadOptions, read_input};
use eigenloop::nalgebra::{DMatrix, dmatrix};

use super::workspaces::{element, mat_file, words};
use super::{assert_refused, plant, try_plant, via};

/// A name, and a matrix or the fields of a struct.
#[derive(Clone)]
enum Variable {
    Real(&'static str, DMatrix<f64>),
    True(&'static str),
    Struct(&'static str, Vec<Variable>),
}
use Variable::{Real, Struct, True};

fn number(name: &'static str, value: f64) -> Variable {
    Real(name, dmatrix![value])
}

fn octave(variable: &Variable) -> String {
    let (name, rest) = match variable {
        Real(name, m) => {
            let numbers: Vec<_> = m.transpose().iter().map(f64::to_string).collect();
            (name, format!("matrix\n# rows: {}\n# columns: {}\n{}", m.nrows(), m.ncols(), numbers.join(" ")))
        }
        True(name) => (name, "bool\n1".into()),
        Struct(name, fields) => {
            let members: String = fields.iter().map(octave).collect();
            (name, format!("scalar struct\n# ndims: 2\n1 1\n# length: {}\n{members}", fields.len()))
        }
    };
    format!("# name: {name}\n# type: {rest}\n")
}

fn mat(variable: &Variable) -> Vec<u8> {
    let (name, flags, shape, data) = match variable {
        Real(name, m) => {
            (name, 6, m.shape(), element(9, &m.iter().flat_map(|v| v.to_be_bytes()).collect::<Vec<_>>()))
        }
        True(name) => (name, 0x209, (1, 1), element(2, &[1])),
        Struct(name, fields) => {
            let padded = |(Real(name, _) | True(name) | Struct(name, _)): &Variable| format!("{name:\0<32}");
            let names = element(1, fields.iter().map(padded).collect::<String>().as_bytes());
            (name, 2, (1, 1), [words(&[32]), names, fields.iter().flat_map(mat).collect()].concat())
        }
    };
    let sizes = words(&[shape.0 as u32, shape.1 as u32]);
    element(14, &[words(&[flags, 0]), sizes, element(1, name.as_bytes()), data].concat())
}

fn packed(array: &[u8]) -> Vec<u8> {
    let data = miniz_oxide::deflate::compress_to_vec_zlib(array, 1);
    [&15_u32.to_be_bytes()[..], &(data.len() as u32).to_be_bytes(), &data].concat()
}

/// The workspace as Octave's text, as a MAT file and as a compressed one.
fn files(variables: &[Variable]) -> [Vec<u8>; 3] {
    let arrays: Vec<_> = variables.iter().map(mat).collect();
    let compressed: Vec<_> = arrays.iter().flat_map(|array| packed(array)).collect();
    [
        variables.iter().map(octave).collect::<String>().into(),
        mat_file(&arrays.concat()),
        mat_file(&compressed),
    ]
}

fn system(a: DMatrix<f64>, more: &[Variable]) -> Vec<Variable> {
    [&[Real("A", a), Real("B", dmatrix![2.0; 4.0]), Real("C", dmatrix![1.0, 0.0])], more].concat()
}

fn continuous(more: &[Variable]) -> Vec<Variable> {
    system(dmatrix![-2.0, 2.0; 0.0, -8.0], more)
}

fn discrete(more: &[Variable]) -> Vec<Variable> {
    system(dmatrix![0.5, 0.1; 0.0, 0.9], more)
}

/// The plant under these options, which must be the same in each format and come with this note.
#[track_caller]
fn opened(variables: &[Variable], options: &str, note: &str) -> Plant {
    let ignored = options
        .split_once("ignore = ")
        .map_or(vec![], |(_, names)| names.split(',').map(String::from).collect());
    let options = ReadOptions::new(options.contains("descriptor"), ignored);
    let [first, second, third] = files(variables).map(|file| {
        let input = via(file, |path| read_input(path, &options)).unwrap();
        assert!(input.notes.concat().contains(note), "`{note}` is not in: {:?}", input.notes);
        let Content::Plant(plant) = input.content else { panic!("not a plant") };
        plant
    });
    assert!(first == second && first == third);
    first
}

/// The plant under the option that its refusal offers.
#[track_caller]
fn cured(variables: &[Variable], option: &str) -> Plant {
    refused(variables, &format!("the option `{option}`"));
    opened(variables, option, "")
}

#[track_caller]
fn refused(variables: &[Variable], words: &str) {
    files(variables).into_iter().for_each(|file| assert_refused(try_plant(file), words));
}

#[test]
fn a_sample_time_under_another_name_is_refused() {
    for name in ["T", "h", "Tsamp", "T_s", "Td", "sample_time", "SamplingPeriod", "fs"] {
        let doubtful = discrete(&[number(name, 0.25)]);
        assert_eq!(cured(&doubtful, &format!("ignore = {name}")).time().dt(), None);
        refused(&doubtful, &format!("save Ts = {}{name} ", if name == "fs" { "1/" } else { "" }));
        assert_eq!(
            opened(&discrete(&[number(name, 4.0), number("Ts", 0.25)]), "", "").time().dt(),
            Some(0.25)
        );
    }
    refused(&discrete(&[number("Ts_ms", 250.0)]), "save the period in seconds as Ts");
    cured(&discrete(&[number("T", 9.0), number("h", 0.1)]), "ignore = T,h");
    cured(&discrete(&[Struct("settings", vec![number("Ts", 0.1)])]), "ignore = Ts");
    cured(&[Struct("model", vec![Struct("lin", discrete(&[])), number("dt", 0.1)])], "ignore = dt");
    refused(
        &[Real("num", dmatrix![1.0]), Real("den", dmatrix![1.0, -0.9]), number("T", 0.1)],
        "`T` may or may not",
    );
}

#[test]
fn continuous_poles_leave_no_doubt_but_a_note() {
    for name in ["T", "h", "sample_time"] {
        let note = format!("`{name}` was not taken for a sample time");
        assert_eq!(opened(&continuous(&[number(name, 10.0)]), "", &note).time().dt(), None);
    }
    let slow = |name| system(dmatrix![-0.1, 0.0; 0.0, -0.2], &[number(name, 2.0)]);
    opened(&slow("h"), "", "`h` was not taken");
    cured(&slow("sample_time"), "ignore = sample_time");
}

#[test]
fn a_sample_time_that_may_belong_to_another_model_is_refused() {
    let square = dmatrix![0.8, 0.1; 0.0, 0.4];
    for copy in [Real("Ad", square.clone()), Real("Phi", square.clone()), Real("Gamma", dmatrix![0.2; 0.3])] {
        assert_eq!(cured(&continuous(&[number("Ts", 0.1), copy]), "ignore = Ts").time().dt(), None);
    }
    assert_eq!(
        cured(&discrete(&[number("dt", 0.1), Real("Ad", square)]), "ignore = Ad").time().dt(),
        Some(0.1)
    );
    assert_eq!(cured(&continuous(&[number("ts", 4.0)]), "ignore = ts").time().dt(), None);
}

#[test]
fn a_sample_time_that_is_the_plants_own_is_taken() {
    for (variables, note) in [
        (discrete(&[number("ts", 0.1)]), "took `ts` as the sample time"),
        (continuous(&[number("Ts", 0.1)]), "though the poles look continuous"),
        (discrete(&[number("Ts", 0.1), Real("Ad", dmatrix![0.5, 0.1; 0.0, 0.9])]), ""),
        (discrete(&[number("Ts", 0.1), Real("Bd", dmatrix![1.0; 0.0]), number("gamma", 2.0)]), ""),
    ] {
        assert_eq!(opened(&variables, "", note).time().dt(), Some(0.1));
    }
}

#[test]
fn true_is_not_one_second() {
    refused(&discrete(&[True("dt")]), "`True` is not a sample time");
    refused(&[Struct("sys", discrete(&[True("Ts")]))], "`True` is not a sample time");
    assert_refused(try_plant("A: 0.5\nB: 1\nC: 1\ndt: true"), "line 4: dt: `True` is not a sample time");
}

#[test]
fn a_mass_matrix_needs_a_decision_under_any_name() {
    let (divided, plain) = (plant("A: [-1 1; 0 -2]\nB: [1; 1]\nC: [1 0]"), opened(&continuous(&[]), "", ""));
    let mass = |name| Real(name, dmatrix![2.0, 0.0; 0.0, 4.0]);
    for name in ["E", "e", "M", "Mass", "mass_matrix"] {
        let variables = continuous(&[mass(name)]);
        assert_eq!(cured(&variables, "descriptor").blocks(), divided.blocks());
        assert_eq!(cured(&variables, &format!("ignore = {name}")), plain);
    }
    let both = continuous(&[Real("E", dmatrix![1.0, 1.0; 0.0, 1.0]), mass("M")]);
    assert_eq!(cured(&both, "ignore = E,M"), plain);
    assert_eq!(opened(&both, "descriptor, ignore = E", "took `M`").blocks(), divided.blocks());
    assert_eq!(cured(&[Struct("sys", continuous(&[])), mass("M")], "ignore = M"), plain);
    for harmless in [number("M", 3.0), Real("M", DMatrix::identity(2, 2)), mass("Q")] {
        assert_eq!(opened(&continuous(&[harmless]), "", "skipped"), plain);
    }
}

#[test]
fn a_log_is_skipped_whatever_its_name_and_length() {
    let long = |name| Real(name, DMatrix::from_element(250_001, 1, f64::NAN));
    let logs =
        [long("e"), long("d"), long("T"), long("ts"), long("K"), Struct("log", vec![long("a"), long("dt")])];
    assert_eq!(opened(&continuous(&logs), "", "e, d, T, ts, K, log"), opened(&continuous(&[]), "", ""));
    refused(&continuous(&[long("D")]), "D: the number of rows or columns is too large");
}

#[test]
fn a_log_past_every_limit_is_skipped() {
    let [text, _, compressed] = files(&continuous(&[]));
    let cell = "# name: <cell-element>\n# type: scalar\n1\n".repeat(100_001);
    let cells = format!("# name: log\n# type: cell\n# rows: 100001\n# columns: 1\n{cell}");
    let mut huge = mat(&Struct("log", vec![]));
    huge[4..8].copy_from_slice(&u32::MAX.to_be_bytes());
    for file in [[cells.as_bytes(), &text].concat(), [compressed, packed(&huge)].concat()] {
        assert_eq!(try_plant(file).unwrap(), opened(&continuous(&[]), "", ""));
    }
    assert_refused(try_plant(mat_file(&packed(&huge))), "the struct `log` unpacks past the limit");
}

#[test]
fn a_sample_time_among_other_variables_has_a_note() {
    let logged = discrete(&[number("dt", 0.1), Real("t", dmatrix![0.0, 0.1, 0.2])]);
    assert_eq!(opened(&logged, "", "took `dt` as the sample time").time().dt(), Some(0.1));
}

#[test]
fn numbers_beside_a_transfer_function_do_not_replace_it() {
    let function = [Real("num", dmatrix![1.0]), Real("den", dmatrix![1.0, 3.0, 2.0])];
    let beside = |names: [&'static str; 3]| [&names.map(|name| number(name, -2.0))[..], &function].concat();
    assert_eq!(opened(&beside(["a", "b", "c"]), "", ""), opened(&function, "", ""));
    refused(&beside(["A", "B", "C"]), "several models: num, A");
    assert_eq!(opened(&continuous(&function), "", "`variable = num`"), opened(&continuous(&[]), "", ""));
    let lag = [
        number("A", -2.0),
        number("B", 1.0),
        number("C", 1.0),
        number("num", 1.0),
        Real("den", dmatrix![1.0, 2.0]),
    ];
    opened(&lag, "", "took the plant of A");
}

#[test]
fn a_saved_plant_of_one_state_opens_among_other_variables() {
    let lag = [number("a", -2.0), number("b", 1.0), number("c", 3.0)];
    let beside = |other: Variable| [&lag[..], &[other]].concat();
    assert_eq!(
        opened(&beside(Real("t", dmatrix![0.0, 1.0])), "", "took the numbers a, b and c"),
        opened(&lag, "", "")
    );
    refused(&beside(Real("F", DMatrix::identity(2, 2))), "were taken for parameters");
}

#[test]
fn a_modelica_file_with_no_plant_is_named() {
    refused(&[Real("ABCD", DMatrix::identity(3, 3))], "no `nx`");
    refused(&[number("Aclass", 1.0), number("data_1", 1.0)], "the result of a simulation in Dymola");
}
