//! What the formula needs from a plan or a proof: sets of requests, and ways to make them.

use crate::engine::program::{Policy, Rule};
use crate::model::expr::Expr;

/// Something about a request that is true or false, and never unknown.
#[derive(Clone, Copy)]
pub enum Fact<'a> {
    /// The rule names the request's action and resource type.
    Covers(&'a Rule),
    /// The subject has the roles, groups and type that the rule asks for.
    SubjectFits(&'a Rule),
    /// The policy applies, as far as can be said without its modifiers.
    Applies(&'a Policy),
    /// The policy is assigned to the subject by name.
    Direct(&'a Policy),
    /// The policy belongs to a tenant of which the subject is no member.
    Outsider(&'a Policy),
}

/// A Boolean algebra of sets of requests.
pub trait Logic<'a> {
    /// A set of requests. `true` converts to all of them, and `false` to none.
    type Set: Clone + PartialEq + From<bool>;

    /// The intersection of `parts` if `all` is set, and else their union.
    fn join(&mut self, parts: Vec<Self::Set>, all: bool) -> Self::Set;

    /// The requests that are not in `set`.
    ///
    /// A plan cannot always express this. It needs more than the complement of a constant only for
    /// an unmet obligation behind a deny that may be overridden.
    fn complement(&mut self, set: &Self::Set) -> Self::Set;

    /// The requests for which `fact` is `want`.
    fn fact(&mut self, fact: Fact<'a>, want: bool) -> Self::Set;

    /// The requests for which a test of `rule` is exactly `want`, and so not unknown.
    fn evaluates_to(&mut self, rule: &'a Rule, test: &'a Expr, want: bool) -> Self::Set;

    /// The requests for which a value that `rule` computes is present and exact.
    fn is_known(&mut self, rule: &'a Rule, value: &'a Expr) -> Self::Set;

    /// The requests for which the rule's obligation at `index` is to count as unmet, whatever it
    /// is. By refusing an obligation, a proof finds out who is given it.
    fn is_refused(&mut self, _rule: &'a Rule, _index: usize) -> Self::Set {
        false.into()
    }

    /// A chance to replace a set that has grown too large.
    fn bounded(&mut self, set: Self::Set) -> Self::Set;
}
