//! Linking: the work on a tree that is done once at load, so that no decision has to do it.
//!
//! It goes from the leaves up, and does three things. Take `resource.id in vars.a + ["x"]`:
//!
//! 1. *Resolving.* `vars.a` becomes a constant with the variable's value. A def gets its number.
//! 2. *Constant folding.* The sum has only constant arguments, so it is computed and becomes one
//!    list. It remembers how it was written, and still prints that way in a trace.
//! 3. *Preparing.* `in` will search that list, so it gets a hash table if it is long. Likewise a
//!    regex is compiled, a network parsed and a time zone looked up.

use std::sync::Arc;

use super::constant_regexes::ConstantRegexes;
use super::evaluate::{Environment, Evaluator};
use super::fault::Fault;
use super::functions::{Preparation, networks, parse_zone};
use super::regex::{Flavour, compile_regex};
use super::regex_search::possible_patterns;
use super::scratch::Scratch;
use super::tracer::Silent;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Constant, Expr, Function, Op, Path, Prepared, Root};
use crate::model::file::File;
use crate::model::memory::MemoryBudget;
use crate::model::source::Name;
use crate::model::text::Text;
use crate::model::value::{Lookup, Value, ValueRef};

/// A constant list that is longer than this gets a hash table.
const MAX_SCANNED: usize = 8;

/// The number of a def that does not exist. It evaluates to unknown.
const NO_SUCH_DEF: u32 = u32::MAX;

/// Links the expressions of one directory, and shares what they have in common.
pub struct Linker<'a> {
    pub memory: &'a MemoryBudget<'a>,
    /// The directory's variables, sorted by name.
    vars: Vec<&'a (Name, Value)>,
    defs: HashMap<Text, LinkedDef>,
    /// The body of each def as it was linked, by its number.
    def_bodies: Vec<Expr>,
    /// The attributes whose kind some type of the catalogue declares.
    declared: HashSet<Text>,
    /// One budget for all folding. What does not fit is left for each decision to compute.
    scratch: Scratch,
    /// Constants by the expression that names them. A variable may be large and used in many
    /// places, so it is copied only once for each way in which it is prepared.
    named_constants: HashMap<(Expr, Option<Preparation>), Arc<Constant>>,
    /// Linked trees by the tree as it was written.
    shared: HashMap<&'a Expr, Arc<Expr>>,
    regexes: ConstantRegexes,
    /// The search for `regexes` has a budget of its own, so that it takes nothing from folding.
    regex_scratch: Scratch,
}

struct LinkedDef {
    number: u32,
    /// Its value, if that is the same for every request.
    value: Option<Value>,
}

impl<'a> Linker<'a> {
    /// A linker for the variables of `files`. `declared` names the attributes of resources whose
    /// kind the catalogue declares.
    pub fn new(
        files: &'a [Arc<File>],
        declared: HashSet<Text>,
        memory: &'a MemoryBudget<'a>,
    ) -> Self {
        let mut vars: Vec<_> = files.iter().flat_map(|file| &file.data.vars).collect();
        vars.sort_by_key(|(name, _)| &name.item);
        Self {
            memory,
            vars,
            defs: HashMap::default(),
            def_bodies: Vec::new(),
            declared,
            scratch: Scratch::default(),
            named_constants: HashMap::default(),
            shared: HashMap::default(),
            regexes: ConstantRegexes::default(),
            regex_scratch: Scratch::default(),
        }
    }

    /// The regexes that were found on the way. Most directories have none, and their decisions
    /// then pay nothing for the table.
    pub fn into_regexes(self) -> Option<Arc<ConstantRegexes>> {
        if self.regexes.is_empty() {
            None
        } else {
            Some(Arc::new(self.regexes))
        }
    }

    /// Links `expr`. Equal conditions share one tree, which keeps a large directory in the
    /// processor's cache.
    pub fn shared(&mut self, expr: &'a Expr) -> Arc<Expr> {
        if let Some(known) = self.shared.get(expr) {
            return known.clone();
        }
        let linked = Arc::new(self.link(expr));
        self.shared.insert(expr, linked.clone());
        linked
    }

