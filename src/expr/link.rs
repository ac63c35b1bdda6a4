//! The work on a tree that is done once, at load: variables are filled in, and constants are folded and prepared.

use std::sync::Arc;

use super::functions::Preparation;
use super::{
    ConstantRegexes, Environment, Evaluator, Fault, Flavour, Scratch, Silent, compile_regex,
    networks, parse_zone,
};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Constant, Expr, Function, Op, Path, Prepared, Root};
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::source::Name;
use crate::model::text::Text;
use crate::model::value::{Lookup, Value, ValueRef};

/// A list longer than this gets a hash table.
const SCANNED: usize = 8;

pub struct Linker<'a> {
    pub room: &'a MemoryBudget<'a>,
    /// Sorted by name.
    vars: Vec<&'a (Name, Value)>,
    /// Each def's number, and its value if that is the same for every request.
    defs: HashMap<Text, (u32, Option<Value>)>,
    /// The attributes whose kind some type of the catalogue declares.
    declared: HashSet<Text>,
    /// One budget for all folding. What does not fit is left for each decision to compute.
    scratch: Scratch,
    /// A variable may be large and used in many places, so each use of one is prepared once.
    named: HashMap<(Expr, Option<Preparation>), Arc<Constant>>,
    shared: HashMap<&'a Expr, Arc<Expr>>,
    /// Each def as it was linked, by its number.
    def_bodies: Vec<Expr>,
    regexes: ConstantRegexes,
    /// The search for those has a budget of its own, so that it takes nothing from folding.
    regex_scratch: Scratch,
}

impl<'a> Linker<'a> {
    pub fn new(
        files: &'a [Arc<File>],
        declared: HashSet<Text>,
        room: &'a MemoryBudget<'a>,
    ) -> Self {
        let mut vars: Vec<_> = files.iter().flat_map(|file| &file.data.vars).collect();
        vars.sort_by_key(|(name, _)| &name.item);
        let (defs, scratch, named, shared, def_bodies, regexes, regex_scratch) = Default::default();
        Self {
            room,
            vars,
            defs,
            declared,
            scratch,
            named,
            shared,
            def_bodies,
            regexes,
            regex_scratch,
        }
    }

    /// `None` for most directories, whose decisions then pay nothing for it.
    pub fn into_regexes(self) -> Option<Arc<ConstantRegexes>> {
        if self.regexes.is_empty() {
            None
        } else {
            Some(Arc::new(self.regexes))
        }
    }

    /// Equal conditions share one tree, which keeps large directories in the processor's cache.
    pub fn shared(&mut self, expr: &'a Expr) -> Arc<Expr> {
        if let Some(known) = self.shared.get(expr) {
            return known.clone();
        }
        let linked = Arc::new(self.link(expr));
        self.shared.insert(expr, linked.clone());
        linked
    }

    /// Defs are numbered as they are added, and each must come after those that it uses.
    pub fn define(&mut self, name: &str, body: &Expr) -> Expr {
        let linked = self.link(body);
        let value = linked
            .as_value()
            .and_then(|value| self.scratch.copy(ValueRef::of(value)).ok());
        self.defs
            .insert(name.into(), (self.defs.len() as u32, value));
        self.def_bodies.push(linked.clone());
        linked
    }

    pub fn link(&mut self, expr: &Expr) -> Expr {
        let linked = self.link_node(expr);
        self.regexes
            .add(&linked, &self.def_bodies, &self.regex_scratch, self.room);
        linked
    }

    fn link_node(&mut self, expr: &Expr) -> Expr {
        let op = match &expr.op {
            Op::Attr { path, .. } if path.root == Root::Vars => {
                self.named(expr, None, |it| it.variable(path))
            }
            Op::Attr {
                path,
                is_checked: true,
            } => Op::Attr {
                path: path.clone(),
                is_checked: self.needs_check(path),
            },
            Op::Def(name, _) => match self.defs.get(name) {
                Some((_, Some(_))) => {
                    self.named(expr, None, |it| it.defs[name].1.clone().unwrap_or_default())
                }
                known => Op::Def(name.clone(), known.map_or(u32::MAX, |(number, _)| *number)),
            },
            Op::Literal(value @ (Value::List(_) | Value::Map(_))) => Op::Literal(self.copy(value)),
            op => op.clone(),
        };
        let mut linked = Expr {
            op,
            args: expr.args.iter().map(|arg| self.link_node(arg)).collect(),
            ..*expr
        };
        if let Some(folded) = self.folded(&linked, expr) {
            return folded;
        }
        if let Op::Call(function) = linked.op {
            linked
                .args
                .iter_mut()
                .enumerate()
                .for_each(|(place, arg)| self.prepare(function, place, arg));
        }
        linked
    }

