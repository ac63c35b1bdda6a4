//! What the commands print for people, and their exit codes. Review changes with `cargo insta
//! review`.

use serde_json::{Value, json};

use crate::support::*;

fn initialised() -> Dir {
    let dir = Dir::empty();
    assert_eq!(dir.run("init").code, 0);
    dir
}

fn transcript(dir: &Dir, lines: &[&str]) -> String {
    let entry = |line: &&str| {
        let ran = dir.run(line);
        format!("$ sayso {line}\n{}[exit {}]\n\n", ran.said(), ran.code)
    };
    lines.iter().map(entry).collect()
}

#[test]
fn answers_and_explanations() {
    insta::assert_snapshot!(transcript(
        &initialised(),
        &[
            "check --subject ana --action edit --resource doc:plan",
            "check --subject cy --role editor --action edit --resource doc:plan --explain",
            "check --subject ana --action delete --resource doc:plan --explain",
            "check --subject ana --action edit --resource doc:price-list --json",
            "check --subject ana --action fly --resource doc --explain",
            "check --subject ana --resource doc",
            "try safety --subject ana --action edit --resource doc:price-list",
            "try documents --subject ana --action read --resource doc:plan",
            "try safty --subject ana --action read --resource doc:plan",
            "permissions --subject ben",
            "permissions --subject ana --resource doc:plan",
            "plan --subject ben --action read --resource doc --sql sqlite --json",
            "plan --subject ben --action edit --resource doc",
        ]
    ));
}

#[test]
fn mistakes_findings_failures_and_differences() {
    let dir = initialised();
    dir.run("init new");
    let edit = |name: &str, from: &str, to: &str| {
        dir.write(
            name,
            std::fs::read_to_string(dir.join(name))
                .unwrap()
                .replace(from, to),
        )
    };
    edit(
        "new/safety.yaml",
        "actions: [edit, delete]\n    resource: { type: \"*\", tags",
        "actions: [delete]\n    resource: { type: \"*\", tags",
    );
    edit("new/settings.yaml", "edition: 3", "edition: 1");
    edit(
        "new/people.yaml",
        "ben: { roles: [viewer]",
        "ben: { roles: [veiwer]",
    );
    dir.write(
        "bad/a.yaml",
        "rules:\n  - effect: denny\n    actions: [edit]\n    \
         resource: {type: doc, atrs: {locked: true}}\n",
    );
    dir.write("nembl.json", r#"{"effect": "Deny", "resource": "secrets:*", "actions": ["read"], "conditions": {"tags": {"tier": "1"}}, "assign": {"except": {"groups": ["Security"]}}}"#);
    insta::assert_snapshot!(transcript(
        &dir,
        &[
            "validate",
            "validate bad",
            "test --coverage=90",
            "test new",
            "lint new --strict",
            "diff policies new",
            "convert nembl.json",
            "init"
        ]
    ));
}

#[test]
fn init_writes_the_repositorys_example_and_never_overwrites() {
    let dir = initialised();
    assert_eq!(
        sayso::Policies::load(dir.join("policies"))
            .unwrap()
            .revision(),
        sayso::Policies::load(repository().join("policies"))
            .unwrap()
            .revision()
    );
    dir.write("mine/people.yaml", "# mine");
    assert_eq!(dir.run("init mine").code, 2);
    assert_eq!(std::fs::read_dir(dir.join("mine")).unwrap().count(), 1);
}

#[test]
fn every_line_of_a_request_file_gets_a_line_back() {
    let dir = initialised();
    let run = |input: String| run_in(dir.path(), &["check", "--requests", "-", "--json"], &input);
    let reasons = |ran: &Ran| {
        ran.stdout
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap()["reason"].clone())
            .collect::<Vec<_>>()
    };
    let answered = run(format!(
        "\u{feff}{}\r\n\r\n{}\n",
        asking("read"),
        asking("")
    ));
    assert_eq!(
        (answered.code, reasons(&answered)),
        (0, vec![json!("matched"), json!("invalid_request")])
    );
    let unreadable = run(format!(
        "{}\n{}",
        with(asking("read"), json!({ "contxt": {} })),
        asking("read")
    ));
    assert_eq!(
        (unreadable.code, reasons(&unreadable)),
        (2, vec![json!("invalid_request"), json!("matched")])
    );
    assert!(unreadable.stderr.contains("stdin:1") && unreadable.stderr.contains("contxt"));
}

#[tokio::test]
async fn a_running_sidecar_answers_as_the_directory_does() {
    let dir = initialised();
    let sidecar = Sidecar::start(&dir.join("policies"), "").await;
    dir.write("draft.yaml", DENY_EDIT);
    let commands = [
        "check --action delete --resource doc:plan --explain --context ip=10.1.2.3 --request-id 7",
        "check --action edit --resource doc --resource-attr department=5 --tag a=b",
        "try --draft draft.yaml --action edit --resource doc:plan",
        "permissions --type doc",
        "permissions --resource doc:plan",
        "plan --action edit --resource doc --sql postgres --table d --column id=doc_id",
    ];
    for command in commands {
        let [local, remote] = [String::new(), format!("--server {}", sidecar.address)]
            .map(|target| dir.run(&format!("{command} --subject ana --json {target}")));
        assert_eq!(
            (local.code, local.json()),
            (remote.code, remote.json()),
            "{command}"
        );
    }
    let status = dir
        .run(&format!("status --json --server {}", sidecar.address))
        .json();
    assert_eq!(
        status["counts"],
        dir.run("validate --json").json()["counts"]
    );
}

#[test]
fn colour_is_for_terminals_and_completions_name_the_commands() {
    let dir = initialised();
    let is_coloured = |variables: &[&str]| {
        binary()
            .current_dir(dir.path())
            .arg("validate")
            .envs(variables.iter().map(|name| (name, "1")))
            .output()
            .unwrap()
            .stdout
            .contains(&0x1b)
    };
    assert!(
        is_coloured(&["CLICOLOR_FORCE"])
            && !is_coloured(&[])
            && !is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"])
    );
    assert!(["bash", "zsh", "fish"].iter().all(|shell| {
        dir.run(&format!("completions {shell}"))
            .stdout
            .contains("permissions")
    }));
}

#[tokio::test]
async fn an_empty_variable_is_unset_and_every_command_takes_policies() {
    let dir = Dir::empty();
    dir.run("init mine");
    for command in ["validate", "lint", "test"] {
        let flagged = dir.run(&format!("{command} --policies mine"));
        let plain = dir.run(&format!("{command} mine"));
        assert_eq!((flagged.code, flagged.stdout), (0, plain.stdout));
        assert_eq!(dir.run(&format!("{command} mine --policies mine")).code, 2);
    }
    let help = dir.run("serve --help").stdout;
    let mut command = binary();
    command.envs(
        help.split("[env:")
            .skip(1)
            .map(|rest| (rest.split('=').next().unwrap().trim(), "")),
    );
    assert!(command.get_envs().count() > 25);
    assert!(
        Sidecar::launch(command, &dir.join("mine"), "")
            .await
            .allows("read")
            .await
    );
}
