//! Finding the most specific route: by host, then by each segment from the left, then by method.

use std::borrow::Cow;

use crate::model::collections::HashMap;
use crate::model::data::{RoutePattern, Segment};
use crate::model::text::Text;

/// Routes are known by their places in a list.
#[derive(Default)]
pub struct Router {
    by_host: HashMap<Text, Node>,
    any_host: Node,
}

#[derive(Default)]
struct Node {
    literals: HashMap<Text, Node>,
    any: Option<Box<Node>>,
    /// The routes that end here, and those that take the rest from here. `""` is any method.
    ending: HashMap<Text, usize>,
    rest: HashMap<Text, usize>,
}

/// What the most lenient service would take a segment for: many ignore case, and some a final dot or a space.
fn folded(segment: &str) -> Cow<'_, str> {
    let trimmed = segment
        .trim_start()
        .trim_end_matches(|c: char| c == '.' || c.is_whitespace());
    if trimmed
        .bytes()
        .any(|byte| byte.is_ascii_uppercase() || !byte.is_ascii())
    {
        // The capital of the Turkish dotless i is I, and the small letter of the dotted one is i with a second dot.
        trimmed
            .to_uppercase()
            .to_lowercase()
            .replace("i\u{307}", "i")
            .into()
    } else {
        trimmed.into()
    }
}

impl Router {
    /// The error is the route that it ties with.
    pub fn add(&mut self, pattern: &RoutePattern, route: usize) -> Result<(), usize> {
        let mut node = match &pattern.host {
            Some(host) => self.by_host.entry(host.clone()).or_default(),
            None => &mut self.any_host,
        };
        for segment in &pattern.segments {
            node = match segment {
                Segment::Literal(text) => node.literals.entry(folded(text).into()).or_default(),
                Segment::One(_) => node.any.get_or_insert_default(),
                Segment::Rest(_) => node,
            };
        }
        let methods = if matches!(pattern.segments.last(), Some(Segment::Rest(_))) {
            &mut node.rest
        } else {
            &mut node.ending
        };
        methods
            .insert(pattern.method.clone().unwrap_or_default(), route)
            .map_or(Ok(()), Err)
    }

    pub fn has_hosts(&self) -> bool {
        !self.by_host.is_empty()
    }

    /// Its literal segments may be spelt otherwise than the path's, which the caller must refuse.
    pub fn find(&self, host: &str, method: &str, segments: &[Cow<'_, str>]) -> Option<usize> {
        self.by_host
            .get(host)
            .into_iter()
            .chain([&self.any_host])
            .find_map(|root| root.find(method, segments))
    }
}

impl Node {
    /// It visits no node twice.
    fn find(&self, method: &str, segments: &[Cow<'_, str>]) -> Option<usize> {
        let by_method = |routes: &HashMap<Text, usize>| {
            [method, if method == "HEAD" { "GET" } else { "" }, ""]
                .into_iter()
                .find_map(|name| routes.get(name).copied())
        };
        let deeper = match segments.split_first() {
            None => by_method(&self.ending),
            Some((first, others)) => {
                let literal = Some(&self.literals)
                    .filter(|it| !it.is_empty())
                    .and_then(|it| it.get(&*folded(first)));
                literal
                    .into_iter()
                    .chain(self.any.as_deref())
                    .find_map(|node| node.find(method, others))
            }
        };
        deeper.or_else(|| by_method(&self.rest))
    }
}