    /// Links the body of a def, and gives the def the next number.
    ///
    /// INVARIANT: a def is defined after those that it uses.
    pub fn define(&mut self, name: &str, body: &Expr) -> Expr {
        let linked = self.link(body);
        let def = LinkedDef {
            number: self.defs.len() as u32,
            value: linked
                .as_value()
                .and_then(|value| self.scratch.copy(ValueRef::of(value)).ok()),
        };
        self.defs.insert(name.into(), def);
        self.def_bodies.push(linked.clone());
        linked
    }

    /// A copy of `expr` that is ready to be evaluated.
    pub fn link(&mut self, expr: &Expr) -> Expr {
        let linked = self.link_node(expr);
        let patterns = possible_patterns(&linked, &self.def_bodies, &self.regex_scratch);
        self.regexes.add(patterns, self.memory);
        linked
    }

    fn link_node(&mut self, expr: &Expr) -> Expr {
        let mut linked = Expr {
            op: self.resolve(expr),
            args: expr.args.iter().map(|arg| self.link_node(arg)).collect(),
            ..*expr
        };
        if let Some(folded) = self.fold(&linked, expr) {
            return folded;
        }
        if let Op::Call(function) = linked.op {
            for (index, arg) in linked.args.iter_mut().enumerate() {
                self.prepare_argument(function, index, arg);
            }
        }
        linked
    }

    /// The operation of this one node, with what it names looked up.
    fn resolve(&mut self, expr: &Expr) -> Op {
        match &expr.op {
            Op::Attr { path, .. } if path.root == Root::Vars => {
                self.named_constant(expr, None, |linker| linker.variable(path))
            }
            Op::Attr {
                path,
                is_checked: true,
            } => Op::Attr {
                path: path.clone(),
                is_checked: self.needs_check(path),
            },
            Op::Def(name, _) => match self.defs.get(name) {
                Some(def) if def.value.is_some() => self.named_constant(expr, None, |linker| {
                    linker.defs[name].value.clone().unwrap_or_default()
                }),
                Some(def) => Op::Def(name.clone(), def.number),
                None => Op::Def(name.clone(), NO_SUCH_DEF),
            },
            Op::Literal(value @ (Value::List(_) | Value::Map(_))) => Op::Literal(self.copy(value)),
            op => op.clone(),
        }
    }

    /// A copy of the value at a path under `vars`, or null if there is none.
    fn variable(&self, path: &Path) -> Value {
        let Some((name, keys)) = path.keys.split_first() else {
            let all = self
                .vars
                .iter()
                .map(|(name, value)| (name.item.clone(), self.copy(value)));
            return Value::Map(all.collect());
        };
        let Ok(index) = self
            .vars
            .binary_search_by_key(&name, |(name, _)| &name.item)
        else {
            return Value::Null;
        };
        let (_, variable) = self.vars[index];
        match variable.at(keys) {
            Some(value) => self.copy(value),
            None => Value::Null,
        }
    }

    /// Copies a value that may be large. If the memory has run out it gives null, and the whole
    /// load is then thrown away.
    fn copy(&self, value: &Value) -> Value {
        // Half as much again, for the hash table that a list may get.
        let bytes = ValueRef::of(value).footprint() * 3 / 2;
        if self.memory.claim(bytes) {
            value.clone()
        } else {
            Value::Null
        }
    }

    /// Whether a value on this path could be of the wrong kind. If not, the evaluator can skip the
    /// check and take its fast paths.
    fn needs_check(&self, path: &Path) -> bool {
        match &path.keys[..] {
            [_, _, ..] => true,
            _ if path.root != Root::ResourceAttrs => false,
            [key] => self.declared.contains(key),
            [] => !self.declared.is_empty(),
        }
    }

    /// The constant that prints as `origin`. `value` is called only if it does not exist yet.
    fn named_constant(
        &mut self,
        origin: &Expr,
        preparation: Option<Preparation>,
        value: impl FnOnce(&Self) -> Value,
    ) -> Op {
        let key = (origin.clone(), preparation);
        if let Some(known) = self.named_constants.get(&key) {
            return Op::Constant(known.clone());
        }
        let constant = new_constant(value(self), preparation, Some(origin.clone()));
        self.named_constants.insert(key, constant.clone());
        Op::Constant(constant)
    }

