use eigenloop::lti::{Blocks, StateSpace, Time, TimeUnit};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use eigenloop::{Plant, read_plant};

use super::{assert_refused, plant, try_plant};

const REST: &str =
    "B1: [[1], [0]]\nB2: [[0], [2]]\nC1: [[1, 0], [0, 3]]\nC2: [[4, 5]]\nD12: [[0], [0.001]]\n";
const A: &str = "A: [[-1, 150], [-0.25, -2]]\n";

fn expected() -> Blocks {
    let (a, c1) = (dmatrix![-1.0, 150.0; -0.25, -2.0], dmatrix![1.0, 0.0; 0.0, 3.0]);
    let mut blocks = Blocks::new(a, dmatrix![1.0; 0.0], dmatrix![0.0; 2.0], c1, dmatrix![4.0, 5.0]);
    blocks.d12 = dmatrix![0.0; 0.001].into();
    blocks
}

#[test]
fn every_spelling_of_a_matrix_is_the_same() {
    for a in [
        "[[-1, 150], [-0.25, -2]]",
        "[[-1,150],[-0.25,-2],]",
        "\n- [-1, 150]\n- [-0.25, -2]",
        "\n\t- [-1,\t150]\n\t- [-0.25, -2]",
        "\n- -1 150\n- -0.25 -2",
        "[\n[-1, 150],\n[-0.25, -2]\n]",
        "[[−1, 1.5D+02], [-.25, \"-2\"]]",
        "[[-1 150], [-0.25 -2]]",
        "[-1 150; -0.25 -2]",
        "[-1 150; -0.25 -2];",
        "[-1,150;-0.25,-2]",
        "[-1, 150; -0.25, -2;]",
        "[-1\u{A0}150;\n-0.25 -2]",
        "[-1 150\n   -0.25 -2]",
        "[-1, 150\n   -0.25, -2]",
        "[-1 150 % spring\n   -0.25 ...\n  -2]",
        "[-1 150 # spring\n   -0.25 -2]",
        "[ % k: 150, [N/m]\n  -1 150;% it's stiff\n  # damped\n  -0.25 -2]; % end",
        "'[-1 150; -0.25 -2]'",
        "\"[-1 150\n  -0.25 -2]\"",
        "\"[-1 150; -0.25\n  -2]\"",
        "'[[-1, 150], [-0.25, -2]]'",
        "\n  -1 150\n  -0.25 -2",
        "|\n  -1 150\n  -0.25 -2",
        "|\n  [[-1.   150.]\n   [-0.25 -2.]]",
        ">\n  -1 150\n  -0.25 -2",
        "{rows: 2, cols: 2, entries: [[1, 1, -1], [1, 2, 100], [2, 1, -0.25], [2, 2, -2], [1, 2, 50]]}",
    ] {
        assert_eq!(*plant(&format!("A: {a}\n{REST}")).blocks(), expected(), "{a}");
    }
}

#[test]
fn every_naming_of_the_blocks_is_the_same() {
    for rest in [
        "bw: [1, 0]\nBU: [0, 2]\nCz: [1 0; 0 3]\nCy: [4, 5]\nDzw: 0\nDzu: [0, 1e-3]\nDyw: 0\nDyu: []",
        "B1: [1; 0]\nB: [0; 2]\nC1: [1 0; 0 3]\nC: [4 5]\nD: [0 0; 0 0.001; 0 0]",
        "B: [1 0; 0 2]\nC: [1 0; 0 3; 4 5]\nD: [0 0; 0 0.001; 0 0]\nnmeas: 1\nncon: 1",
    ] {
        assert_eq!(*plant(&format!("{A}{rest}")).blocks(), expected(), "{rest}");
    }
}

