//! Token issuers, and the expressions that make a request of claims.

use crate::model::data::{Issuer, KeySource, KeyUrl, Mapping, key_url_is_local};
use crate::model::expr::{Expr, Op, Path, Root};
use crate::model::source::{Name, Placed};
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::cel::Dialect;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

pub const ISSUER_KEYS: &[&str] = &[
    "audiences",
    "keys",
    "keys_url",
    "subject",
    "tenant",
    "context",
    "description",
];
pub const ISSUER_SUBJECT_KEYS: &[&str] = &["type", "id", "roles", "groups", "attrs", "membership"];
const OF_TOKEN: Dialect<'_> = Dialect::Mapping(&[Root::Claims, Root::Vars]);

impl Reader<'_> {
    pub(super) fn issuer(&mut self, name: Name, node: &Node) -> Option<Issuer> {
        self.check_issuer_name(&name);
        let audiences = self
            .required(node, "an issuer", "audiences")
            .and_then(|_| self.not_empty(node, "audiences"));
        let audiences = audiences
            .map(Node::items)
            .unwrap_or_default()
            .iter()
            .filter_map(|item| {
                let audience = self.name(item, "an audience")?;
                if audience.item == "*" {
                    return self.fail(
                        item.at,
                        "`*` cannot stand as an audience",
                        "name each `aud` that is meant for you",
                    );
                }
                self.check_audience(&audience);
                Some(audience.item)
            });
        let (audiences, keys) = (audiences.collect(), self.key_source(&name, node));
        let mut mappings = self.mappings(node, &[Root::Tenant, Root::Context], OF_TOKEN);
        if let Some(subject) = node
            .get("subject")
            .filter(|it| self.keys(it, "`subject`", &[ISSUER_SUBJECT_KEYS]).is_some())
        {
            use Root::*;
            let parts = [
                SubjectType,
                SubjectId,
                SubjectRoles,
                SubjectGroups,
                SubjectAttrs,
                Membership,
            ];
            mappings.extend(self.mappings(subject, &parts, OF_TOKEN));
        }
        if mappings
            .iter()
            .all(|mapping| mapping.target.root != Root::SubjectId)
        {
            let value = Expr::attr(Path::of(Root::Claims).child("sub"), name.at);
            mappings.push(Mapping {
                target: Path::of(Root::SubjectId),
                value,
            });
        }
        Some(Issuer {
            name,
            audiences,
            keys: keys?,
            mappings,
        })
    }

    fn key_source(&mut self, issuer: &Name, node: &Node) -> Option<Placed<KeySource>> {
        let (url, remote, cure): (_, fn(_) -> _, _) = match (node.get("keys"), node.get("keys_url"))
        {
            (Some(_), Some(url)) => {
                return self.fail(
                    url.at,
                    "an issuer has `keys` and `keys_url`",
                    "keep one of the two",
                );
            }
            (Some(keys), None) => {
                let file = self.name(keys, "`keys`")?;
                if file.contains("://") {
                    return self.fail(
                        file.at,
                        "`keys` names a file of the directory",
                        "for a URL, write `keys_url`",
                    );
                }
                return Some(Placed::new(
                    KeySource::File(file.trim_start_matches("./").into()),
                    file.at,
                ));
            }
            (None, Some(url)) => (
                self.name(url, "`keys_url`")?,
                KeyUrl::KeySet,
                "write the URL of a JWK set",
            ),
            (None, None) => (
                issuer.clone(),
                KeyUrl::Discovery,
                "give the issuer `keys` or `keys_url`",
            ),
        };
        if node.has("keys_url") {
            self.check_keys_url(&url);
        }
        match key_url_is_local(&url) {
            Ok(_) => Some(Placed::new(KeySource::Remote(remote(url.item)), url.at)),
            Err(why) => self.fail(
                url.at,
                format!("keys cannot be fetched from {}: {why}", quoted(&url)),
                cure,
            ),
        }
    }

    /// Each of these parts of a request that `node` has under the last word of its name.
    pub(super) fn mappings(
        &mut self,
        node: &Node,
        parts: &[Root],
        dialect: Dialect<'_>,
    ) -> Vec<Mapping> {
        let mut mappings = Vec::new();
        for &root in parts {
            let word = root.name().rsplit('.').next().unwrap_or("");
            let Some(given) = node.get(word) else {
                continue;
            };
            if !root.takes_keys() {
                let value = self.mapped_part(given, root, dialect);
                mappings.extend(value.map(|value| Mapping {
                    target: Path::of(root),
                    value,
                }));
                continue;
            }
            for (key, value) in self.entries(given, &format!("`{word}`")) {
                if root == Root::Context && ["ip", "now"].contains(&key.as_str()) {
                    let hint = "the address is the one that the proxy reports, and the time is \
                        the clock's; use another key";
                    self.error(
                        key.at,
                        format!("`context.{}` cannot be mapped", key.item),
                        hint,
                    );
                }
                self.mention(root, key, key.at);
                let value = self.mapped_value(value, dialect);
                mappings.extend(value.map(|value| Mapping {
                    target: Path::of(root).child(key),
                    value,
                }));
            }
        }
        mappings
    }

    fn mapped_part(&mut self, node: &Node, root: Root, dialect: Dialect<'_>) -> Option<Expr> {
        match node.as_name() {
            // One word is no expression over claims, so a type needs no quotes.
            Some(word)
                if root == Root::SubjectType
                    && word
                        .chars()
                        .all(|c| c.is_alphanumeric() || "_-".contains(c)) =>
            {
                self.mention(root, word, node.at);
                Some(Expr::literal(Value::from(word), node.at))
            }
            _ => self.mapped_value(node, dialect),
        }
    }

    pub(super) fn mapped_value(&mut self, node: &Node, dialect: Dialect<'_>) -> Option<Expr> {
        match node.shape {
            Shape::Text(_) => self
                .expression(node, dialect)
                .inspect(|expr| self.check_mapped(expr)),
            Shape::Number(..) | Shape::Bool(_) => Some(Expr {
                is_typed: true,
                ..Expr::new(Op::Literal(node.to_value()), [], node.at)
            }),
            Shape::List(_) => self.fail(
                node.at,
                "an expression is a list",
                "put all of it in quotes, as in '[\"a\", \"b\"]'",
            ),
            _ => self.mistyped(node, "this value", "an expression"),
        }
    }
}
