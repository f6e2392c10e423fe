//! Where each node and edge stands in a network file, which serde does not tell.

use serde::de::{DeserializeOwned, IgnoredAny};

use platoon_input::Fault;

/// The line of each node and edge, where they come from a file.
#[derive(Default)]
pub(super) struct Lines {
    nodes: Vec<usize>,
    edges: Vec<usize>,
}

impl Lines {
    pub(super) fn at_node(&self, index: usize, fault: Fault) -> Fault {
        fault.at_line(self.nodes.get(index).copied())
    }

    pub(super) fn at_edge(&self, index: usize, fault: Fault) -> Fault {
        fault.at_line(self.edges.get(index).copied())
    }
}

/// The text of one node or edge.
pub(super) struct Item<'a> {
    index: usize,
    line: usize,
    text: &'a str,
}

impl Item<'_> {
    pub(super) fn parse<T: DeserializeOwned>(&self, what: &str, help: &str) -> Result<T, Fault> {
        serde_json::from_str(self.text).map_err(|error| {
            let text = error.to_string();
            let cause = text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause);
            Fault::new(format!("{what} {}: {cause}", self.index))
                .at_line(self.line + error.line().max(1) - 1)
                .help(help)
        })
    }
}

pub(super) struct Outline<'a> {
    pub(super) nodes: Vec<Item<'a>>,
    pub(super) edges: Vec<Item<'a>>,
}

impl<'a> Outline<'a> {
    /// The outline of a JSON object with the lists `nodes` and `edges`.
    pub(super) fn of(text: &'a str) -> Option<Self> {
        let mut cursor = Cursor { rest: text, line: 1 };
        let (mut nodes, mut edges) = (None, None);
        cursor.eat('{')?;
        while cursor.eat('}').is_none() {
            let key = cursor.value()?.1;
            cursor.eat(':')?;
            match key {
                "\"nodes\"" => nodes = Some(cursor.list()?),
                "\"edges\"" => edges = Some(cursor.list()?),
                _ => drop(cursor.value()?),
            }
            cursor.eat(',');
        }
        Some(Self { nodes: nodes?, edges: edges? })
    }

    pub(super) fn lines(&self) -> Lines {
        let [nodes, edges] =
            [&self.nodes, &self.edges].map(|items| items.iter().map(|item| item.line).collect());
        Lines { nodes, edges }
    }
}

struct Cursor<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Cursor<'a> {
    fn advance(&mut self, bytes: usize) -> &'a str {
        let (passed, rest) = self.rest.split_at(bytes);
        self.line += passed.matches('\n').count();
        self.rest = rest;
        passed
    }

    fn skip_space(&mut self) {
        self.advance(self.rest.len() - self.rest.trim_start().len());
    }

    fn eat(&mut self, mark: char) -> Option<&'a str> {
        self.skip_space();
        self.rest.starts_with(mark).then(|| self.advance(1))
    }

    /// The line and text of the next value.
    fn value(&mut self) -> Option<(usize, &'a str)> {
        self.skip_space();
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter::<IgnoredAny>();
        values.next()?.ok()?;
        Some((self.line, self.advance(values.byte_offset())))
    }

    fn list(&mut self) -> Option<Vec<Item<'a>>> {
        let mut items = Vec::new();
        self.eat('[')?;
        while self.eat(']').is_none() {
            let (line, text) = self.value()?;
            items.push(Item { index: items.len(), line, text });
            self.eat(',');
        }
        Some(items)
    }
}
