//! Which notices are shown.

use std::time::{Duration, Instant};

use crate::context::Context;
use mayday_model::phone::Notice;

const NEWS_TIME: Duration = Duration::from_secs(30);
const MAX_NEWS: usize = 8;

#[derive(Default)]
pub(super) struct Notices {
    /// Things that happened once, and when.
    news: Vec<(Notice, Instant)>,
    /// Standing faults that the user has closed. One that ends and returns is shown again.
    dismissed: Vec<Notice>,
}

impl Notices {
    pub(super) fn tell(&mut self, now: Instant, notice: Notice) {
        self.dismissed.retain(|each| *each != notice);
        self.news.retain(|each| each.0 != notice);
        self.news.drain(..self.news.len().saturating_sub(MAX_NEWS - 1));
        self.news.push((notice, now));
    }

    pub(super) fn dismiss(&mut self, notice: Notice) {
        self.news.retain(|each| each.0 != notice);
        self.dismissed.push(notice);
    }

    pub(super) fn forget_news(&mut self) {
        self.news.clear();
    }

    /// The standing faults, then the news, oldest first.
    pub(super) fn shown(&mut self, cx: &mut Context, mut standing: Vec<Notice>) -> Vec<Notice> {
        self.news.retain(|(_, time)| !cx.due(*time + NEWS_TIME));
        self.dismissed.retain(|notice| standing.contains(notice));
        standing.retain(|notice| !self.dismissed.contains(notice));
        standing.extend(self.news.iter().map(|(notice, _)| notice.clone()));
        standing
    }
}
