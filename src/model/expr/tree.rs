//! The one tree that every test of a request becomes: JSON conditions, CEL, patterns, modifiers and OpenFGA's conditions.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use super::constant::Constant;
use super::function::Function;
use super::path::Path;
use crate::model::source::{Name, Position};
use crate::model::text::Text;
use crate::model::value::Value;

/// Where it was written, and in which form, play no part in equality.
#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Box<[Expr]>,
    pub at: Position,
    /// It was written in CEL, so its types are checked at load. The JSON form must keep loading as it does.
    pub is_typed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Literal(Value),
    /// A variable's value, or a literal in the form that its function needs.
    Constant(Arc<Constant>),
    /// Without keys under a root that takes them, it is that whole map.
    Attr {
        path: Path,
        /// A value on the way that is of the wrong kind makes it unknown, and not absent.
        is_checked: bool,
    },
    /// `context.now` as a timestamp.
    Now,
    /// The number is given when the directory is compiled.
    Def(Text, u32),
    /// The variable of a comprehension, with how many comprehensions stand around that one.
    Local(Text, u32),
    All,
    Any,
    Not,
    /// A condition and two branches.
    If,
    /// The first argument, or the second where the first is absent.
    OrElse,
    List,
    /// Keys and values in turn.
    Map,
    Call(Function),
    /// The range, then the body. `map` may have a filter between the two.
    ///
    /// With two variables, as in `all(k, v, …)`, it has the one variable `k, v` and runs over the range's entries.
    /// Each use of `k` or `v` is then that variable's item 0 or 1.
    Comprehension(Macro, Text),
    Related(Arc<Relation>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Macro {
    All,
    Exists,
    ExistsOne,
    Filter,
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

    pub fn name(self) -> &'static str {
        ["all", "exists", "exists_one", "filter", "map"][self as usize]
    }
}

/// What a `rel` asks. Its arguments are the subject's id and the resource's, where given, and the values of `ctx`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Relation {
    pub name: Name,
    /// A side that is left out is the request's own.
    pub subject: Option<Side>,
    pub resource: Option<Side>,
    pub ctx: Vec<Text>,
}

/// One side of a `rel`. Without a type, its argument is `type:id` or a bare id.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Side {
    pub kind: Option<Text>,
}

/// A `rel` with each argument in its place.
#[derive(Clone, Copy)]
pub struct RelationCall<'a> {
    pub expr: &'a Expr,
    pub name: &'a Name,
    /// The type, if it is given apart, and the id.
    pub subject: Option<(Option<&'a str>, &'a Expr)>,
    pub resource: Option<(Option<&'a str>, &'a Expr)>,
    pub ctx_keys: &'a [Text],
    pub ctx_values: &'a [Expr],
}

impl Expr {
    pub fn new(op: Op, args: impl Into<Box<[Self]>>, at: Position) -> Self {
        Self {
            op,
            args: args.into(),
            at,
            is_typed: false,
        }
    }

    pub fn literal(value: Value, at: Position) -> Self {
        Self::new(Op::Literal(value), [], at)
    }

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

    /// Stands where its first argument does.
    pub fn over<const N: usize>(op: Op, args: [Self; N]) -> Self {
        let at = args.first().map_or(Position::START, |first| first.at);
        Self::new(op, args, at)
    }

    pub fn call<const N: usize>(function: Function, args: [Self; N]) -> Self {
        Self::over(Op::Call(function), args)
    }

    /// `All` or `Any` of the parts, or the only one.
    pub fn joined(op: Op, mut parts: Vec<Self>, at: Position) -> Self {
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            Self::new(op, parts, at)
        }
    }

    /// The same node with other arguments.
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

    #[inline]
    pub fn as_value(&self) -> Option<&Value> {
        match &self.op {
            Op::Literal(value) => Some(value),
            Op::Constant(constant) => Some(&constant.value),
            _ => None,
        }
    }

    pub fn as_path(&self) -> Option<&Path> {
        if let Op::Attr { path, .. } = &self.op {
            Some(path)
        } else {
            None
        }
    }

    /// The name as it was written, if this is one of a comprehension's two variables.
    pub fn as_half_of_pair(&self) -> Option<&str> {
        let [
            Self {
                op: Op::Local(names, _),
                ..
            },
            half,
        ] = &*self.args
        else {
            return None;
        };
        let (key, value) = names
            .split_once(", ")
            .filter(|_| matches!(self.op, Op::Call(_)))?;
        Some(if half.as_value() == Some(&Value::Int(0)) {
            key
        } else {
            value
        })
    }

    pub fn as_relation(&self) -> Option<RelationCall<'_>> {
        let Op::Related(relation) = &self.op else {
            return None;
        };
        let mut args = self.args.iter();
        let [subject, resource] = [&relation.subject, &relation.resource]
            .map(|side| Some((side.as_ref()?.kind.as_deref(), args.next()?)));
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
        self.args.iter().for_each(|arg| arg.walk(visit));
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    /// The path that this very node reads.
    pub fn path_read(&self) -> Option<&Path> {
        static NOW: LazyLock<Path> = LazyLock::new(|| Path::context("now"));
        if self.op == Op::Now {
            Some(&NOW)
        } else {
            self.as_path()
        }
    }

    /// Visits every path that it reads.
    pub fn each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Path, Position)) {
        self.walk(&mut |part| {
            part.path_read()
                .into_iter()
                .for_each(|path| visit(path, part.at))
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
