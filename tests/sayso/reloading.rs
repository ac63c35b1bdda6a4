//! The real binary, while its directory changes in the ways that real ones do.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::*;

/// Points a symbolic link elsewhere in one step.
fn retarget(link: &Path, target: &str) {
    symlink(target, link.with_file_name("..tmp")).unwrap();
    fs::rename(link.with_file_name("..tmp"), link).unwrap();
}

/// Two files that permit and deny the same action, so that any mix of two generations allows one.
fn generation(number: usize) -> [(&'static str, String); 2] {
    let rule = |effect| {
        format!(
            "{{id: {effect}-{number}, rules: [{{effect: {effect}, actions: [a{}], \
             resource: doc}}]}}",
            number % 2
        )
    };
    [("deny.yaml", rule("deny")), ("permit.yaml", rule("permit"))]
}

/// In kubelet's order: write, switch `..data`, link what is new, remove the old.
fn project(volume: &Dir, number: usize, files: &[(&str, String)]) {
    for (name, text) in files {
        volume.write(&format!("..{number}/{name}"), text);
    }
    retarget(&volume.join("..data"), &format!("..{number}"));
    for (name, _) in files
        .iter()
        .filter(|(name, _)| !volume.join(name).is_symlink())
    {
        symlink(format!("..data/{name}"), volume.join(name)).unwrap();
    }
    let _ = fs::remove_dir_all(volume.join(&format!("..{}", number.wrapping_sub(1))));
}

/// Keeps asking for `actions` in batches, all of which must be denied and come from one revision.
struct Callers {
    is_done: Arc<AtomicBool>,
    /// Each ends with the number of calls that it made.
    tasks: Vec<tokio::task::JoinHandle<usize>>,
}

impl Callers {
    fn start(sidecar: &Sidecar, count: usize, actions: &[&str]) -> Self {
        let is_done = Arc::new(AtomicBool::new(false));
        let request = batch(
            &json!({}),
            &actions
                .repeat(4)
                .into_iter()
                .map(asking)
                .collect::<Vec<_>>(),
        );
        let caller = |_| {
            let mut client = Client::new(connect(&sidecar.address));
            let is_done = is_done.clone();
            let request = request.clone();
            tokio::spawn(async move {
                let mut calls = 0;
                while calls == 0 || !is_done.load(Relaxed) {
                    let answered = client
                        .batch_check(request.clone())
                        .await
                        .unwrap()
                        .into_inner();
                    assert!(
                        answered
                            .results
                            .iter()
                            .all(|result| !result.allowed && result.revision == answered.revision),
                        "{answered:?}"
                    );
                    let mut deciders: Vec<&str> = answered
                        .results
                        .iter()
                        .map(|result| result.policy_id.as_str())
                        .filter(|id| !id.is_empty())
                        .collect();
                    deciders.dedup();
                    assert_eq!(deciders.len(), 1, "{answered:?}");
                    calls += 1;
                }
                calls
            })
        };
        let tasks = (0..count).map(caller).collect();
        Self { is_done, tasks }
    }

    async fn finish(self) -> usize {
        self.is_done.store(true, Relaxed);
        futures_util::future::try_join_all(self.tasks)
            .await
            .unwrap()
            .iter()
            .sum()
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn callers_run_through_200_configmap_swaps_and_never_see_two_generations() {
    let volume = Dir::empty();
    project(&volume, 0, &generation(0));
    let sidecar = Sidecar::start(volume.path(), "").await;
    assert_eq!(sidecar.status().await.counts.unwrap().files, 2);
    let callers = Callers::start(&sidecar, 3, &["a0", "a1"]);
    for number in 1..=200 {
        project(&volume, number, &generation(number));
        sidecar.catches_up(volume.path()).await;
    }
    // And as fast as they can be written.
    for number in 201..600 {
        project(&volume, number, &generation(number));
    }
    sidecar.catches_up(volume.path()).await;
    assert!(callers.finish().await > 200);
    assert_eq!(sidecar.logged("rejected"), [] as [serde_json::Value; 0]);
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "a soak of about two minutes; .ci/run runs it"]
async fn soak_32_callers_through_1000_reloads_of_which_one_in_ten_is_broken() {
    let volume = Dir::empty();
    let bulk = |number| {
        (0..100)
            .map(|n| {
                format!(
                    "  - {{effect: permit, actions: [x{number}], resource: t{n}, \
                roles: [r{number}-{n}]}}\n"
                )
            })
            .collect::<String>()
    };
    let files = |number, bulk: String| {
        [
            &generation(number)[..],
            &[("bulk.yaml", format!("rules:\n{bulk}"))],
        ]
        .concat()
    };
    project(&volume, 0, &files(0, bulk(0)));
    let sidecar = Sidecar::start(volume.path(), "--metrics 127.0.0.1:0").await;
    let resident_kib = || sidecar.memory_kib("RssAnon");
    let callers = Callers::start(&sidecar, 32, &["a0", "a1"]);
    let mut resident = Vec::new();
    for number in 1..=1000 {
        if number % 10 == 5 {
            project(
                &volume,
                number,
                &files(number, "  - {effect: oops".to_owned()),
            );
            eventually("it is rejected", async || {
                !sidecar.status().await.errors.is_empty()
            })
            .await;
        } else {
            project(&volume, number, &files(number, bulk(number)));
            sidecar.catches_up(volume.path()).await;
        }
        if number % 100 == 0 {
            resident.push(resident_kib());
        }
    }
    println!(
        "{} batches; KiB resident after each hundred reloads: {resident:?}",
        callers.finish().await
    );
    assert_eq!(
        [r#"{result="accepted"}"#, r#"{result="rejected"}"#]
            .map(|label| sidecar.metric(&format!("sayso_reloads_total{label}"))),
        [900.0, 100.0]
    );
    assert!(
        resident[9] < resident[3] + 2048,
        "memory keeps growing: {resident:?}"
    );
}

#[tokio::test]
async fn git_sync_retargets_a_link_above_the_root() {
    let repository = Dir::new([
        (".worktrees/a/policies/all.yaml", ALLOW_ALL),
        (".worktrees/b/policies/all.yaml", ALLOW_ALL),
        (".worktrees/b/policies/lock.yaml", DENY_EDIT),
    ]);
    retarget(&repository.join("current"), ".worktrees/a");
    let sidecar = Sidecar::start(&repository.join("current/policies"), "").await;
    for (target, allowed) in [("b", false), ("a", true), ("b", false)] {
        retarget(&repository.join("current"), &format!(".worktrees/{target}"));
        eventually("the link is followed", async || {
            sidecar.allows("edit").await == allowed
        })
        .await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_editors_save_never_lets_a_denied_request_through() {
    let dir = Dir::new([("all.yaml", ALLOW_ALL), ("lock.yaml", DENY_EDIT)]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    let callers = Callers::start(&sidecar, 2, &["edit"]);
    let lock = dir.join("lock.yaml");
    for round in 0..6 {
        if round % 2 == 0 {
            fs::rename(&lock, dir.join("lock.yaml~")).unwrap();
            // The editor's own pause: long enough for two looks, and well short of the 250 ms.
            std::thread::sleep(Duration::from_millis(70));
        } else {
            fs::File::create(&lock).unwrap();
            eventually("the empty file is seen", async || {
                !sidecar.status().await.errors.is_empty()
            })
            .await;
        }
        fs::write(&lock, format!("# save {round}\n{DENY_EDIT}")).unwrap();
        sidecar.catches_up(dir.path()).await;
    }
    callers.finish().await;
    fs::remove_file(&lock).unwrap();
    eventually("a real removal is believed", async || {
        sidecar.allows("edit").await
    })
    .await;
}

#[tokio::test]
async fn a_broken_file_keeps_the_last_good_snapshot_and_is_logged_once() {
    let dir = Dir::new([("all.yaml", ALLOW_ALL), ("lock.yaml", DENY_EDIT)]);
    let sidecar = Sidecar::start(dir.path(), "--metrics 127.0.0.1:0 --poll-interval 10ms").await;
    let good = sidecar.status().await.revision;
    dir.write(
        "lock.yaml",
        "rules:\n  - {efect: deny, actions: edit, resource: doc}\n",
    );
    eventually("many scans have passed", async || {
        sidecar.metric("sayso_directory_rejected") == 1.0
            && sidecar.metric("sayso_last_good_scan_age_seconds") > 0.3
    })
    .await;
    let status = sidecar.status().await;
    assert_eq!(
        (
            status.revision,
            status.errors[0].line,
            status.errors[0].hint.as_str()
        ),
        (good, 2, "did you mean `effect`?")
    );
    assert!(!sidecar.allows("edit").await && sidecar.allows("read").await);
    eventually("it is logged", async || {
        !sidecar.logged("reload rejected").is_empty()
    })
    .await;
    assert_eq!(
        (
            sidecar.logged("reload rejected").len(),
            sidecar.metric(r#"sayso_reloads_total{result="rejected"}"#)
        ),
        (1, 1.0)
    );
    assert_eq!(
        [
            dir.run(&format!("health --server {}", sidecar.address))
                .code,
            dir.run(&format!("status --server {}", sidecar.address))
                .code
        ],
        [0, 1]
    );
    dir.write("lock.yaml", DENY_EDIT);
    sidecar.catches_up(dir.path()).await;
}

#[tokio::test]
async fn new_folders_a_remade_root_and_look_alike_edits_are_all_seen() {
    let outer = Dir::new([("root/all.yaml", ALLOW_ALL)]);
    let root = outer.join("root");
    let sidecar = Sidecar::start(&root, "").await;
    outer.write("root/a/b/c/lock.yaml", DENY_EDIT);
    sidecar.catches_up(&root).await;
    // The same size, in place, and with an older time each time.
    for (age, action) in [(1, "read"), (2, "edit"), (3, "read")] {
        fs::write(
            root.join("a/b/c/lock.yaml"),
            DENY_EDIT.replace("edit", action),
        )
        .unwrap();
        fs::File::open(root.join("a/b/c/lock.yaml"))
            .unwrap()
            .set_modified(SystemTime::now() - Duration::from_secs(age * 1000))
            .unwrap();
        eventually("the edit is live", async || !sidecar.allows(action).await).await;
    }
    fs::remove_dir_all(&root).unwrap();
    eventually("the missing root is an error", async || {
        !sidecar.status().await.errors.is_empty()
    })
    .await;
    assert!(!sidecar.allows("read").await && sidecar.allows("edit").await);
    fs::create_dir(&root).unwrap();
    sidecar.catches_up(&root).await;
    assert!(
        !sidecar.allows("edit").await
            && sidecar.status().await.warnings[0]
                .message
                .contains("every request is denied")
    );
    outer.write("root/all.yaml", ALLOW_ALL);
    sidecar.catches_up(&root).await;
}

#[tokio::test]
async fn constant_writes_to_other_files_do_not_postpone_a_reload() {
    let dir = Dir::new([
        ("all.yaml", ALLOW_ALL),
        ("busy.yaml", "vars: {n: 0}"),
        ("in-place.yaml", "vars: {m: 0}"),
        ("a/lock.yaml", "# a"),
    ]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    dir.write("lock.yaml", DENY_EDIT);
    let mut writes = 0;
    eventually("the deny is live", async || {
        writes += 1;
        dir.write("busy.yaml", format!("vars: {{n: {writes}}}"));
        dir.write("notes.txt", writes.to_string());
        fs::write(dir.join("in-place.yaml"), format!("vars: {{m: {writes}}}")).unwrap();
        !sidecar.allows("edit").await
    })
    .await;
    sidecar.catches_up(dir.path()).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_deny_in_a_file_that_is_renamed_and_never_rests_is_never_dropped() {
    for is_in_place in [false, true] {
        let dir = Dir::new([
            ("all.yaml", ALLOW_ALL),
            ("lock.yaml", DENY_EDIT),
            ("a/same.yaml", "# a"),
            ("b/same.yaml", "# b"),
        ]);
        let sidecar = Sidecar::start(dir.path(), "").await;
        let callers = Callers::start(&sidecar, 1, &["edit"]);
        let mut saves = 0;
        fs::rename(dir.join("lock.yaml"), dir.join("moved.yaml")).unwrap();
        fs::remove_file(dir.join("a/same.yaml")).unwrap();
        eventually("it has stopped waiting", async || {
            saves += 1;
            dir.write("b/same.yaml", "# b");
            if is_in_place {
                fs::write(dir.join("moved.yaml"), format!("# {saves}\n{DENY_EDIT}")).unwrap();
                return !sidecar.logged("never stop being written").is_empty();
            }
            dir.write("moved.yaml", format!("# {saves}\n{DENY_EDIT}"));
            sidecar.status().await.counts.unwrap().files == 3
        })
        .await;
        sidecar.catches_up(dir.path()).await;
        callers.finish().await;
    }
}

#[tokio::test]
async fn a_change_that_sends_no_event_is_found_by_the_timer_or_by_sighup() {
    for flags in ["--poll-interval 20ms", ""] {
        // A write through a hard link elsewhere tells the directory's watch nothing.
        let outer = Dir::new([
            ("root/all.yaml", ALLOW_ALL),
            ("elsewhere/lock", "# nothing yet"),
        ]);
        fs::hard_link(outer.join("elsewhere/lock"), outer.join("root/lock.yaml")).unwrap();
        let sidecar = Sidecar::start(&outer.join("root"), flags).await;
        fs::write(outer.join("elsewhere/lock"), DENY_EDIT).unwrap();
        if flags.is_empty() {
            sidecar.signal(Signal::SIGHUP);
        }
        eventually("the deny is live", async || !sidecar.allows("edit").await).await;
    }
}

#[tokio::test]
async fn after_any_series_of_edits_the_state_equals_a_fresh_start() {
    let rng = &mut fastrand::Rng::with_seed(7);
    let rules = "rules: [{effect: permit, actions: ['*'], resource: doc, condition: {rel: owner}}]";
    let dir = Dir::new([
        ("p.yaml", rules),
        ("data.yaml", "{vars: {n: 0}, roles: {r0: {}, r1: {}}}"),
    ]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    for _ in 0..30 {
        for _ in 0..rng.u8(1..6) {
            let name = format!("d{}/f{}.yaml", rng.u8(..2), rng.u8(..3));
            let [a, b, c] = [6, 2, 2].map(|n| rng.u8(..n));
            let effect = ["permit", "deny"][rng.usize(..2)];
            let rule = |more: &str| {
                format!("rules: [{{effect: {effect}, actions: [a{a}], resource: doc, {more}}}]")
            };
            match rng.u8(..11) {
                0 => drop(fs::remove_file(dir.join(&name))),
                1 => drop(fs::rename(
                    dir.join(&name),
                    dir.join(&format!("moved{}.yaml", rng.u8(..3))),
                )),
                2 => dir.write(
                    &name,
                    format!(
                        "relationships: ['doc:plan#owner@user:{}']",
                        ["ana", "ben"][b as usize]
                    ),
                ),
                3 => dir.write(&name, rule("")),
                4 => dir.write(&name, rule(&format!("roles: [r{b}]"))),
                5 => dir.write(&name, rule("condition: subject.attrs.n == vars.n")),
                6 => dir.write(
                    &name,
                    rule(&format!("condition: 'resource.tags.team == \"t{b}\"'")),
                ),
                7 => dir.write(
                    "ana.yaml",
                    format!("subjects: {{ana: {{roles: [r{b}], attrs: {{n: {c}}}}}}}"),
                ),
                8 => dir.write(
                    "plan.yaml",
                    format!("resources: {{'doc:plan': {{tags: {{team: t{b}}}}}}}"),
                ),
                9 => dir.write(
                    "t.yaml",
                    format!("tenants: {{t: {{members: {{ana: {{roles: [r{b}]}}}}}}}}"),
                ),
                _ => dir.write(
                    "data.yaml",
                    format!(
                        "{{vars: {{n: {b}}}, roles: {{r{c}: {{inherits: [r{0}]}}, r{0}: {{}}}}}}",
                        1 - c
                    ),
                ),
            }
        }
        sidecar.catches_up(dir.path()).await;
        let fresh = dir.load();
        let places = [json!({}), json!({ "tenant": "t" })];
        for request in (0..12).map(|n| with(asking(&format!("a{}", n / 2)), places[n % 2].clone()))
        {
            assert_eq!(sidecar.check(&request).await, check(&fresh, &request));
        }
    }
}

#[tokio::test]
async fn an_edit_that_keeps_a_files_length_and_time_is_seen() {
    let lock = |action: &str| DENY_EDIT.replace("edit", action);
    let dir = Dir::new([
        ("all.yaml", ALLOW_ALL.to_owned()),
        ("lock.yaml", lock("edit")),
    ]);
    let path = dir.join("lock.yaml");
    let sidecar = Sidecar::start(dir.path(), "").await;
    let modified = fs::metadata(&path).unwrap().modified().unwrap();
    // A deleted file takes so long to count that by then the other files are known by their stamps.
    dir.write("extra.yaml", "rules: []");
    sidecar.catches_up(dir.path()).await;
    fs::remove_file(dir.join("extra.yaml")).unwrap();
    sidecar.catches_up(dir.path()).await;

    let file = fs::File::options().write(true).open(&path).unwrap();
    std::io::Write::write_all(&mut &file, lock("read").as_bytes()).unwrap();
    file.set_modified(modified).unwrap();
    eventually("the edit is live", async || !sidecar.allows("read").await).await;
}

#[tokio::test]
async fn the_list_of_ignored_files_reloads_with_its_configmap() {
    let volume = Dir::empty();
    let files = [
        ("all.yaml", ALLOW_ALL.to_owned()),
        ("lock.yaml", DENY_EDIT.to_owned()),
    ];
    let listing = |names: &str| [&files[..], &[(".saysoignore", names.to_owned())]].concat();
    project(&volume, 0, &listing("lock.yaml"));
    let sidecar = Sidecar::start(volume.path(), "").await;
    assert!(sidecar.allows("edit").await);
    project(&volume, 1, &listing("other.yaml"));
    eventually("the deny is live", async || !sidecar.allows("edit").await).await;
}

#[tokio::test]
async fn a_deleted_grant_goes_while_a_new_file_is_being_appended_to() {
    let reading = "{id: reading, rules: [{effect: permit, actions: [read, edit], resource: doc}]}";
    let dir = Dir::new([
        ("all.yaml", ALLOW_ALL),
        ("reading.yaml", reading),
        ("lock.yaml", DENY_EDIT),
    ]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    let mut growing = fs::File::create(dir.join("growing.yaml")).unwrap();
    for name in ["all.yaml", "lock.yaml"] {
        fs::remove_file(dir.join(name)).unwrap();
    }
    eventually("the grant is gone", async || {
        std::io::Write::write_all(&mut growing, b"# more\n").unwrap();
        !sidecar.allows("share").await
    })
    .await;
    assert!(sidecar.allows("read").await);
}

#[test]
fn a_folder_that_is_ignored_under_one_name_still_loads_under_another() {
    for (link, list) in [
        ("latest", "latest/**"),
        ("latest", "latest/sub/*.yaml"),
        ("zz", "v2/**"),
        ("latest", ""),
    ] {
        let list = format!("# links\n{list}");
        let dir = Dir::new([
            ("all.yaml", ALLOW_ALL),
            ("v2/sub/lock.yaml", DENY_EDIT),
            (".saysoignore", &list),
        ]);
        std::os::unix::fs::symlink("v2", dir.join(link)).unwrap();
        assert_eq!(
            reason(&check(&dir.load(), &asking("edit"))),
            "explicit_deny",
            "{list}"
        );
    }
}

#[test]
fn a_file_that_is_ignored_by_its_own_name_does_not_come_back_through_a_link() {
    let dir = Dir::new([
        ("base/draft.yaml", ALLOW_ALL),
        (".saysoignore", "base/draft.yaml"),
    ]);
    std::os::unix::fs::symlink("base", dir.join("live")).unwrap();
    assert!(!check(&dir.load(), &asking("edit")).allowed);
}

#[tokio::test]
async fn an_ignored_draft_stays_out_while_the_list_is_being_saved() {
    let reading = "{id: reading, rules: [{effect: permit, actions: read, resource: doc}]}";
    let dir = Dir::new([
        ("draft.yaml", ALLOW_ALL),
        ("reading.yaml", reading),
        (".saysoignore", "draft.yaml\n"),
    ]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    let mut list = fs::File::create(dir.join(".saysoignore")).unwrap();
    eventually("the empty list is refused", async || {
        !sidecar.status().await.errors.is_empty()
    })
    .await;
    assert!(!sidecar.allows("edit").await);

    // The line that matters comes last, after so long that the other changes stop waiting for it.
    let stop = std::sync::atomic::AtomicBool::new(false);
    let keep_writing = || {
        while !stop.load(std::sync::atomic::Ordering::Relaxed) {
            std::io::Write::write_all(&mut list, b"#").unwrap();
            std::io::Seek::rewind(&mut list).unwrap();
        }
        std::io::Write::write_all(&mut list, b"draft.yaml\n").unwrap();
    };
    let was_allowed = std::thread::scope(|scope| {
        scope.spawn(keep_writing);
        dir.write("reading.yaml", reading.replace("read,", "[read, print],"));
        let began = std::time::Instant::now();
        let allows = |action| {
            dir.run(&format!(
                "check --server {} --subject ana --action {action} --resource doc:1",
                sidecar.address
            ))
            .code
                == 0
        };
        while !allows("print") && began.elapsed() < PATIENCE {}
        let answers = (allows("print"), allows("edit"));
        stop.store(true, std::sync::atomic::Ordering::Relaxed);
        answers
    });
    assert_eq!(was_allowed, (true, false));
    sidecar.catches_up(dir.path()).await;
    assert!(!sidecar.allows("edit").await);
}

#[test]
fn a_list_of_ignored_files_that_is_empty_from_the_start_is_a_slip() {
    for (edition, code) in [(2, 0), (3, 1)] {
        let dir = Dir::new([
            ("all.yaml", ALLOW_ALL),
            (".saysoignore", ""),
            ("e.yaml", &format!("edition: {edition}")),
        ]);
        let ran = dir.run("validate .");
        assert!(
            ran.code == code && ran.said().contains("EMPTY_IGNORE_LIST"),
            "{ran:?}"
        );
    }
}
