//! AT-SPI.

use std::collections::HashSet;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};

use accesskit::{
    ActionHandler, ActivationHandler, DeactivationHandler, NodeId, Rect, Role, TreeUpdate,
};
use iced::window::raw_window_handle::RawWindowHandle;

use crate::sync::detach;

/// The first Orca that speaks AT-SPI's announcements. Debian 12 has 43.
const ORCA_WITH_ANNOUNCEMENTS: u32 = 45;

pub(super) struct Adapter {
    inner: accesskit_unix::Adapter,
    /// Asked once a screen reader listens, and answered a moment later.
    has_old_orca: Option<Arc<OnceLock<bool>>>,
    headline: Headline,
}

impl Adapter {
    pub(super) fn new<H>(_: RawWindowHandle, handlers: H) -> Option<Self>
    where
        H: ActivationHandler + ActionHandler + DeactivationHandler + Clone + Send + 'static,
    {
        let inner = accesskit_unix::Adapter::new(handlers.clone(), handlers.clone(), handlers);
        Some(Self { inner, has_old_orca: None, headline: Headline::default() })
    }

    pub(super) fn set_window(&mut self, focused: bool, bounds: Rect) {
        self.inner.set_root_window_bounds(bounds, bounds);
        self.inner.update_window_focus_state(focused);
    }

    pub(super) fn update(&mut self, mut tree: TreeUpdate) {
        if self.has_old_orca.get_or_insert_with(ask_orca).get() == Some(&true) {
            self.headline.apply(&mut tree);
        }
        self.inner.update_if_active(|| tree);
    }
}

fn ask_orca() -> Arc<OnceLock<bool>> {
    let answer = Arc::new(OnceLock::new());
    let is_old = answer.clone();
    detach("orca", move || {
        let output = Command::new("orca").arg("--version").stdin(Stdio::null()).output();
        let text = output.map(|output| output.stdout).unwrap_or_default();
        let major =
            String::from_utf8_lossy(&text).split('.').next().and_then(|major| major.parse().ok());
        _ = is_old.set(major.is_some_and(|major: u32| major < ORCA_WITH_ANNOUNCEMENTS));
    });
    answer
}

/// An Orca that ignores announcements still speaks a new name of the active window. So the latest
/// news becomes that name, for as long as it stands. The title bar is not touched.
#[derive(Default)]
struct Headline {
    standing: HashSet<NodeId>,
    latest: Vec<(NodeId, String)>,
}

impl Headline {
    fn apply(&mut self, tree: &mut TreeUpdate) {
        let live = tree.nodes.iter().filter(|(_, node)| node.live().is_some());
        let live: Vec<_> =
            live.filter_map(|(id, node)| Some((*id, node.label()?.to_owned()))).collect();
        let news: Vec<_> =
            live.iter().filter(|(id, _)| !self.standing.contains(id)).cloned().collect();
        self.standing = live.into_iter().map(|(id, _)| id).collect();
        if !news.is_empty() || self.latest.iter().all(|(id, _)| !self.standing.contains(id)) {
            self.latest = news;
        }
        let window = tree.nodes.iter_mut().find(|(_, node)| node.role() == Role::Window);
        if let Some((_, window)) = window.filter(|_| !self.latest.is_empty()) {
            let words: Vec<_> = self.latest.iter().map(|(_, words)| words.as_str()).collect();
            window.set_label(words.join(". "));
        }
    }
}

#[cfg(test)]
mod tests {
    use accesskit::{Live, Node, TreeId};

    use super::*;

    #[test]
    fn the_window_is_named_after_what_is_new_until_that_has_gone() {
        let mut headline = Headline::default();
        let mut name_with = |live: &[(u64, &str)]| {
            let node = |role, name: &str| {
                let mut node = Node::new(role);
                node.set_label(name);
                node
            };
            let mut nodes = vec![(NodeId(0), node(Role::Window, "Mayday"))];
            for (id, words) in live {
                let mut alert = node(Role::Alert, words);
                alert.set_live(Live::Assertive);
                nodes.push((NodeId(*id), alert));
            }
            let mut tree =
                TreeUpdate { nodes, tree: None, tree_id: TreeId::ROOT, focus: NodeId(0) };
            headline.apply(&mut tree);
            tree.nodes[0].1.label().unwrap().to_owned()
        };
        assert_eq!(name_with(&[(1, "Connected")]), "Connected");
        assert_eq!(name_with(&[(1, "Connected"), (2, "No sound")]), "No sound");
        assert_eq!(name_with(&[(1, "Connected"), (2, "No sound")]), "No sound");
        assert_eq!(name_with(&[(1, "Connected")]), "Mayday");
    }
}
