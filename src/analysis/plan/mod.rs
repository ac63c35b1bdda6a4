//! Partial evaluation: the rules are run with everything known but the resource, and what is left
//! of them is a [`Filter`](crate::model::answer::Filter) that selects exactly the resources that
//! Check would allow. `analysis::permissions` uses the `Planner` too, and may leave the action or
//! the type open as well.
//!
//! # Terms
//!
//! - An expression is *open* if its value may differ from one resource to the next. Any other is
//!   *known*, and goes to the ordinary evaluator.
//! - A *field* is the resource's id, one of its attributes or one of its tags. A *row* is a
//!   resource as the caller's database holds it.
//! - A *residual* is what is left of an expression once its known parts are put in.
//! - A test is true, false or unknown, so "not true" is more than "false". Most functions here take
//!   `want`, and give the rows for which a test is *exactly* that. `!` only turns `want` round.
//!
//! # One rule, all the way through
//!
//! Ana, whose `limit` is 500, asks which orders she may approve. One rule permits it:
//!
//! ```text
//! subject.attrs.limit > 0 && !(resource.attrs.total > subject.attrs.limit)
//! ```
//!
//! 1. `selection` takes the call, and sets up a `Planner` (`planner`) with the resource open.
//! 2. `combine` gets the candidates from the index, and has `analysis::formula` combine them. For a
//!    permit, that asks where the condition is true. Where the formula needs all the rows that a
//!    filter does *not* select, `combine` makes its complement, which not every atom has.
//! 3. `conditions` takes `&&` and `!` apart. `subject.attrs.limit > 0` is known and true, so it
//!    drops out. That leaves the rows where `resource.attrs.total > subject.attrs.limit` is false.
//! 4. `Planner::leaf`, in `cases`, takes such a test through steps 4 to 7. `fields` finds that it
//!    reads one field, `total`.
//! 5. `presence` tries the test for a row that has `total`, and for one that lacks it. Such a row
//!    takes `total` from the stored resource with its id, so each of those is tried too.
//! 6. `cases` works the test out for each. With the field, the residual is
//!    `resource.attrs.total > 500`. Without it the test is unknown, which selects nothing.
//! 7. `predicates` makes an atom of the residual: this comparison, wanted false.
//! 8. `simplify` drops the parts of the whole filter that its other parts settle. Here are none.
//! 9. The filter is printed. `text` gives `resource.attrs.total <= 500`, `json_form` gives
//!    `{"<=": [{"attr": "resource.attrs.total"}, 500]}`, and `analysis::sql` a WHERE expression.
//!    The text is a summary for people: it leaves some tests out, and is cut short if it is long.
//!
//! Had Ana no `limit`, the plan would be `never`, and `errors` would name that attribute.
//!
//! # The other files
//!
//! | File | What it handles |
//! |---|---|
//! | `calls` | The cases of a call, a list or a map, from those of its arguments (step 6) |
//! | `lookup` | A field that is the key into a known map (step 6) |
//! | `substitute` | What has no cases, such as a comprehension over a field (step 6) |
//! | `related` | A `rel`, which becomes the list of ids for which it holds (in place of 4 to 7) |
//! | `patterns` | A rule's patterns on attributes (step 7) |
//! | `spelling` | A residual that is no simple comparison, and stays CEL (step 7) |
//!
//! INVARIANT: a plan is exact or it is refused. A test that cannot be expressed, or that passes a
//! limit, becomes an *opaque* atom that says why. If one is left in the end, the call fails.

mod calls;
mod cases;
mod combine;
mod conditions;
mod errors;
mod fields;
mod json_form;
mod lookup;
mod patterns;
mod planner;
mod predicates;
mod presence;
mod related;
mod selection;
mod simplify;
mod spelling;
mod substitute;
mod text;

pub use self::lookup::lookup_cases;
pub use self::planner::{Planner, RelMode, RelationSource};
pub use self::predicates::scalar_spelt_by;
#[cfg(feature = "unstable-internals")]
pub use self::selection::filter;
pub use self::selection::{plan, plan_without_token};
pub use self::text::describe;
