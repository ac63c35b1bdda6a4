//! The one tree that every test of a request becomes, whether it was a JSON condition, CEL, a
//! pattern, a modifier or a condition of an OpenFGA model.
//!
//! Every node is an operation with a list of arguments, so code that only walks the tree need not
//! know the operations. `subject.id == "ana" && !context.locked` is:
//!
//! ```text
//! All
//! ├─ Call(Equal)
//! │  ├─ Attr(subject.id)
//! │  └─ Literal("ana")
//! └─ Not
//!    └─ Attr(context.locked)
//! ```

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use super::function::Function;
use super::path::Path;
use super::prepared::Prepared;
use super::relation::Relation;
use crate::model::source::{Name, Position};
use crate::model::text::Text;
use crate::model::value::Value;

/// A node of the tree. Only `op` and `args` count for equality, so that a test which is written
/// twice is recognised as one.
#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Box<[Expr]>,
    /// Where it was written.
    pub at: Position,
    /// Whether it was written in CEL, so that its types are checked at load. Those of the JSON
    /// form are not, since files that load must keep loading.
    pub is_cel: bool,
}

/// What a node does with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A value that is written out, or was folded from such values.
    Literal(Value),
    /// A variable's value, or a literal in the form that its function needs.
    Constant(Arc<Constant>),
    /// Reads a part of the request. Without keys under a root that takes them, it is that whole
    /// map.
    Attr {
        path: Path,
        /// Whether a value on the way that is of the wrong kind makes it unknown, and not absent.
        is_checked: bool,
    },
    /// `context.now` as a timestamp.
    Now,
    /// `defs.NAME`, with the def's name and number. The linker fills in the number.
    Def(Text, u32),
    /// The variable of a comprehension, with its name and with how many other comprehensions
    /// stand around that one.
    Local(Text, u32),
    /// `a && b && …`. It is true without arguments.
    All,
    /// `a || b || …`. It is false without arguments.
    Any,
    /// `!a`.
    Not,
    /// `condition ? then : otherwise`. It is unknown if the condition is.
    If,
    /// `a.orValue(b)`: the first argument, or the second where the first is absent.
    OrElse,
    /// `[a, b, …]`.
    List,
    /// `{k: v, …}`. The arguments are keys and values in turn.
    Map,
    /// A function, a method or an operator.
    Call(Function),
    /// `range.all(x, body)` and the like, with the name of the variable. The arguments are the
    /// range and then the body. `map` may have a filter between the two.
    ///
    /// With two variables, as in `all(k, v, …)`, it has the one variable `k, v` and runs over the
    /// range's entries. Each use of `k` or `v` is then that variable's item 0 or 1.
    Comprehension(Macro, Text),
    /// `rel(…)`, a question about relationships. [`Expr::as_relation`] sorts out its arguments.
    Related(Arc<Relation>),
}

/// The kind of a comprehension. CEL calls these macros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Macro {
    /// Whether the test holds for every item.
    All,
    /// Whether it holds for at least one.
    Exists,
    /// Whether it holds for exactly one.
    ExistsOne,
    /// The list of the items for which it holds.
    Filter,
    /// The list of what the body makes of each item.
    Map,
}

impl Macro {
    pub const ALL: [Self; 5] = [
        Self::All,
        Self::Exists,
        Self::ExistsOne,
        Self::Filter,
        Self::Map,
    ];

    /// Its name in CEL.
    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Exists => "exists",
            Self::ExistsOne => "exists_one",
            Self::Filter => "filter",
            Self::Map => "map",
        }
    }

    /// Whether its result is a list. Otherwise it is a boolean.
    pub fn gives_list(self) -> bool {
        matches!(self, Self::Filter | Self::Map)
    }
}

/// A value that is known at load, with what has been worked out from it.
#[derive(Debug)]
pub struct Constant {
    pub value: Value,
    pub prepared: Prepared,
    /// The expression that it was worked out from, if that names a variable or a def. It prints
    /// as that, and that plays no part in equality.
    pub origin: Option<Expr>,
    /// A hash of all of the value, computed once. A long list is hashed often, and two may differ
    /// anywhere.
    fingerprint: u64,
}

impl Constant {
    pub fn new(value: Value, prepared: Prepared, origin: Option<Expr>) -> Self {
        static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);
        let fingerprint = match &prepared {
            // Long ids that are written as numbers differ only as they were typed.
            Prepared::Choices(choices) => HASHER.hash_one(&choices.literals),
            _ => HASHER.hash_one(&value),
        };
        Self {
            value,
            prepared,
            origin,
            fingerprint,
        }
    }
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || (self.value == other.value && self.prepared.is_equivalent(&other.prepared))
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

/// A view of an [`Op::Related`] node, with each argument under its name.
#[derive(Clone, Copy)]
pub struct RelationCall<'a> {
    /// The whole node.
    pub expr: &'a Expr,
    /// The relation.
    pub name: &'a Name,
    /// The subject's type, if that is given apart, and its id. `None` for the request's own.
    pub subject: Option<(Option<&'a str>, &'a Expr)>,
    /// The resource's type, if that is given apart, and its id. `None` for the request's own.
    pub resource: Option<(Option<&'a str>, &'a Expr)>,
    pub ctx_keys: &'a [Text],
    /// One for each of `ctx_keys`.
    pub ctx_values: &'a [Expr],
}

impl Expr {
    /// A node whose types are not checked at load.
    pub fn new(op: Op, args: impl Into<Box<[Self]>>, at: Position) -> Self {
        Self {
            op,
            args: args.into(),
            at,
            is_cel: false,
        }
    }

