//! When each directory is read again, and how that last went.

use std::time::{Duration, Instant};

use crate::context::Context;
use crate::effect::Effect;
use mayday_model::directory::{Copied, Problem};
use mayday_model::phone::state::DirectoryState;
use mayday_model::settings::Directory;

/// The registration and the window come first.
const AFTER_START: Duration = Duration::from_secs(3);
const INTERVAL: Duration = Duration::from_secs(6 * 3600);
const INTERVAL_AFTER_FAILURE: Duration = Duration::from_secs(300);

#[derive(Default)]
pub(super) struct Directories {
    list: Vec<Watched>,
    /// The names whose copies the store was last told to keep.
    kept: Option<Vec<String>>,
}

struct Watched {
    directory: Directory,
    /// `None` until the user asks.
    next: Option<Instant>,
    shown: DirectoryState,
}

impl Directories {
    pub(super) fn configure(&mut self, cx: &mut Context, directories: &[Directory]) {
        let mut earlier = std::mem::take(&mut self.list);
        for directory in directories {
            let same = earlier.extract_if(.., |each| each.directory == *directory).next();
            self.list.push(same.unwrap_or_else(|| Watched {
                directory: directory.clone(),
                next: Some(cx.started + AFTER_START),
                shown: DirectoryState { name: directory.name.clone(), reading: false, last: None },
            }));
        }
        self.drop_other_copies(cx);
    }

    pub(super) fn read_now(&mut self, now: Instant, name: &str) {
        for each in self.list.iter_mut().filter(|each| each.directory.name == name) {
            each.next = Some(now);
        }
    }

    pub(super) fn on_read(
        &mut self,
        cx: &mut Context,
        directory: &Directory,
        result: Result<Copied, Problem>,
    ) {
        let Some(each) = self.list.iter_mut().find(|each| each.directory == *directory) else {
            // It was changed or removed meanwhile, and has just left a copy.
            self.read_now(cx.now.instant, &directory.name);
            self.kept = None;
            return self.drop_other_copies(cx);
        };
        let wait = match &result {
            Ok(_) => Some(INTERVAL),
            // A wrong password that is repeated locks the user out.
            Err(Problem::Login) => None,
            Err(_) => Some(INTERVAL_AFTER_FAILURE),
        };
        each.next = each.next.or(wait.map(|wait| cx.now.instant + wait));
        (each.shown.reading, each.shown.last) = (false, Some((cx.now.wall, result)));
    }

    /// Nothing starts beside a call, whose sound needs the network more.
    pub(super) fn advance(&mut self, cx: &mut Context, in_call: bool) {
        for each in self.list.iter_mut().filter(|each| !in_call && !each.shown.reading) {
            if each.next.take_if(|time| cx.due(*time)).is_some() {
                each.shown.reading = true;
                cx.ask(Effect::ReadDirectory(each.directory.clone()));
            }
        }
    }

    pub(super) fn state(&self) -> Vec<DirectoryState> {
        self.list.iter().map(|each| each.shown.clone()).collect()
    }

    fn drop_other_copies(&mut self, cx: &mut Context) {
        let names: Vec<_> = self.list.iter().map(|each| each.directory.name.clone()).collect();
        if self.kept.replace(names.clone()).as_ref() != Some(&names) {
            cx.ask(Effect::KeepDirectories(names));
        }
    }
}
