//! One decision, from the index's candidates to the answer.
//!
//! Tests have three values: true, false and *unknown*, as when an attribute is missing. Unknown
//! fails closed: a permit that is unknown grants nothing, and a deny that is unknown denies.
//!
//! Say that Ana, an editor, asks to `edit` a `doc`, and does not send its `locked` attribute. The
//! policy `docs` permits editors, and denies where `resource.attrs.locked` is true.
//!
//! 1. `facts`: the request, with stored data and the clock beneath it, is what expressions read.
//! 2. `decide`: the index gives both rules as candidates, and they are split by top-level policy.
//! 3. `applicability`: `docs` has no tenant, assignment or modifier, so it applies.
//! 4. `rules`: the permit is true. The deny is unknown, which is noted in the [`Tally`].
//! 5. `policies`: `deny-overrides` combines those into the verdict `Indeterminate`.
//! 6. `decide`: the verdicts of all top-level policies are ranked, and this deny comes first.
//! 7. `conclude`: the verdict becomes a `Decision`, with its `via`, `obligations` and `message`.
//! 8. `errors`: the deny is evaluated once more, to say that `locked` was absent.
//!
//! A `rel` in a condition goes through `related`, to `local_check` (with `relationship` and `memo`)
//! or to `remote_check`.
//!
//! The steps from 2 on are methods of [`Evaluator`], which is `crate::expr`'s evaluator of
//! expressions over these [`Facts`]. Its type parameter is a tracer. With `Silent`, every call to
//! the tracer compiles to nothing, so one body of code both decides and explains.

mod applicability;
mod conclude;
mod decide;
mod errors;
mod facts;
mod local_check;
mod memo;
mod message;
mod obligations;
mod policies;
mod related;
mod relationship;
mod remote_check;
mod rules;
mod tally;
mod traced;
mod verdict;
mod via;

pub use self::errors::MAX_ERRORS;
pub use self::facts::{Evaluator, Facts, RelationChecker};
pub use self::memo::WalkMemo;
pub use self::related::{RelationQuery, entity};
pub use self::tally::Tally;
