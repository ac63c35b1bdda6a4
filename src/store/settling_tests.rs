//! Settling, on a directory and a clock that exist only in memory.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::alarm::{Change, FileEvents};
use super::files::FileIdentity;
use super::parsing::{ParsedFile, ParsedFiles};
use super::scan::{FolderLink, Scan, ScannedFile};
use super::seen::SeenFiles;
use super::settling::{Look, Progress, Settled, Settling};
use crate::model::source::Diagnostic;
use crate::read::{self, IGNORE_FILE};

const DENY: &str = "rules: [{effect: deny, actions: [delete]}]";
const PERMIT: &str = "rules: [{effect: permit, actions: [read]}]";
const EDITED: &str = "rules: [{effect: deny, actions: [delete, write]}]";
const HALF: &str = "rules: []";

/// The time between two looks, in milliseconds, as are all times here.
const STEP: u64 = 20;
/// The first look after patience has run out.
const OUT_OF_PATIENCE: u64 = 1020;

/// A directory, with the events that changing it would cause.
#[derive(Default)]
struct Disk {
    files: BTreeMap<String, DiskFile>,
    events: FileEvents,
    errors: Vec<Diagnostic>,
    inodes: u64,
    /// Where the root's link leads.
    generation: u64,
    /// The link moves while the scan runs.
    is_switching: bool,
}

struct DiskFile {
    text: String,
    inode: u64,
}

impl Disk {
    /// Renames a finished file to `name`.
    fn replace(&mut self, name: &str, text: &str) {
        self.inodes += 1;
        let file = DiskFile {
            text: text.to_owned(),
            inode: self.inodes,
        };
        self.files.insert(name.to_owned(), file);
        self.events.record(name.into(), Change::Other);
    }

    /// Writes in place, to a file that is made if need be.
    fn write(&mut self, name: &str, text: &str) {
        match self.files.get_mut(name) {
            Some(file) => file.text = text.to_owned(),
            None => self.replace(name, text),
        }
        self.events.record(name.into(), Change::Write);
    }

    fn remove(&mut self, name: &str) -> DiskFile {
        self.events.record(name.into(), Change::Other);
        self.files.remove(name).unwrap()
    }

    fn scan(&self) -> Scan {
        let mut scan = Scan {
            errors: self.errors.clone(),
            ..Scan::default()
        };
        scan.links.push(FolderLink {
            path: PathBuf::new(),
            target: self.generation.to_string().into(),
        });
        for (name, file) in &self.files {
            let scanned = ScannedFile {
                path: name.into(),
                identity: FileIdentity {
                    inode: file.inode,
                    created: None,
                },
                ..ScannedFile::stand_in(hash(&file.text))
            };
            scan.files.insert(name.clone(), scanned);
        }
        scan
    }
}

fn hash(text: &str) -> blake3::Hash {
    blake3::hash(text.as_bytes())
}

/// How a round ended, and when.
struct Round {
    settled: Settled,
    at: u64,
}

impl Round {
    /// The scan has just these files, given in the order of their names.
    #[track_caller]
    fn assert_files(&self, wanted: &[(&str, &str)]) {
        let files = self.settled.scan.files.iter();
        let found: Vec<_> = files
            .map(|(name, file)| (name.as_str(), file.hash))
            .collect();
        let wanted: Vec<_> = wanted
            .iter()
            .map(|(name, text)| (*name, hash(text)))
            .collect();
        assert_eq!(found, wanted);
    }
}

