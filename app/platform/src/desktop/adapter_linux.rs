//! AT-SPI.

use std::collections::HashSet;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use accesskit::{
    ActionHandler, ActivationHandler, DeactivationHandler, NodeId, Rect, Role, TreeUpdate,
};
use raw_window_handle::RawWindowHandle;

use mayday_task::{detach, within};

/// The first Orca that speaks AT-SPI's announcements. Debian 12 has 43.
const ORCA_WITH_ANNOUNCEMENTS: u32 = 45;
const ORCA_PATIENCE: Duration = Duration::from_secs(2);
/// Past this many changes the adapter hangs. Each tree is whole, so none is missed once it goes on.
const MAX_WAITING: usize = 64;

/// AccessKit's adapter shares locks with its bus, so it is kept off the window's thread.
pub(super) struct Adapter(mpsc::SyncSender<Change>);

enum Change {
    Window(bool, Rect),
    Tree(TreeUpdate),
}

impl Adapter {
    pub(super) fn new<H>(_: RawWindowHandle, handlers: H) -> Option<Self>
    where
        H: ActivationHandler + ActionHandler + DeactivationHandler + Clone + Send + 'static,
    {
        let (sender, changes) = mpsc::sync_channel(MAX_WAITING);
        detach("at-spi", move || {
            let mut adapter =
                accesskit_unix::Adapter::new(handlers.clone(), handlers.clone(), handlers);
            let (mut old_orca, mut headline) = (None, Headline::default());
            for change in changes {
                match change {
                    Change::Window(focused, bounds) => {
                        adapter.set_root_window_bounds(bounds, bounds);
                        adapter.update_window_focus_state(focused);
                    }
                    Change::Tree(mut tree) => {
                        if *old_orca.get_or_insert_with(has_old_orca) {
                            headline.apply(&mut tree);
                        }
                        adapter.update_if_active(|| tree);
                    }
                }
            }
        });
        Some(Self(sender))
    }

    pub(super) fn set_window(&mut self, focused: bool, bounds: Rect) {
        _ = self.0.try_send(Change::Window(focused, bounds));
    }

    pub(super) fn update(&mut self, tree: TreeUpdate) {
        _ = self.0.try_send(Change::Tree(tree));
    }
}

/// Whether a screen reader runs, or why the service does not say. It may block.
pub fn is_running() -> Result<bool, String> {
    let ask = || {
        let bus = zbus::blocking::Connection::session()?;
        let status =
            zbus::blocking::Proxy::new(&bus, "org.a11y.Bus", "/org/a11y/bus", "org.a11y.Status")?;
        status.get_property("ScreenReaderEnabled")
    };
    ask().map_err(|error| format!("AT-SPI does not answer: {error}"))
}

fn has_old_orca() -> bool {
    let ask = || Command::new("orca").arg("--version").stdin(Stdio::null()).output().ok();
    let version = within("orca", ORCA_PATIENCE, ask).ok().flatten().map(|output| output.stdout);
    let version = String::from_utf8(version.unwrap_or_default()).unwrap_or_default();
    let major = version.split('.').next().and_then(|major| major.parse::<u32>().ok());
    major.is_some_and(|major| major < ORCA_WITH_ANNOUNCEMENTS)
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
