//! A file's name with the options for reading it: `{file: NAME, variable: G, ignore: [E], descriptor: true}`.

use super::fault::Parsed;
use super::matrix::is_file_name;
use super::reader::Reader;
use super::tree::Node;

pub(super) fn is_reference(node: &Node) -> bool {
    node.has_any(&["file"])
}

/// Whether it is a file's name or a reference.
pub(super) fn names_file(node: &Node) -> bool {
    node.as_text().is_some_and(is_file_name) || is_reference(node)
}

impl Reader {
    /// Hands `read` the file that a name or a reference stands for, under the reference's options.
    pub fn named<T>(&mut self, node: &Node, read: impl FnOnce(&mut Self, &[u8]) -> Parsed<T>) -> Parsed<T> {
        if let Some(name) = node.as_text() {
            return self.follow(name, read);
        }
        if node.has_any(&["integrators", "unstable_poles", "frequency"]) {
            return Err(node.fault("these keys are a measured plant's; write `response` in place of `file`"));
        }
        let fields = node.fields(&["file", "variable", "ignore", "descriptor"])?;
        let names = |node: &Node| node.one_or_many().iter().map(Node::string).collect::<Parsed<Vec<_>>>();
        let mut options = self.options.clone();
        options.variable = fields.optional("variable", Node::string)?.or(options.variable);
        options.descriptor = fields.optional("descriptor", Node::flag)?.unwrap_or(options.descriptor);
        options.ignore.extend(fields.optional("ignore", names)?.unwrap_or_default());
        let outer = std::mem::replace(&mut self.options, options);
        let result = fields.required("file", |name| self.follow(name.text()?, read));
        self.options = outer;
        result
    }
}