    /// Computes a node whose arguments are all constant. `written` is the node before linking.
    /// `None` leaves the node as it is, as for one whose value is unknown.
    fn fold(&mut self, linked: &Expr, written: &Expr) -> Option<Expr> {
        let is_foldable = match linked.op {
            // It prints as its argument, which a list of pairs would not.
            Op::Call(Function::Entries) => false,
            // Tests stay, so that a trace can show them.
            Op::Call(function) => !function.definition().gives_bool(),
            Op::List | Op::Map | Op::OrElse => true,
            _ => false,
        };
        if !is_foldable || !linked.args.iter().all(|arg| arg.as_value().is_some()) {
            return None;
        }
        let facts = NoRequest(&self.scratch);
        let value = Evaluator::new(&facts, Silent).value(linked)?;
        let value = self.scratch.copy(value).ok()?;

        // As a literal, an absent result would become `null` as written, which counts as present.
        let keeps_origin =
            value == Value::Null || linked.args.iter().any(|arg| arg.origin().is_some());
        let op = if keeps_origin {
            self.named_constant(written, None, |_| value)
        } else {
            Op::Literal(value)
        };
        Some(Expr {
            op,
            args: Box::default(),
            ..*linked
        })
    }

    /// Brings argument `index` of a call into the form that `function` needs, if it is constant.
    fn prepare_argument(&mut self, function: Function, index: usize, arg: &mut Expr) {
        // A request's numbers are doubles, and only two doubles take a comparison's fast path.
        if let Op::Literal(Value::Int(number)) = arg.op
            && function.is_comparison()
        {
            *arg = Expr::literal(Value::Number(number as f64), arg.at);
            return;
        }
        if let Op::Constant(constant) = &arg.op
            && !matches!(constant.prepared, Prepared::Nothing)
        {
            return;
        }
        let Some(value) = arg.as_value() else {
            return;
        };
        let preparation = preparation_for(function, index, value);
        if preparation.is_none() {
            return;
        }
        arg.op = match arg.origin() {
            Some(origin) => self.named_constant(origin, preparation, |linker| linker.copy(value)),
            None => Op::Constant(new_constant(self.copy(value), preparation, None)),
        };
    }
}

/// What is worth doing at load to `value`, as argument `index` of `function`.
fn preparation_for(function: Function, index: usize, value: &Value) -> Option<Preparation> {
    let preparation = function.definition().prepares?;
    let applies = match preparation {
        Preparation::Lookup => matches!(value, Value::List(items) if items.len() > MAX_SCANNED),
        Preparation::Networks | Preparation::Regex | Preparation::Zone => index == 1,
    };
    applies.then_some(preparation)
}

/// A value that cannot be prepared, such as an invalid regex, is left for the call to report.
fn new_constant(
    value: Value,
    preparation: Option<Preparation>,
    origin: Option<Expr>,
) -> Arc<Constant> {
    let prepared = preparation
        .and_then(|preparation| prepare(preparation, &value))
        .unwrap_or_default();
    Arc::new(Constant::new(value, prepared, origin))
}

fn prepare(preparation: Preparation, value: &Value) -> Option<Prepared> {
    match (preparation, value) {
        (Preparation::Lookup, Value::List(items)) => Some(Prepared::Lookup(Lookup::new(items))),
        (Preparation::Zone, Value::Text(name)) => parse_zone(name).map(Prepared::Zone),
        (Preparation::Networks, _) => networks(ValueRef::of(value)).map(Prepared::Networks),
        (Preparation::Regex, Value::Text(source)) => compile_regex(source, Flavour::Re2)
            .ok()
            .map(Prepared::Regex),
        _ => None,
    }
}

/// The environment for folding, in which all that could differ between requests is unknown.
struct NoRequest<'a>(&'a Scratch);

impl<'a> Environment<'a> for NoRequest<'a> {
    fn get(&self, _: &Path) -> Result<ValueRef<'a>, Fault> {
        Err(Fault::Absent(0))
    }

    fn scratch(&self) -> &'a Scratch {
        self.0
    }
}