    pub fn literal(value: Value, at: Position) -> Self {
        Self::new(Op::Literal(value), [], at)
    }

    /// A node that reads `path`, without checking the kinds on the way.
    pub fn attr(path: Path, at: Position) -> Self {
        Self::new(
            Op::Attr {
                path,
                is_checked: false,
            },
            [],
            at,
        )
    }

    /// A node at the position of its first argument.
    pub fn over<const N: usize>(op: Op, args: [Self; N]) -> Self {
        let at = args.first().map_or(Position::START, |first| first.at);
        Self::new(op, args, at)
    }

    /// A call at the position of its first argument.
    pub fn call<const N: usize>(function: Function, args: [Self; N]) -> Self {
        Self::over(Op::Call(function), args)
    }

    /// Joins `parts` with [`Op::All`] or [`Op::Any`]. A single part is returned as it is.
    pub fn joined(op: Op, mut parts: Vec<Self>, at: Position) -> Self {
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            Self::new(op, parts, at)
        }
    }

    /// A copy of this node with other arguments.
    pub fn with_args(&self, args: impl Into<Box<[Self]>>) -> Self {
        Self {
            op: self.op.clone(),
            args: args.into(),
            ..*self
        }
    }

    /// Its function and arguments, if it is a call.
    #[inline]
    pub fn as_call(&self) -> Option<(Function, &[Self])> {
        if let Op::Call(function) = self.op {
            Some((function, &self.args))
        } else {
            None
        }
    }

    pub fn is_call_of(&self, function: Function) -> bool {
        matches!(self.op, Op::Call(own) if own == function)
    }

    /// The items of a list that is written out, or else the expression itself.
    pub fn items(&self) -> &[Self] {
        if self.op == Op::List {
            &self.args
        } else {
            std::slice::from_ref(self)
        }
    }

    /// Its value, if it is a literal or a constant.
    #[inline]
    pub fn as_value(&self) -> Option<&Value> {
        match &self.op {
            Op::Literal(value) => Some(value),
            Op::Constant(constant) => Some(&constant.value),
            _ => None,
        }
    }

    /// Its path, if it is an [`Op::Attr`].
    pub fn as_path(&self) -> Option<&Path> {
        if let Op::Attr { path, .. } = &self.op {
            Some(path)
        } else {
            None
        }
    }

    /// The name as it was written, if this is one of a comprehension's two variables. See
    /// [`Op::Comprehension`].
    pub fn as_half_of_pair(&self) -> Option<&str> {
        let (_, [pair, index]) = self.as_call()? else {
            return None;
        };
        let Op::Local(names, _) = &pair.op else {
            return None;
        };
        let (key_name, value_name) = names.split_once(", ")?;
        match index.as_value() {
            Some(Value::Int(0)) => Some(key_name),
            _ => Some(value_name),
        }
    }

    /// Its parts, if it is a `rel`.
    pub fn as_relation(&self) -> Option<RelationCall<'_>> {
        let Op::Related(relation) = &self.op else {
            return None;
        };
        // Each side that is given takes the next argument.
        let mut args = self.args.iter();
        let subject = match &relation.subject {
            Some(side) => args.next().map(|id| (side.kind.as_deref(), id)),
            None => None,
        };
        let resource = match &relation.resource {
            Some(side) => args.next().map(|id| (side.kind.as_deref(), id)),
            None => None,
        };
        Some(RelationCall {
            expr: self,
            name: &relation.name,
            subject,
            resource,
            ctx_keys: &relation.ctx,
            ctx_values: args.as_slice(),
        })
    }

    /// Whether it is `null` as written, and not a variable that happens to be null.
    pub fn is_null(&self) -> bool {
        self.op == Op::Literal(Value::Null)
    }

    /// Visits this node and every one inside it. It does not look into defs.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for arg in &self.args {
            arg.walk(visit);
        }
    }

    /// Whether `test` holds of this node or of one inside it. It does not look into defs.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    /// The path that this very node reads. Unlike [`Self::as_path`], it counts `now` as
    /// `context.now`.
    pub fn path_read(&self) -> Option<&Path> {
        static NOW: LazyLock<Path> = LazyLock::new(|| Path::context("now"));
        if self.op == Op::Now {
            Some(&NOW)
        } else {
            self.as_path()
        }
    }

    /// Visits every path that it or a node inside it reads, with where that is written.
    pub fn each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Path, Position)) {
        self.walk(&mut |part| {
            if let Some(path) = part.path_read() {
                visit(path, part.at);
            }
        });
    }

    /// How many nodes it has.
    pub fn size(&self) -> usize {
        1 + self.args.iter().map(Self::size).sum::<usize>()
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.op == other.op && self.args == other.args
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.op, &self.args).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::collections::HashSet;
    use crate::model::value::Map;

    #[test]
    fn constants_that_differ_only_in_the_middle_hash_apart() {
        let hasher = foldhash::fast::RandomState::default();
        let mut hashes = HashSet::default();
        for n in 0..100 {
            let mut items = vec![Value::from("same"); 40];
            items[20] = Value::Number(n.into());
            let map = Map::from_iter([("key".into(), Value::Number(n.into()))]);
            for value in [Value::List(items), Value::Map(map)] {
                hashes.insert(hasher.hash_one(Constant::new(value, Prepared::Nothing, None)));
            }
        }
        assert_eq!(hashes.len(), 200);
    }
}
