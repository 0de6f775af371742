//! The maps that a goal is taken of, with their weights and the signals that they keep.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::reader::Reader;
use super::tree::{Fields, Node};
use super::vocabulary::{self, signal_names};
use super::weight::weight;
use crate::lti::channel::stack_fault;
use crate::lti::{Plant, Port};
use crate::synthesis::{Channel, Map, Term, Weight};
use crate::text::{quote, split_names, suggest};

pub(super) const ONLY_IN_DIAGRAMS: &str =
    "names signals, which only a diagram has; write the controller as equations";

/// One index or a list of them, each at most once.
pub(super) fn picks(node: &Node, index: impl Fn(&Node) -> Parsed<usize>) -> Parsed<Vec<usize>> {
    let picked = node.one_or_many().iter().map(index).collect::<Parsed<Vec<_>>>()?;
    let distinct: std::collections::HashSet<_> = picked.iter().collect();
    if picked.is_empty() || distinct.len() < picked.len() {
        return Err(node.fault("the list must name one or more, each once"));
    }
    Ok(picked)
}

/// A signal's index in a port, by name or by number. It must be the same in that port of every plant.
fn signal<'p>(node: &Node, groups: impl Iterator<Item = Port<'p>> + Clone) -> Parsed<usize> {
    let text = node.text()?;
    let mut named = groups.clone().filter(|group| !group.names.is_empty());
    let place = |group: Port| group.names.iter().position(|name| name == text);
    let count = groups.map(|group| group.count).min().unwrap_or(0);
    match named.next().map(|first| (first, place(first))) {
        Some((_, Some(index))) if index < count && named.all(|other| place(other) == Some(index)) => {
            Ok(index)
        }
        Some((_, Some(_))) => {
            Err(node.fault(format!("{} is not in the same place in every plant", quote(text))))
        }
        _ if node.number().is_ok() => node.index("signal", count),
        Some((first, None)) => Err(node.fault(format!(
            "no signal is called {}; {}",
            quote(text),
            suggest(text, first.names.iter().map(String::as_str))
        ))),
        None => {
            Err(node
                .fault(format!("the plant gives these signals no names; use a number for {}", quote(text))))
        }
    }
}

/// The signals that the keys `from` and `to` pick of a map of these plants.
pub(super) fn picked<'p>(
    fields: &Fields,
    key: &str,
    plants: &[&'p Plant],
    port: impl Fn(&'p Plant) -> Port<'p> + Copy,
) -> Parsed<Option<Vec<usize>>> {
    fields.optional(key, |node| picks(node, |item| signal(item, plants.iter().copied().map(port))))
}

/// Each map under a goal's key, with its weight if it has one.
fn stack<'n, 'a>(node: &'n Node<'a>) -> Parsed<Vec<(&'n Node<'a>, Option<&'n Node<'a>>)>> {
    let stack: Vec<_> = match node.is_map() {
        true => {
            node.pairs().iter().map(|[map, weight]| (map, Some(weight).filter(|w| !w.is_null()))).collect()
        }
        false => node.one_or_many().iter().map(|map| (map, None)).collect(),
    };
    if stack.is_empty() { Err(node.expected("a map such as S")) } else { Ok(stack) }
}

/// The channel under `key`, of these plants, or of a diagram if there are none.
pub(super) fn read(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    plants: &[&Plant],
    context: &Context,
) -> Parsed<Channel> {
    let mut channel = Channel::weighted([]);
    for (name, written) in fields.required(key, stack)? {
        let mut term = match plants {
            [] => named_term(name, fields, &mut channel),
            _ => plant_term(name, fields, &channel.terms, plants),
        }
        .map_err(|fault| fault.or_at(name.line))?;
        if let Some(node) = written {
            let fitted = |weight: Weight| match plants.first() {
                Some(plant) => {
                    let count = term.rows.as_ref().map_or(plant.ports(term.map).to.count, Vec::len);
                    weight.height(count, plant.time()).map(|_| weight).map_err(Fault::new)
                }
                None => Ok(weight),
            };
            let place = format!("the weight on {}", channel.term_name(&term));
            term.weight = weight(reader, node, term.map, context)
                .and_then(fitted)
                .map_err(|fault| fault.or_at(node.line).within(&place))?;
        }
        channel.terms.push(term);
    }
    if !channel.is_at_cut() || channel.terms.iter().all(|term| term.to.is_empty()) {
        fields.forbid(&["at"], "goes only with S and T")?;
    }
    channel.columns = picked(fields, "from", plants, |plant| plant.ports(channel.terms[0].map).from)?;
    Ok(channel)
}

fn plant_term(name: &Node, fields: &Fields, above: &[Term], plants: &[&Plant]) -> Parsed<Term> {
    if name.text()?.contains("->") {
        return Err(Fault::new(format!("{} {ONLY_IN_DIAGRAMS}", quote(name.text()?))));
    }
    let map = vocabulary::map(name)?;
    check_stack(above, map, plants[0])?;
    Ok(Term {
        map,
        weight: Weight::One,
        rows: picked(fields, "to", plants, |plant| plant.ports(map).to)?,
        to: Vec::new(),
    })
}

/// A map of a diagram, whose input becomes that of `channel`.
fn named_term(name: &Node, fields: &Fields, channel: &mut Channel) -> Parsed<Term> {
    let text = name.text()?.replace('→', "->");
    let (map, from, to) = match text.split_once("->").map(|(from, to)| (split_names(from), split_names(to))) {
        Some((from, to)) if from.is_empty() || to.is_empty() => {
            return Err(Fault::new(
                "a map needs signals on both sides of `->`; in braces, put spaces and no commas between them",
            ));
        }
        Some((from, to)) => (Map::Zw, from, to),
        None => {
            let cure = "a map is FROM -> TO, or S or T with `at`; in braces, put spaces and no commas between signals";
            let map = vocabulary::map(name)
                .map_err(|_| Fault::new(format!("{} is no map; {cure}", quote(&text))))?;
            let at = fields.optional("at", signal_names)?.unwrap_or_default();
            if !at.is_empty() && !matches!(map, Map::S | Map::T) {
                return Err(Fault::new(
                    "only S and T are taken `at` signals; write any other map as FROM -> TO",
                ));
            }
            (map, at.clone(), at)
        }
    };
    if !channel.terms.is_empty() && channel.from != from {
        return Err(Fault::new(
            "these maps do not share their input, so they cannot be stacked; make two goals",
        ));
    }
    channel.from = from;
    Ok(Term { map, weight: Weight::One, rows: None, to })
}

fn check_stack(above: &[Term], map: Map, plant: &Plant) -> Parsed<()> {
    let is_repeated = above.iter().any(|term| term.map == map);
    let repeated = is_repeated.then(|| format!("the map {} is repeated; keep one", map.name()));
    let fault = repeated.or_else(|| stack_fault(plant, above.first().map_or(map, |top| top.map), map));
    fault.map_or(Ok(()), |problem| Err(Fault::new(problem)))
}
