//! What a caller says about its columns and placeholders.

use serde_json::json;

use crate::support::*;

const POLICY: &str = "rules: [{effect: permit, actions: [read], resource: doc, \
    condition: \"resource.attrs.n % 2 == 1 && resource.id == '7'\"}]";
const PLAN: &str =
    "plan --policies . --subject ana --action read --resource doc --json --column-type n=integer";

#[test]
fn placeholders_may_have_names_or_start_at_a_number() {
    let dir = Dir::new([("p.yaml", POLICY)]);
    let plan = |first: &str| {
        dir.run(&format!(
            "{PLAN} --column-type id=text --sql sqlite --first-placeholder {first}"
        ))
        .json()
    };
    let numbered = plan("?3");
    let named = plan(":p1");
    let percent = plan("%s");
    let sql = numbered["sql"].as_str().unwrap();
    assert!(sql.contains("?3") && !sql.contains("?2"), "{sql}");
    assert!(
        percent["sql"].as_str().unwrap().contains(" %% "),
        "{percent}"
    );

    let database = rusqlite::Connection::open_in_memory().unwrap();
    let rows = "SELECT 3 AS n, '7' AS id UNION ALL SELECT 4, '7' UNION ALL SELECT 3, '8'";
    let mut query = database
        .prepare(&format!(
            "SELECT count(*) FROM ({rows}) WHERE {}",
            named["sql"].as_str().unwrap()
        ))
        .unwrap();
    for (name, value) in named["named_params"].as_object().unwrap() {
        let value = value.as_str().map_or_else(
            || rusqlite::types::Value::from(value.as_f64()),
            |text| text.to_owned().into(),
        );
        query
            .raw_bind_parameter(
                query.parameter_index(&format!(":{name}")).unwrap().unwrap(),
                value,
            )
            .unwrap();
    }
    assert_eq!(
        query
            .raw_query()
            .next()
            .unwrap()
            .unwrap()
            .get::<_, u32>(0)
            .unwrap(),
        1
    );
    assert_eq!(numbered["named_params"], json!(null));
}

#[test]
fn a_type_or_a_placeholder_that_is_none_is_refused() {
    let dir = Dir::new([("p.yaml", POLICY)]);
    let flags = [
        "--sql postgres --column-type id=text);DROP",
        "--sql postgres --column-type id=mood;--",
        "--sql postgres --column-type id=numeric(1)--",
        "--sql postgres --column-type id=bytea",
        "--sql mysql --column-type id=mood",
        "--sql postgres --first-placeholder $0",
        "--sql postgres --first-placeholder :p;1",
    ];
    for flags in flags {
        let ran = dir.run(&format!("{PLAN} {flags}"));
        assert!(
            ran.code == 2 && ran.stdout.is_empty() && ran.stderr.contains(" is no"),
            "{flags}: {ran:?}"
        );
    }
}
