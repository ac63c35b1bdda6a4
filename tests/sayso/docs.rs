//! Every example in the README and the manual is loaded, and every transcript is run.
//!
//! A page's `yaml`, `json` and `fga` blocks together make a policy directory; a block's first line
//! may name its file in a comment. A page without any uses the repository's own. In a transcript,
//! `…` stands for any text. A `diff` block edits one line of a copy of those. A block labelled
//! `LANGUAGE from PATH` is a part of that file, and if the file is in a folder `policies`, the page
//! uses that folder.

use std::path::{Path, PathBuf};

use crate::support::*;

fn pages() -> Vec<PathBuf> {
    let manual = repository()
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    manual
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain(["README.md", "examples/README.md"].map(|name| repository().join(name)))
        .collect()
}

/// Each fenced block's label and text.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("\n```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap())
        .collect()
}

/// Whether the text is the pattern, in which `…` stands for anything.
fn fits(pattern: &str, text: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('…') else {
        return pattern == text;
    };
    text.strip_prefix(head).is_some_and(|text| {
        (0..=text.len())
            .filter_map(|at| text.get(at..))
            .any(|tail| fits(rest, tail))
    })
}

/// Runs each `$ ` line of a `console` block, and compares what it prints with the lines below it. A
/// command that names one of sayso's default ports gets a sidecar.
async fn run_transcript(page: &Path, directory: &Path, transcript: &str) {
    let flags = "--http 127.0.0.1:0";
    for entry in format!("\n{}", transcript.replace("\\\n", " "))
        .split("\n$ ")
        .skip(1)
    {
        let (command, wanted) = entry.split_once('\n').unwrap_or((entry, ""));
        let sidecar = if command.contains("127.0.0.1:747") {
            Some(Sidecar::start(&directory.join("policies"), flags).await)
        } else {
            None
        };
        let command = sidecar.as_ref().map_or(command.to_owned(), |sidecar| {
            command.replace("127.0.0.1:7470", &sidecar.address)
        });
        let words = shlex::split(&command.replace("cargo run -q --", "sayso")).unwrap();
        let said = match (words[0].as_str(), &sidecar) {
            ("sayso", _) => run_in(directory, &words[1..], "").said(),
            ("curl", Some(sidecar)) => {
                let path = words
                    .iter()
                    .find_map(|word| word.strip_prefix("http://127.0.0.1:7471"))
                    .unwrap();
                send(
                    &sidecar.address_of("serving HTTP"),
                    &format!("POST {path}"),
                    &[],
                    words.last().unwrap(),
                )
                .body
            }
            _ => panic!("{page:?} has a transcript that cannot be run: {command}"),
        };
        assert!(
            fits(wanted.trim_end(), said.trim_end()),
            "{page:?}: {command}\n{said}"
        );
    }
}

/// The file that a block's first line names in a comment, if it does.
fn file_name(block: &str) -> Option<&str> {
    let comment = block.lines().next().unwrap().strip_prefix(['#', '/'])?;
    let name = comment.trim_start_matches(['/', ' ']);
    (!name.contains(' ')).then_some(name)
}

/// Checks each example of the page, and writes those that are policy files to `policies` in `dir`.
/// Returns how many examples there are.
fn write_examples(path: &Path, page: &str, dir: &Dir, validator: &jsonschema::Validator) -> usize {
    let mut examples = 0;
    for (number, (label, text)) in blocks(page).into_iter().enumerate() {
        match label {
            "yaml" | "json" | "jsonc" | "fga" => {
                let name = file_name(text).map_or(format!("{number}.{label}"), str::to_owned);
                dir.write(&format!("policies/{name}"), text);
            }
            "json request" => drop(sayso::Request::from_json(text).unwrap()),
            "yaml other" | "json other" => assert!(yaml(text).is_object()),
            _ if let Some(file) = quoted_file(label) => {
                assert!(
                    std::fs::read_to_string(&file).unwrap().contains(text),
                    "{path:?}: {file:?} lacks\n{text}"
                );
                continue;
            }
            "console" | "sh" | "text" | "python" | "ts" | "rust" | "sql" => continue,
            _ if label.starts_with("diff ") => continue,
            other => panic!("{path:?} has a block labelled {other:?}"),
        }
        if label == "yaml" {
            for document in text.split("\n---\n") {
                assert!(
                    validator.is_valid(&yaml(document)),
                    "{path:?}: the schema refuses\n{text}"
                );
            }
        }
        examples += 1;
    }
    examples
}