/// Runs a round on a directory whose `files` are loaded. Before each look, `edit` is given the
/// directory and the time.
fn settle(files: &[(&str, &str)], mut edit: impl FnMut(&mut Disk, u64)) -> Round {
    let mut disk = Disk::default();
    let mut loaded = ParsedFiles::default();
    for (name, text) in files {
        disk.replace(name, text);
        let file = Arc::new(read::read_file(name, text.as_bytes().to_vec()));
        let parsed = ParsedFile {
            hash: hash(text),
            file,
        };
        loaded.by_name.insert((*name).to_owned(), parsed);
    }
    let mut seen = SeenFiles::default();
    seen.record(&disk.scan(), &loaded);
    let began = Instant::now();
    let settling = Settling::new(&loaded, Some(disk.scan().digest()), began);

    let mut at = 0;
    edit(&mut disk, at);
    disk.events = FileEvents::default();
    seen.record(&disk.scan(), &loaded);
    let mut progress = settling.first_look(disk.scan(), &seen, began);
    loop {
        let settling = match progress {
            Progress::Unsettled(settling) => settling,
            Progress::Settled(settled) => return Round { settled, at },
        };
        at += STEP;
        assert!(at < 10_000, "it never settles");
        edit(&mut disk, at);
        let look = Look {
            scan: disk.scan(),
            events: std::mem::take(&mut disk.events),
            is_of_one_generation: !disk.is_switching,
            at: began + Duration::from_millis(at),
        };
        seen.record(&look.scan, &loaded);
        progress = settling.next_look(look, &seen);
    }
}

/// Content that is different at each time.
fn growing(at: u64) -> String {
    format!("{HALF} # {at}")
}

#[test]
fn a_scan_that_was_judged_before_needs_no_second_look() {
    let round = settle(&[("a.yaml", DENY)], |_, _| {});
    assert_eq!(round.at, 0);
    round.assert_files(&[("a.yaml", DENY)]);
}

#[test]
fn an_edit_is_taken_once_a_second_scan_agrees() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        if at == 0 {
            disk.write("a.yaml", EDITED);
        }
    });
    assert_eq!(round.at, STEP);
    assert!(!round.settled.is_still_changing);
    round.assert_files(&[("a.yaml", EDITED)]);
}

#[test]
fn a_save_that_renames_the_file_away_first_is_taken_only_when_whole() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| match at {
        0 => drop(disk.remove("a.yaml")),
        40 => disk.write("a.yaml", HALF),
        60 => disk.write("a.yaml", EDITED),
        _ => {}
    });
    assert_eq!(round.at, 80);
    round.assert_files(&[("a.yaml", EDITED)]);
}

#[test]
fn two_scans_that_catch_two_saves_at_the_same_point_do_not_agree() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| match at {
        0 | 20 | 40 => disk.write("a.yaml", HALF),
        60 => disk.write("a.yaml", EDITED),
        _ => {}
    });
    round.assert_files(&[("a.yaml", EDITED)]);
}

#[test]
fn writing_the_loaded_content_again_delays_no_other_edit() {
    let round = settle(&[("a.yaml", DENY), ("b.yaml", PERMIT)], |disk, at| {
        disk.write("a.yaml", DENY);
        if at == 0 {
            disk.write("b.yaml", EDITED);
        }
    });
    assert_eq!(round.at, STEP);
}

#[test]
fn a_missing_file_counts_as_deleted_after_the_delay() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        if at == 0 {
            disk.remove("a.yaml");
        }
    });
    assert_eq!(round.at, 260);
    round.assert_files(&[]);
}

#[test]
fn a_file_that_comes_and_goes_between_two_scans_starts_its_delay_again() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        if at == 0 || at == 200 {
            disk.replace("a.yaml", DENY);
            disk.remove("a.yaml");
        }
    });
    assert_eq!(round.at, 460);
}

#[test]
fn a_file_that_comes_back_unchanged_ends_the_round_at_once() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| match at {
        0 => drop(disk.remove("a.yaml")),
        100 => disk.replace("a.yaml", DENY),
        _ => {}
    });
    assert_eq!(round.at, 100);
    round.assert_files(&[("a.yaml", DENY)]);
}

#[test]
fn a_file_that_is_written_without_a_pause_is_held_back_and_other_edits_load() {
    // A network mount has no events, and then only the content shows the writes.
    for has_events in [true, false] {
        let round = settle(&[("a.yaml", DENY), ("b.yaml", PERMIT)], |disk, at| {
            disk.write("a.yaml", &growing(at));
            if at == 0 {
                disk.write("b.yaml", EDITED);
            }
            if !has_events {
                disk.events = FileEvents::default();
            }
        });
        assert_eq!(round.at, OUT_OF_PATIENCE);
        assert_eq!(round.settled.held_back, ["a.yaml"]);
        assert!(round.settled.is_still_changing);
        round.assert_files(&[("a.yaml", DENY), ("b.yaml", EDITED)]);
    }
}

