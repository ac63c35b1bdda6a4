//! Printing an expression and reading it again gives the same tree.
//!
//! Messages and explanations show expressions, so the printer must know the precedence and the
//! escapes that the parser does.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::model::expr::Expr;
use crate::read::entry::read_expression;

/// Expressions that have no parts to fill in.
const LEAVES: &[&str] = &[
    "1",
    "-2",
    "0x1F",
    "2.0",
    "-0.5",
    "1e21",
    "true",
    "null",
    "now",
    "'a\\'\\n\\u00e9\"'",
    "r'\\d'",
    "subject.id",
    "tenant",
    "context",
    "resource.attrs.a",
    "resource.attrs['a b'].c",
    "resource.attrs.a['length']",
    "resource.tags.env",
    "subject.attrs.?a.b.orValue(1)",
    "vars.x",
    "defs.d",
    "defs['a-b']",
    "has(context.a)",
    "has(context.a.b)",
    "has(tenant)",
    "context.?a.hasValue()",
    "rel('owner')",
    "[]",
    "{}",
];
/// Expressions in which `A`, `B` and `C` stand for parts.
const FORMS: &[&str] = &[
    "(A)",
    "!A",
    "-A",
    "- -A",
    "A && B",
    "A || B",
    "A && B || C",
    "A || (B || C)",
    "A ? B : C",
    "A == B",
    "A != null",
    "null == A",
    "A < B",
    "A in B",
    "A + B",
    "A - B",
    "A - (B - C)",
    "A * B",
    "A / B % C",
    "(A + B) * C",
    "[A, B]",
    "{A: B, 'k': C}",
    "(A).key",
    "(A)[B]",
    "(A).?key.orValue(B)",
    "(A)[?B].more.hasValue()",
    "context.?a[B].orValue(C)",
    "has((A).key)",
    "has((A)[B])",
    "size(A)",
    "(A).size()",
    "(A).matches('^a\\\\d')",
    "matches(A, B)",
    "(A).replace(B, C)",
    "sets.contains(A, B)",
    "timestamp(A)",
    "(A).getHours(B)",
    "(A).all(x, B == x)",
    "(A).map(x, x.a, (B).exists(y, y > x))",
    "rel('member', 'team', A)",
    "cidr(A).containsIP(B)",
];

/// Forms inside one another, up to four deep. Not all of them parse.
fn source() -> impl Strategy<Value = String> {
    let leaf = select(LEAVES).prop_map(str::to_owned);
    leaf.prop_recursive(4, 40, 3, |part| {
        let parts = [part.clone(), part.clone(), part];
        (select(FORMS), parts).prop_map(|(form, parts)| filled_in(form, &parts))
    })
}

fn filled_in(form: &str, parts: &[String; 3]) -> String {
    let mut source = String::new();
    for c in form.chars() {
        match "ABC".find(c) {
            Some(index) => source += &parts[index],
            None => source.push(c),
        }
    }
    source
}

fn parse(text: &str) -> Option<Expr> {
    let (_, body) = read_expression(text).data.defs.pop()?;
    Some(body)
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 5000,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        max_global_rejects: 2500,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn printing_and_parsing_again_gives_the_same_tree(source in source()) {
        let Some(tree) = parse(&source) else {
            return Err(TestCaseError::reject("no expression"));
        };
        let printed = format!("{tree:#}");
        prop_assert!(parse(&printed) == Some(tree), "{source} was printed as {printed}");
    }
}
