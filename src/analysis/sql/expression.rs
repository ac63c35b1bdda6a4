//! Boolean SQL that folds its constants and brackets itself.

/// SQLite refuses a chain of a thousand terms, so long ones are bracketed in runs.
const RUN: usize = 100;
const SHALLOW: isize = 6;
const NOT_NULL: &str = " IS NOT NULL";

/// It selects a row by being true. False and NULL are alike.
#[derive(Clone, PartialEq, Eq)]
pub enum Expression {
    Constant(bool),
    Test(String),
    /// `AND` if the flag is set, and else `OR`.
    Chain(bool, Vec<String>),
}

impl From<bool> for Expression {
    fn from(holds: bool) -> Self {
        Self::Constant(holds)
    }
}

impl From<String> for Expression {
    fn from(test: String) -> Self {
        Self::Test(test)
    }
}

impl Expression {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    pub fn join(parts: impl IntoIterator<Item = Self>, all: bool) -> Self {
        let mut parts: Vec<Self> = parts
            .into_iter()
            .filter(|part| *part != all.into())
            .collect();
        if parts.contains(&(!all).into()) {
            return (!all).into();
        }
        parts.dedup();
        if parts.len() < 2 {
            return parts.pop().unwrap_or(all.into());
        }
        let terms = parts.into_iter().flat_map(|part| match part {
            Self::Chain(inner, terms) if inner == all => terms,
            other => vec![other.into_text()],
        });
        let mut terms: Vec<String> = terms.collect();
        if terms.len() <= RUN {
            terms = without_repeats(&terms, all);
        }
        if terms.len() == 1 {
            Self::Test(terms.remove(0))
        } else {
            Self::Chain(all, terms)
        }
    }

    /// Selects every row that this one does not.
    pub fn not_true(self) -> Self {
        match self {
            Self::Constant(holds) => (!holds).into(),
            Self::Test(test) if test.starts_with("EXISTS (") => format!("NOT {test}").into(),
            Self::Test(test) => format!("({test}) IS NOT TRUE").into(),
            chain => format!("{} IS NOT TRUE", chain.into_text()).into(),
        }
    }

    pub fn is_never(&self) -> bool {
        *self == Self::Constant(false)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Test(test) => test.len(),
            Self::Chain(_, terms) => terms.iter().map(String::len).sum(),
        }
    }

    /// Safe to put beside `AND` or `OR`.
    pub fn into_text(self) -> String {
        match self {
            Self::Constant(holds) => if holds { "1 = 1" } else { "1 = 0" }.to_owned(),
            Self::Test(test) => test,
            Self::Chain(all, terms) if terms.len() > RUN => Self::Chain(
                all,
                terms
                    .chunks(RUN)
                    .map(|run| Self::Chain(all, run.to_vec()).into_text())
                    .collect(),
            )
            .into_text(),
            Self::Chain(all, mut terms) => {
                // SQLite's parser has a small stack, and a term takes least of it when it comes first.
                let deepest = terms
                    .iter()
                    .map(|term| depth(term))
                    .zip(0..)
                    .max()
                    .filter(|(depth, _)| *depth > SHALLOW);
                terms[..=deepest.map_or(0, |(_, place)| place)].rotate_right(1);
                format!("({})", terms.join(if all { " AND " } else { " OR " }))
            }
        }
    }
}

/// How many brackets stand inside one another.
pub fn depth(sql: &str) -> isize {
    let step = |depth: &mut isize, byte| {
        *depth += isize::from(byte == b'(') - isize::from(byte == b')');
        Some(*depth)
    };
    sql.bytes().scan(0, step).max().unwrap_or(0)
}

/// In a conjunction, `a IS NOT NULL` also goes without saying beside a comparison of `a`.
fn without_repeats(terms: &[String], all: bool) -> Vec<String> {
    let compares = |column: &str, term: &String| {
        let signs = [
            " = ",
            " <",
            " >",
            " IN (",
            " NOT IN (",
            " BETWEEN ",
            " @> ",
            " && ",
        ];
        term.strip_prefix(column)
            .is_some_and(|rest| signs.iter().any(|sign| rest.starts_with(sign)))
    };
    let is_implied = |term: &String| {
        all && term
            .strip_suffix(NOT_NULL)
            .is_some_and(|column| terms.iter().any(|other| compares(column, other)))
    };
    let kept = terms
        .iter()
        .enumerate()
        .filter(|(place, term)| !terms[..*place].contains(term) && !is_implied(term));
    kept.map(|(_, term)| term.clone()).collect()
}