    fn variable(&self, path: &Path) -> Value {
        let Some((name, keys)) = path.keys.split_first() else {
            return Value::Map(
                self.vars
                    .iter()
                    .map(|(name, value)| (name.item.clone(), self.copy(value)))
                    .collect(),
            );
        };
        let place = self
            .vars
            .binary_search_by_key(&name, |(name, _)| &name.item)
            .ok();
        place
            .and_then(|place| self.vars[place].1.at(keys))
            .map(|value| self.copy(value))
            .unwrap_or_default()
    }

    /// A variable may be most of the memory, and a list of it may get a hash table too.
    fn copy(&self, value: &Value) -> Value {
        if self.room.claim(ValueRef::of(value).footprint() * 3 / 2) {
            value.clone()
        } else {
            Value::Null
        }
    }

    fn needs_check(&self, path: &Path) -> bool {
        let is_declared = || {
            path.keys
                .first()
                .map_or(!self.declared.is_empty(), |key| self.declared.contains(key))
        };
        path.keys.len() > 1 || path.root == Root::ResourceAttrs && is_declared()
    }

    fn named(
        &mut self,
        origin: &Expr,
        need: Option<Preparation>,
        value: impl FnOnce(&Self) -> Value,
    ) -> Op {
        let key = (origin.clone(), need);
        if let Some(known) = self.named.get(&key) {
            return Op::Constant(known.clone());
        }
        let value = value(self);
        let prepared = need
            .and_then(|need| prepared(need, &value))
            .unwrap_or_default();
        let constant = Arc::new(Constant::new(value, prepared, Some(origin.clone())));
        self.named.insert(key, constant.clone());
        Op::Constant(constant)
    }

    /// The value of a node whose arguments are constant. Tests are left as they are, so that a trace can show them.
    fn folded(&mut self, linked: &Expr, written: &Expr) -> Option<Expr> {
        let computes = match linked.op {
            // It prints as its argument, which a list of pairs would not.
            Op::Call(Function::Entries) => false,
            Op::Call(function) => !function.definition().gives_bool(),
            _ => matches!(linked.op, Op::List | Op::Map | Op::OrElse),
        };
        if !computes || !linked.args.iter().all(|arg| arg.as_value().is_some()) {
            return None;
        }
        let facts = Constants(&self.scratch);
        let value = Evaluator::new(&facts, Silent).value(linked)?;
        let value = self.scratch.copy(value).ok()?;
        let is_named = value == Value::Null || linked.args.iter().any(|arg| arg.origin().is_some());
        let op = if is_named {
            self.named(written, None, |_| value)
        } else {
            Op::Literal(value)
        };
        Some(Expr {
            op,
            args: Box::default(),
            ..*linked
        })
    }

    fn prepare(&mut self, function: Function, place: usize, arg: &mut Expr) {
        let need = match (function, place, &arg.op, arg.as_value()) {
            (_, _, Op::Constant(constant), _)
                if !matches!(constant.prepared, Prepared::Nothing) =>
            {
                return;
            }
            // A request's numbers are doubles, and two doubles take the quick way through a comparison.
            (_, _, Op::Literal(Value::Int(number)), _) if function.is_comparison() => {
                return *arg = Expr::literal(Value::Number(*number as f64), arg.at);
            }
            (_, _, _, Some(value)) => match (function.definition().prepares, value) {
                (Some(Preparation::Lookup), Value::List(items)) if items.len() > SCANNED => {
                    Preparation::Lookup
                }
                (Some(Preparation::Lookup) | None, _) => return,
                (Some(need), _) if place == 1 => need,
                _ => return,
            },
            _ => return,
        };
        let value = |linker: &Self| {
            arg.as_value()
                .map(|value| linker.copy(value))
                .unwrap_or_default()
        };
        arg.op = match arg.origin() {
            Some(origin) => self.named(origin, Some(need), value),
            None => {
                let value = value(self);
                let prepared = prepared(need, &value).unwrap_or_default();
                Op::Constant(Arc::new(Constant::new(value, prepared, None)))
            }
        };
    }
}

fn prepared(need: Preparation, value: &Value) -> Option<Prepared> {
    match (need, value) {
        (Preparation::Lookup, Value::List(items)) => Some(Prepared::Lookup(Lookup::new(items))),
        (Preparation::Zone, Value::Text(name)) => parse_zone(name).map(Prepared::Zone),
        (Preparation::Networks, _) => networks(ValueRef::of(value)).map(Prepared::Networks),
        (Preparation::Regex, Value::Text(source)) => compile_regex(source, Flavour::Re2)
            .ok()
            .map(Prepared::Regex),
        _ => None,
    }
}

/// No request: all that could differ between two is unknown.
struct Constants<'a>(&'a Scratch);

impl<'a> Environment<'a> for Constants<'a> {
    fn get(&self, _: &Path) -> Result<ValueRef<'a>, Fault> {
        Err(Fault::Absent(0))
    }

    fn scratch(&self) -> &'a Scratch {
        self.0
    }
}
