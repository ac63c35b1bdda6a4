//! Boolean SQL that folds its constants, drops its repeats and brackets itself.

use crate::model::answer::Connective;

/// SQLite refuses a chain of a thousand terms, so long ones are bracketed in runs of this many.
const TERMS_PER_RUN: usize = 100;
/// A term with no more nested brackets than this is left where it stands in its chain.
const SHALLOW_DEPTH: isize = 6;
/// What may follow a column in a test that is never true of NULL.
const COMPARISON_SIGNS: [&str; 8] = [
    " = ",
    " <",
    " >",
    " IN (",
    " NOT IN (",
    " BETWEEN ",
    " @> ",
    " && ",
];

/// A set of rows, as SQL that is true for them. False and NULL are alike.
#[derive(Clone, PartialEq, Eq)]
pub enum Expression {
    Constant(bool),
    /// SQL that is safe to put beside `AND` or `OR`.
    Test(String),
    /// Two or more such tests, joined.
    Chain(Connective, Vec<String>),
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
        Self::join(Connective::And, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Connective::Or, parts)
    }

    /// Joins parts that may each fail, and gives the first failure if there is one.
    pub fn try_join<E>(
        connective: Connective,
        parts: impl IntoIterator<Item = Result<Self, E>>,
    ) -> Result<Self, E> {
        let parts: Vec<Self> = parts.into_iter().collect::<Result<_, E>>()?;
        Ok(Self::join(connective, parts))
    }

    /// Joins the parts into one flat chain without constants.
    pub fn join(connective: Connective, parts: impl IntoIterator<Item = Self>) -> Self {
        let neutral = Self::Constant(connective.identity());
        let decisive = Self::Constant(!connective.identity());
        let mut parts: Vec<Self> = parts.into_iter().filter(|part| *part != neutral).collect();
        if parts.contains(&decisive) {
            return decisive;
        }
        parts.dedup();
        if parts.len() < 2 {
            return parts.pop().unwrap_or(neutral);
        }

        let mut terms = Vec::new();
        for part in parts {
            match part {
                Self::Chain(inner, inner_terms) if inner == connective => terms.extend(inner_terms),
                other => terms.push(other.into_text()),
            }
        }
        // This compares each term with all the others, so it is only for a short chain.
        if terms.len() <= TERMS_PER_RUN {
            terms = without_redundant(&terms, connective);
        }
        if terms.len() == 1 {
            Self::Test(terms.remove(0))
        } else {
            Self::Chain(connective, terms)
        }
    }

    /// Selects every row that this one does not, including those for which it is NULL.
    pub fn not_true(self) -> Self {
        match self {
            Self::Constant(holds) => Self::Constant(!holds),
            // EXISTS is never NULL.
            Self::Test(test) if test.starts_with("EXISTS (") => format!("NOT {test}").into(),
            Self::Test(test) => format!("({test}) IS NOT TRUE").into(),
            Self::Chain(..) => format!("{} IS NOT TRUE", self.into_text()).into(),
        }
    }

    pub fn is_never(&self) -> bool {
        *self == Self::Constant(false)
    }

    /// About how long its SQL is.
    pub fn len(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Test(test) => test.len(),
            Self::Chain(_, terms) => terms.iter().map(String::len).sum(),
        }
    }

    /// As SQL that is safe to put beside `AND` or `OR`.
    pub fn into_text(self) -> String {
        match self {
            Self::Constant(true) => "1 = 1".to_owned(),
            Self::Constant(false) => "1 = 0".to_owned(),
            Self::Test(test) => test,
            Self::Chain(connective, terms) => chain_text(connective, terms),
        }
    }
}

fn chain_text(connective: Connective, mut terms: Vec<String>) -> String {
    if terms.len() > TERMS_PER_RUN {
        let runs = terms
            .chunks(TERMS_PER_RUN)
            .map(|run| chain_text(connective, run.to_vec()));
        return chain_text(connective, runs.collect());
    }
    // SQLite's parser has a small stack, and a term takes least of it when it comes first.
    let depths = terms.iter().map(|term| depth(term));
    if let Some((greatest, index)) = depths.zip(0..).max()
        && greatest > SHALLOW_DEPTH
    {
        terms[..=index].rotate_right(1);
    }
    let word = match connective {
        Connective::And => " AND ",
        Connective::Or => " OR ",
    };
    format!("({})", terms.join(word))
}

/// How many brackets stand inside one another.
pub fn depth(sql: &str) -> isize {
    let mut open = 0;
    let mut deepest = 0;
    for byte in sql.bytes() {
        match byte {
            b'(' => open += 1,
            b')' => open -= 1,
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}

/// The terms without repeats. In a conjunction, `a IS NOT NULL` also goes without saying beside a
/// comparison of `a`.
fn without_redundant(terms: &[String], connective: Connective) -> Vec<String> {
    let is_implied = |term: &str| match (connective, term.strip_suffix(" IS NOT NULL")) {
        (Connective::And, Some(column)) => terms.iter().any(|other| compares(other, column)),
        _ => false,
    };
    let mut kept = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        if !terms[..index].contains(term) && !is_implied(term) {
            kept.push(term.clone());
        }
    }
    kept
}

fn compares(term: &str, column: &str) -> bool {
    term.strip_prefix(column)
        .is_some_and(|rest| COMPARISON_SIGNS.iter().any(|sign| rest.starts_with(sign)))
}
