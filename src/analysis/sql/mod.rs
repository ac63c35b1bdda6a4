//! Translating three-valued logic to SQL: a filter becomes a WHERE expression that selects exactly
//! the rows that Check would allow.
//!
//! SQL has three truth values too, but it is not unknown in the same places. Databases compare
//! across kinds, ignore letter case and round numbers, where Check says "unknown" or "false". So
//! neither SQL's NULL nor its `NOT` is trusted to stand for Check's. Instead:
//!
//! - A test is written for the outcome that is wanted (`want`). The SQL is true for just the rows
//!   where Check has that outcome. Whether it is false or NULL for the others makes no difference.
//! - A value is a list of guarded *cases*, one for each kind that it may have in a row, and a test
//!   is written for each case apart. A row that falls under no case leaves the value unknown.
//! - Wherever an index needs a looser test, the exact one stands beside it.
//!
//! INVARIANT: values are always parameters, and names are always quoted.
//!
//! # One rule, all the way through
//!
//! A rule has left the filter `resource.attrs.region == "north"`. The database is PostgreSQL, and
//! the caller says that `region` is `text`.
//!
//! 1. `filter` sets up a `Writer` (`writer`), and goes through the atoms. The one here wants this
//!    comparison true.
//! 2. `tree` walks the comparison, and asks for the cases of each argument (`value`). The literal
//!    has one, which is known.
//! 3. `mapping` says that the field is the column `"region"`, of the type that `column_type` has
//!    parsed.
//! 4. `columns` gives it two cases: text where `"region" IS NOT NULL`, and else absent. `==` is
//!    unknown of an absent value, so `tree` drops the second.
//! 5. `predicates` pairs each case of the one side with each of the other, and `comparison` sees
//!    that this pair is text against a known string.
//! 6. `text` writes `"region" = ?`, which an index can serve, and `"region" COLLATE "C" = ?`, which
//!    is exact. `dialect` knows how this database spells those.
//! 7. `expression` joins the two and the case's guard with AND, and sees that the guard is implied.
//! 8. `placeholders` numbers the parameters:
//!
//! ```text
//! ("region" = CAST($1 AS text) AND "region" COLLATE "C" = CAST($1 AS text))    ["north"]
//! ```
//!
//! Without its type, the column would have a case for each kind of JSON in step 4. In step 5 all
//! but the text would come to nothing, since `==` is unknown between two kinds.
//!
//! # The other files
//!
//! | File | What it holds |
//! |---|---|
//! | `terms` | The pieces of SQL that stand for a number, a text, a time or JSON |
//! | `functions` | Calls that give a value, as `predicates` has those that give a boolean |
//! | `number`, `arithmetic` | Comparing numbers, and computing with them |
//! | `text_functions` | Parts, length and letter case of text |
//! | `time`, `time_range`, `time_text` | Adding times, comparing them, and reading them from text |
//! | `json`, `json_rows`, `json_equality` | Paths into JSON, its items, and comparing it whole |
//! | `lists`, `list_index` | Searching lists, and doing so through PostgreSQL's indexes |
//! | `identifier`, `refusal` | Quoting a name, and saying why there is no exact SQL |

mod arithmetic;
mod column_type;
mod columns;
mod comparison;
mod dialect;
mod expression;
mod filter;
mod functions;
mod identifier;
mod json;
mod json_equality;
mod json_rows;
mod list_index;
mod lists;
mod mapping;
mod number;
mod placeholders;
mod predicates;
mod refusal;
mod terms;
mod text;
mod text_functions;
mod time;
mod time_range;
mod time_text;
mod tree;
mod value;
mod writer;

pub use self::filter::write;