#[test]
fn every_encoding_is_the_same() {
    let text = format!("# d\u{E9}mo\n{A}{REST}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    for bytes in [
        windows.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        format!("---\n{text}...\n").into_bytes(),
        format!("```yaml\n{text}```\n").into_bytes(),
        format!("// saved: today\n{{\n{}// end\n}}", format!("{A}{REST}").replace('\n', ",\n")).into_bytes(),
        format!(
            "{REST}A:\n\trows: 2\n  cols: 2\n  entries: [[1, 1, -1], [1, 2, 150], [2, 1, -0.25], [2, 2, -2]]"
        )
        .into_bytes(),
    ] {
        assert_eq!(*try_plant(bytes).unwrap().blocks(), expected());
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    for (first, words) in [
        ("A: [[1, 2], [3]]", "input.yaml, line 1: A: row 2 has length 1"),
        ("A:\n- [1, 2]\n- [3, .nan]", "line 3: A: row 2, column 2: `.nan` is not a number"),
        ("A: [[1, 2], [3, 1e999]]", "not a finite number"),
        ("A: [1 2; 3 4 5]", "row 2 has length 3"),
        ("A: [1 - 2; 3 4]", "`-` is not a number"),
        ("A: [1,5 2,5; 3,5 4,5]", "may be one number or two"),
        ("A: [[1,5, 2,5], [3,5, 4,5]]", "may be one number or two"),
        ("A: [[1, 2], 3]", "a row in brackets"),
        ("A: [1, 2, 3, 4]", "square"),
        ("A:", "expected a matrix"),
        ("A: [[1, 2], [3, 4]", "not valid YAML"),
        ("A: !!python/object/apply:numpy.array [[1]]", "tolist"),
        ("A: {rows: 2, cols: 2, entries: [[0, 1, 1]]}", "row 0 is out of range; count from 1 to 2"),
        ("A: 0\nA: 0", "line 2: the key `A` (line 1) is repeated"),
        ("A: 0\nBu: 0", "`Bu` (line 2) and `B2` are two names"),
        ("A: 0\nB: 0", "two names"),
        ("A: 0\nD_21: 0", "unknown key `D_21`; did you mean `D21`?"),
        ("A: 0\nD: 0", "either D or its four blocks"),
        (
            "A: 0\nD11: [[0, 0]]",
            "D11 is 1 × 2, but it must be 2 × 1 (the rows of C1 by the columns of B1); it would fit if it were transposed",
        ),
        ("A: 0\nD11: 1", "D11 is 1 × 1"),
        ("A: 0\ndt: -1", "give a positive one"),
        ("A: 0\ndt: 0,1", "decimal point"),
        ("A: 0\nformat: 2", "format 1"),
        ("A: 0\nE: [1 2; 2 4]", "singular"),
        ("A: 0\nE: [1 0; 0 0]", "singular"),
        ("A: 0\nstates: [x]", "there are 1 names, but the plant has 2"),
        ("A: 0\ndelay: 1", "only a plain system"),
        ("A: 0\ntf: 1/s", "one form"),
        ("A: 0\n---", "second YAML document"),
        ("name: x", "`A` is missing"),
    ] {
        assert_refused(try_plant(format!("{first}\n{REST}")), words);
    }
    for empty in ["", " \n", "# nothing\n", "\u{FEFF}"] {
        assert_refused(try_plant(empty), "empty");
    }
    assert_refused(read_plant("no-such-plant.yaml"), "no-such-plant.yaml: there is no such file");
}

#[test]
fn labels_and_times_are_kept() {
    let whole = plant(
        "A: -1\nB: [1, 2]\nC: [1, 2]\nnmeas: 1\nncon: 1\ninputs: [on, n]\noutputs: [y, 1]\nTs: 0.5\ntime_unit: min",
    );
    assert_eq!((whole.time(), whole.labels.time_unit), (Time::Discrete { dt: 0.5 }, TimeUnit::Minutes));
    let labels = whole.labels;
    assert_eq!(
        [labels.disturbances, labels.inputs, labels.performance, labels.outputs],
        [["on"], ["n"], ["y"], ["1"]]
    );
    assert_eq!(labels.name, "input");
}

#[test]
fn a_plant_may_have_no_states() {
    for nothing in ["D: []", "D: [[]]", "D: {rows: 0, cols: 2, entries: []}"] {
        assert_refused(try_plant(nothing), "no inputs or no outputs");
    }
    for text in ["D: [[1, 2]]", "A: []\nB: []\nC: []\nD: [[1, 2]]"] {
        let gain = plant(text);
        assert_eq!((gain.order(), gain.inputs(), gain.outputs()), (0, 2, 1));
    }
}

#[test]
fn a_mass_matrix_is_divided_out() {
    let full = plant("E: [2 1; 0 1e-20]\nA: [2 1; 0 1e-20]\nB: [3; 1e-20]\nC: [1 0]");
    assert!((full.blocks().a.to_dense() - DMatrix::identity(2, 2)).norm() < 1e-15);
    assert!((full.blocks().b2.to_dense() - dmatrix![1.0; 1.0]).norm() < 1e-15);
    // Dense, this plant would not fit in the limits.
    let diagonal = |value| (1..=5000).map(|k| format!("[{k}, {k}, {value}],")).collect::<String>();
    let [a, e] = [-1, 4].map(|value| format!("{{rows: 5000, cols: 5000, entries: [{}]}}", diagonal(value)));
    let large = plant(&format!("A: {a}\nE: {e}\nB: 0\nC: 0"));
    assert!(large.blocks().a.entries().eq((0..5000).map(|k| (k, k, -0.25))));
}

/// The response from u to y at `s`.
fn response(plant: &Plant, s: Complex<f64>) -> DMatrix<Complex<f64>> {
    let Blocks { a, b2, c2, d22, .. } = plant.blocks();
    StateSpace::new(a.to_dense(), b2.to_dense(), c2.to_dense(), d22.to_dense(), plant.time())
        .unwrap()
        .at(s)
        .unwrap()
}

#[test]
fn transfer_functions_have_their_closed_forms() {
    let s = Complex::new(0.1_f64, 0.3);
    let resonance: Complex<f64> = 3.0 * (s + 2.0) / (s * s + 2.0 * s + 5.0);
    for (text, value) in [
        ("tf: 3*(s+2)/(s^2+2*s+5)", resonance),
        ("tf: 3·(s + 2)*(s**2 − -2*s + 0.5D+01)^-1", resonance),
        ("num: [0, 3, 6]\nden: [1 2 5]", resonance),
        ("zeros: -2\npoles: [[-1, 2], [-1, -2]]\ngain: 3", resonance),
        ("zeros: [-2]\npoles: [-1+2j, -1 - 2e+0i]\ngain: 3", resonance),
        ("tf: -2^2/s/4*2 - 1 - 1/(s+1)", -2.0 / s - 1.0 - 1.0 / (s + 1.0)),
        ("tf: sqrt(4)*exp(1)*pi", Complex::from(2.0 * 1_f64.exp() * std::f64::consts::PI)),
        ("tf: exp(-s/2)/(s+1)\npade: 1", (4.0 - s) / (4.0 + s) / (s + 1.0)),
        ("A: -1\nB: 1\nC: 1\ndelay: 0.5\npade: 10", (-0.5 * s).exp() / (s + 1.0)),
        ("tf: z^-2/(z-0.5)\ndt: 0.1", 1.0 / (s * s * (s - 0.5))),
        ("num: 1\nden: [1, -0.5]\ndt: 0.1\ndelay: 0.2", 1.0 / (s * s * (s - 0.5))),
    ] {
        assert!((response(&plant(text), s)[0] - value).norm() < 1e-12 * value.norm(), "{text}");
    }
    let matrix = plant("tf: [[1/(s+1), 2/(s+1)], [3/(s+1), 6/(s+1)], [0, 1]]");
    assert_eq!((matrix.order(), matrix.outputs(), matrix.inputs()), (1, 3, 2));
    assert!((response(&matrix, s)[(1, 0)] - 3.0 / (s + 1.0)).norm() < 1e-12);
    let delayed = plant("num: 1\nden: [1, 1]\ndelay: [2]\npade: 3");
    assert_eq!((delayed.pade(), delayed.order()), (Some(3), 4));
}

#[test]
fn a_formula_s_mistake_is_pointed_at() {
    for (formula, caret, words) in [
        ("1/(2s+1)", "    ^", "write `*`"),
        ("1/(s+1", "  ^", "never closed"),
        ("1/(s+1))", "       ^", "closes nothing"),
        ("k/(s+1)", "^", "unknown name `k`"),
        ("1/(z+1)", "   ^", "add `dt`"),
        ("1/(0,5*s+1)", "    ^", "decimal point"),
        ("1/(s-s)", " ^", "divides by zero"),
        ("1/s^0.5", "   ^", "not whole"),
        ("1/s^2^3", "     ^", "parentheses"),
        ("2*exp(s)/s", "  ^", "not negative"),
        ("exp(-s^2)", "^", "-T*s"),
        ("1/(s+exp(-s))", "    ^", "different delays"),
        ("1/s +", "     ^", "it ends"),
    ] {
        assert_refused(try_plant(format!("tf: {formula}")), words);
        assert_refused(try_plant(format!("tf: {formula}")), &format!("\n    {formula}\n    {caret}"));
    }
    assert_refused(try_plant("tf: (s-1)/((s-1)*(s+2))"), "cancel");
    assert_refused(try_plant("tf: [1/s, 2/s]"), "a row in brackets");
    assert_refused(try_plant("poles: [-1+2j]\ngain: 1"), "conjugate");
}