#[test]
fn a_file_whose_writer_pauses_just_as_patience_runs_out_is_still_held_back() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        disk.write("busy.yaml", &growing(at));
        if at < 900 {
            disk.write("a.yaml", &growing(at));
        }
    });
    assert_eq!(round.settled.held_back, ["a.yaml", "busy.yaml"]);
    round.assert_files(&[("a.yaml", DENY)]);
}

#[test]
fn a_file_that_keeps_being_replaced_by_renaming_is_taken_as_it_is() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        disk.replace("a.yaml", &growing(at))
    });
    assert!(round.settled.held_back.is_empty());
    assert!(round.settled.is_still_changing);
    round.assert_files(&[("a.yaml", &growing(OUT_OF_PATIENCE))]);
}

#[test]
fn while_a_new_file_is_unfinished_a_deleted_deny_stays_and_a_deleted_permit_goes() {
    let round = settle(
        &[("deny.yaml", DENY), ("permit.yaml", PERMIT)],
        |disk, at| {
            disk.write("new.yaml", &growing(at));
            if at == 0 {
                disk.remove("deny.yaml");
                disk.remove("permit.yaml");
            }
        },
    );
    assert_eq!(round.settled.held_back, ["new.yaml"]);
    round.assert_files(&[("deny.yaml", DENY)]);
}

#[test]
fn a_deleted_deny_goes_if_the_unfinished_file_is_not_new() {
    let round = settle(&[("busy.yaml", PERMIT), ("deny.yaml", DENY)], |disk, at| {
        disk.write("busy.yaml", &growing(at));
        if at == 0 {
            disk.remove("deny.yaml");
        }
    });
    round.assert_files(&[("busy.yaml", PERMIT)]);
}

#[test]
fn a_file_that_was_renamed_and_is_being_written_stays_under_its_old_name() {
    let round = settle(&[("old.yaml", PERMIT)], |disk, at| {
        if at == 0 {
            let file = disk.remove("old.yaml");
            disk.files.insert("new.yaml".to_owned(), file);
        }
        disk.write("new.yaml", &growing(at));
    });
    round.assert_files(&[("old.yaml", PERMIT)]);
}

#[test]
fn a_file_that_has_only_just_become_unreadable_stays_and_is_no_error() {
    let round = settle(&[("a.yaml", PERMIT), ("busy.yaml", DENY)], |disk, at| {
        disk.write("busy.yaml", &growing(at));
        if at == 900 {
            disk.remove("a.yaml");
            for name in ["a.yaml", "other.yaml"] {
                disk.errors
                    .push(Diagnostic::unplaced(name, "cannot read it", ""));
            }
        }
    });
    round.assert_files(&[("a.yaml", PERMIT), ("busy.yaml", DENY)]);
    let errors = round.settled.scan.errors.iter();
    let files: Vec<&str> = errors.map(|error| error.file.as_str()).collect();
    assert_eq!(files, ["other.yaml"]);
}

#[test]
fn while_the_ignore_list_is_unfinished_no_file_comes_or_goes() {
    let loaded = [(IGNORE_FILE, "draft.yaml"), ("a.yaml", PERMIT)];
    let round = settle(&loaded, |disk, at| {
        disk.write(IGNORE_FILE, &format!("a.yaml\n# {at}"));
        if at == 0 {
            disk.remove("a.yaml");
            disk.replace("draft.yaml", PERMIT);
        }
    });
    assert_eq!(round.settled.held_back, [IGNORE_FILE]);
    round.assert_files(&loaded);
}

#[test]
fn a_scan_of_two_generations_is_never_taken_however_long_it_lasts() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        disk.replace("a.yaml", EDITED);
        disk.is_switching = at < 3000;
    });
    assert_eq!(round.at, 3000);
}

#[test]
fn of_generations_that_never_stop_coming_the_latest_is_taken_whole() {
    let round = settle(&[("a.yaml", DENY)], |disk, at| {
        disk.generation = at;
        disk.files.clear();
        disk.replace(&format!("{at}.yaml"), EDITED);
    });
    assert!(round.settled.held_back.is_empty());
    round.assert_files(&[(&format!("{OUT_OF_PATIENCE}.yaml"), EDITED)]);
}
