//! From a formula to branches in parallel, each a chain of small state-space sections.

use super::network::Network;
use super::ratio::{Factor, Formula, Ratio, Refusal, are_in_z, common_bottom, degree, expanded, without};
use super::tape::{Grid, Node, Tape};

const IMPROPER: Refusal = "it is improper, with more zeros than poles; add a fast pole, as in s/(0.01*s+1)";

pub(super) struct Section {
    pub network: Network,
    pub is_in_z: bool,
}

/// One branch of a formula. Its input passes each delay, and those go to the inputs of the first section.
pub(super) struct Branch {
    pub delays: Vec<Node>,
    pub sections: Vec<Section>,
}

/// Terms stay in parallel if each is proper and no two share a pole, which would be a state too many.
pub(super) fn branches(tape: &mut Tape, formula: &Formula) -> Result<Vec<Branch>, Refusal> {
    let are_apart = |terms: &[Ratio]| {
        degree(&common_bottom(terms)) == terms.iter().map(|term| degree(&term.bottom)).sum::<usize>()
    };
    let is_proper = |term: &Ratio| degree(&term.top) <= degree(&term.bottom);
    let terms = match are_apart(&formula.0) && formula.0.iter().all(is_proper) {
        true => formula.0.clone(),
        false => formula.collapsed(tape)?.0,
    };
    if are_apart(&terms) {
        return terms.iter().map(|term| chain(tape, term)).collect();
    }
    // Several delays in front of shared poles.
    let is_in_z = are_in_z(terms.iter().flat_map(|term| term.top.iter().chain(&term.bottom)))? == Some(true);
    let bottom = common_bottom(&terms);
    let top = |term: &Ratio| {
        expanded(tape, term.gain, &[term.top.clone(), without(&bottom, &term.bottom)].concat())
    };
    let tops: Vec<_> = terms.iter().map(top).collect();
    let section = section(tape, &tops, &bottom, is_in_z)?;
    Ok(vec![Branch { delays: terms.iter().map(|term| term.delay).collect(), sections: vec![section] }])
}

/// The gain goes in front, so that a scheduled one acts before an integrator and makes no bump.
fn chain(tape: &mut Tape, term: &Ratio) -> Result<Branch, Refusal> {
    let (mut sections, mut gain) = (Vec::new(), term.gain);
    for is_in_z in [false, true] {
        let own = |factors: &[Factor]| factors.iter().filter(|f| f.is_in_z == is_in_z).cloned().collect();
        for Group { top, bottom } in paired(own(&term.top), own(&term.bottom))? {
            let top = expanded(tape, std::mem::replace(&mut gain, Node::ONE), &top);
            sections.push(section(tape, &[top], &bottom, is_in_z)?);
        }
    }
    if sections.is_empty() {
        sections.push(section(tape, &[vec![gain]], &[], false)?);
    }
    Ok(Branch { delays: vec![term.delay], sections })
}

struct Group {
    top: Vec<Factor>,
    bottom: Vec<Factor>,
}

impl Group {
    /// How many more zeros it can take.
    fn room(&self) -> usize {
        degree(&self.bottom) - degree(&self.top)
    }
}

/// A group for each factor of the denominator. Groups are joined only to carry a larger factor of the numerator.
fn paired(mut top: Vec<Factor>, bottom: Vec<Factor>) -> Result<Vec<Group>, Refusal> {
    if degree(&top) > degree(&bottom) {
        return Err(IMPROPER);
    }
    let mut groups: Vec<_> =
        bottom.into_iter().map(|factor| Group { top: vec![], bottom: vec![factor] }).collect();
    top.sort_by_key(|factor| std::cmp::Reverse(factor.degree()));
    for factor in top {
        let fitting = (0..groups.len()).filter(|k| groups[*k].room() >= factor.degree());
        let snug = fitting.min_by_key(|k| groups[*k].room());
        let at = snug.or(groups.iter().position(|group| group.room() > 0)).ok_or(IMPROPER)?;
        while groups[at].room() < factor.degree() {
            let next = (at + 1..groups.len()).find(|k| groups[*k].room() > 0).ok_or(IMPROPER)?;
            let Group { top, bottom } = groups.remove(next);
            groups[at].top.extend(top);
            groups[at].bottom.extend(bottom);
        }
        groups[at].top.push(factor);
    }
    Ok(groups)
}

/// The observer form of several numerators over one denominator, with an input for each.
fn section(
    tape: &mut Tape,
    tops: &[Vec<Node>],
    bottom: &[Factor],
    is_in_z: bool,
) -> Result<Section, Refusal> {
    let (n, bottom) = (degree(bottom), expanded(tape, Node::ONE, bottom));
    if tops.iter().any(|top| top.len() > n + 1) {
        return Err(IMPROPER);
    }
    let mut monic = |polynomial: &[Node]| -> Vec<_> {
        (0..=n).map(|k| tape.div(polynomial.get(k).copied().unwrap_or(Node::ZERO), bottom[n])).collect()
    };
    let (tops, bottom): (Vec<_>, _) = (tops.iter().map(|top| monic(top)).collect(), monic(&bottom));
    let mut joined = Grid::from_fn(n + 1, n + tops.len(), |i, j| match j.checked_sub(n) {
        None if i == j + 1 => Node::ONE,
        None if j + 1 == n => tape.neg(bottom[i]),
        None => Node::ZERO,
        Some(input) if i == n => tops[input][n],
        Some(input) => {
            let passed = tape.mul(bottom[i], tops[input][n]);
            tape.sub(tops[input][i], passed)
        }
    });
    (0..n).filter(|_| is_in_z).for_each(|k| joined[(k, k)] = tape.sub(joined[(k, k)], Node::ONE));
    Ok(Section { network: Network::of_matrices(&joined, n), is_in_z })
}