/// The file of a label `LANGUAGE from PATH`.
fn quoted_file(label: &str) -> Option<PathBuf> {
    let (_, file) = label.split_once(" from ")?;
    Some(repository().join(file))
}

/// Copies the policies that the page's `diff` blocks edit: the last folder `policies` that it
/// quotes, or else the repository's own.
fn copy_edited_policies(page: &str, dir: &Dir) {
    let mut source = repository().join("policies");
    for (label, _) in blocks(page) {
        if let Some(file) = quoted_file(label)
            && let Some(folder) = file.parent()
            && folder.ends_with("policies")
        {
            source = folder.to_owned();
        }
    }
    for file in source.read_dir().unwrap().flatten() {
        let name = format!("policies/{}", file.file_name().display());
        dir.write(&name, std::fs::read(file.path()).unwrap());
    }
}

#[tokio::test]
async fn examples_load_and_transcripts_are_true() {
    let validator = crate::tools::validator();
    let mut examples = 0;
    for path in pages() {
        let page = std::fs::read_to_string(&path).unwrap();
        let dir = Dir::empty();
        examples += write_examples(&path, &page, &dir, &validator);
        if page.contains("\n```diff ") {
            copy_edited_policies(&page, &dir);
        }
        let directory = if dir.join("policies").exists() {
            dir.path()
        } else {
            repository()
        };
        let validated = run_in(directory, &["validate"], "");
        assert_eq!(validated.code, 0, "{path:?}: {}", validated.said());
        for (label, text) in blocks(&page) {
            if let Some(name) = label
                .strip_prefix("diff ")
                .map(|name| format!("policies/{name}"))
            {
                let (old, new) = text[1..].split_once("\n+").unwrap();
                let before = std::fs::read_to_string(dir.join(&name)).unwrap();
                assert!(before.contains(old), "{path:?}: {old}");
                dir.write(&name, before.replace(old, new));
            } else if label == "console" {
                run_transcript(&path, directory, text).await;
            }
        }
    }
    assert!(examples > 15, "{examples}");
}

#[test]
fn links_lead_somewhere() {
    for path in pages() {
        let page = std::fs::read_to_string(&path).unwrap();
        for target in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.starts_with("http"))
        {
            assert!(
                path.with_file_name(target).exists(),
                "{path:?} links to {target}"
            );
        }
    }
}

#[tokio::test]
async fn every_flag_and_metric_is_in_the_manual_and_every_flag_has_its_variable() {
    let manual = std::fs::read_to_string(repository().join("docs/operating.md")).unwrap();
    let help = Dir::empty().run("serve --help").stdout;
    let flags: Vec<&str> = help
        .lines()
        .filter_map(|line| line.strip_prefix("      --")?.split(' ').next())
        .collect();
    assert!(flags.len() > 30, "{help}");
    for flag in flags {
        assert!(
            manual.contains(&format!("`--{flag}")),
            "--{flag} is not in the manual"
        );
        assert!(
            help.contains(&format!("SAYSO_{}=", flag.to_uppercase().replace('-', "_"))),
            "--{flag} has no variable"
        );
    }
    let metrics = Sidecar::start(&repository().join("policies"), "--metrics 127.0.0.1:0")
        .await
        .metrics();
    for name in metrics
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next())
    {
        assert!(
            ["`", "{", "_total"]
                .iter()
                .any(|end| manual.contains(&format!("`{name}{end}"))),
            "{name} is not in the manual"
        );
    }
}

#[test]
fn the_map_of_the_code_names_only_files_that_exist() {
    let map = std::fs::read_to_string(repository().join("docs/contributing.md")).unwrap();
    let quoted = map.split('`').skip(1).step_by(2);
    let files: Vec<&str> = quoted
        .filter(|text| text.contains('/') && text.ends_with(".rs"))
        .collect();
    assert!(files.len() > 40, "{files:?}");
    for file in files {
        let exists = ["src", "."]
            .iter()
            .any(|folder| repository().join(folder).join(file).is_file());
        assert!(exists, "{file}");
    }
}
