//! Plans that once were wider or narrower than Check, or did not run.

use sayso::v1::SqlOptions;
use sayso::v1::sql_options::Dialect;
use serde_json::{Value, json};

use super::client::plans;
use super::databases;
use crate::support::*;

fn permitting(condition: &str, more: &str) -> Dir {
    Dir::new([(
        "p.yaml",
        format!(
            "rules: [{{effect: permit, actions: [read], resource: doc, condition: {condition}}}]\n\
             {more}"
        ),
    )])
}

/// The rows of `t` that the plan selects, or `None` if it is refused.
fn selected(
    dir: &Dir,
    dialect: Dialect,
    types: &[(&str, &str)],
    setup: &str,
) -> Option<Vec<usize>> {
    let column_types = types
        .iter()
        .map(|(field, kind)| (field.to_string(), kind.to_string()))
        .collect();
    let options = SqlOptions {
        dialect: dialect.into(),
        column_types,
        ..Default::default()
    };
    let request = json!({
        "subject": { "id": "ana" },
        "action": "read",
        "resource": { "type": "doc" },
        "context": { "ip": "10.0.0.1" },
    });
    let plan = plans(dir, &[request], Some(&options)).remove(0)?;
    Some(databases::select(dialect, setup, &[plan]).remove(0))
}

fn plan(dir: &Dir) -> Value {
    dir.run(
        r#"plan --policies . --subject ana --action read --type doc --context ip=10.0.0.1 --json"#,
    )
    .json()
}

#[test]
fn a_modifier_that_reads_the_resource_is_part_of_the_plan() {
    let dir = permitting(
        "true",
        "modifiers: {ip_allowlist: {attr: resource.attrs.nets, default: [0.0.0.0/0]}}",
    );
    let nets = json!({ "attr": "resource.attrs.nets" });
    assert_eq!(
        plan(&dir)["condition"],
        json!({ "or": [{ "inCidr": ["10.0.0.1", nets] }, { "not": { "exists": nets } }] })
    );
}

#[test]
fn a_stored_attribute_is_compared_with_the_id_of_its_own_row() {
    let stored = "missing: lenient\n---\n\
        resources: {'doc:a': {attrs: {root: a}}, 'doc:b': {attrs: {root: a}}}";
    let dir = permitting("{'!=': [$resource.attrs.root, $resource.id]}", stored);
    let setup = "CREATE TABLE t (n, id, root); INSERT INTO t VALUES (0, 'a', NULL), (1, 'b', \
        NULL), (2, 'c', NULL), (3, 'a', 'b')";
    assert_eq!(
        selected(&dir, Dialect::Sqlite, &[], setup),
        Some(vec![1, 2, 3])
    );
}

#[test]
fn a_field_of_a_declared_kind_must_still_be_present() {
    let deny = "---\ntypes: {doc: {attrs: {l: list, o: string}}}\n---\nmissing: lenient
rules: [{effect: deny, actions: [read], resource: doc, condition: {contains: [$resource.attrs.l, $resource.attrs.o]}}]";
    let plan = plan(&permitting("true", deny));
    let is_selected = |attrs: Value| {
        let request = with(
            asking("read"),
            json!({ "resource": { "type": "doc", "attrs": attrs } }),
        );
        check(
            &permitting(&plan["condition"].to_string(), "").load(),
            &request,
        )
        .allowed
    };
    assert_eq!(
        [json!({}), json!({ "l": [] })].map(is_selected),
        [false, true],
        "{plan}"
    );
}

#[test]
fn tests_that_have_no_plan_neither_cancel_each_other_nor_lose_their_sign() {
    let more = "---\nresources: {'doc:1': {attrs: {owner: {id: ana}}}}\n---
rules: [{effect: deny, actions: [read], resource: doc, condition: resource.attrs.owner.id == 'ben'}]";
    let dir = permitting("resource.attrs.owner.id == subject.id", more);
    let listed = dir
        .run("permissions --policies . --subject ana --json")
        .json();
    assert_eq!(
        listed["permissions"][0]["condition"],
        r#"resource.attrs.owner.id == subject.id && !(resource.attrs.owner.id == "ben")"#
    );
    let refused = dir.run("plan --policies . --subject ana --action read --type doc");
    assert!(
        refused.code == 2 && refused.stderr.contains("the stored resource `1`"),
        "{refused:?}"
    );
}

#[test]
fn a_long_chain_of_choices_stays_within_the_stack_of_sqlites_parser() {
    let arms: String = (0..20)
        .map(|n| format!("resource.attrs.x == 'q{n}' ? resource.attrs.y == 'r{n}' : "))
        .collect();
    let dir = permitting(&format!("\"{arms}false\""), "");
    let flags = "--sql sqlite --column-type x=text --column-type y=text --json";
    let plan = dir
        .run(&format!(
            "plan --policies . --subject ana --action read --type doc {flags}"
        ))
        .json();
    let sql = plan["sql"].as_str().unwrap();
    assert!(sql.starts_with(&"(".repeat(30)), "{sql}");
    let query = format!(
        "SELECT count(*) FROM (SELECT 'q19' AS x, 'r19' AS y UNION SELECT 'q19', 'r0') WHERE {sql}"
    );
    let params =
        rusqlite::params_from_iter(plan["params"].as_array().unwrap().iter().map(Value::as_str));
    assert_eq!(
        rusqlite::Connection::open_in_memory()
            .unwrap()
            .query_row(&query, params, |row| row.get(0)),
        Ok(1)
    );
}

#[test]
fn the_text_keeps_an_id_that_also_spells_a_boolean() {
    let dir = permitting(
        "true",
        "---\nrules: [{effect: deny, actions: [read], resource: {type: doc, ids: ['3', '1']}}]",
    );
    assert_eq!(
        plan(&dir)["text"],
        r#"!(resource.id in ["3", "1", "true"])"#
    );
}

#[test]
fn a_misspelt_type_is_not_taken_for_an_enum_of_numbers() {
    assert_eq!(
        selected(
            &permitting("resource.attrs.x > 1", ""),
            Dialect::Postgres,
            &[("x", "intger")],
            ""
        ),
        None
    );
}

#[test]
#[ignore = "needs MariaDB; .ci/run starts it"]
fn a_date_without_a_month_is_no_time() {
    let setup = "SET sql_mode = ''; CREATE TEMPORARY TABLE t (n int, x date); \
        INSERT INTO t VALUES (0, '2017-00-00'), (1, '2017-01-01');";
    let dir = permitting("timestamp(resource.attrs.x) < now", "");
    assert_eq!(
        selected(&dir, Dialect::Mysql, &[("x", "date")], setup),
        Some(vec![1])
    );
}

#[test]
fn a_comprehension_with_two_variables_is_printed_over_what_it_was_written_over() {
    let policy = "rules: [{effect: permit, actions: read, resource: doc, \
        condition: 'context.m.existsOne(k, v, string(k) == resource.id)'}]";
    let dir = Dir::new([("p.yaml", policy)]);
    for (value, printed) in [
        (r#"{"a":true}"#, r#"{"a": true}.exists_one(k, v,"#),
        (r#"["x"]"#, r#"["x"].exists_one(k, v,"#),
    ] {
        let ran = dir.run(&format!(
            "plan --policies . --subject u --action read --type doc --context 'm={value}'"
        ));
        assert!(ran.stdout.contains(printed), "{ran:?}");
    }
}
