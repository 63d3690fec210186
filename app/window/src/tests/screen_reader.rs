//! The tree that a screen reader gets, and what it can do through it.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use accesskit::{Action, ActionData, ActionRequest, Node, Role, Toggled, TreeId, TreeUpdate};
use iced::advanced::renderer::Headless;
use iced::advanced::{clipboard, mouse};
use iced::futures::executor;
use iced::{Event, Renderer, window};
use iced_test::runtime::UserInterface;

use super::scenes::{SCENES, call, emergency, worst};
use super::{Rig, scenes};
use crate::access::Walk;
use crate::event::Event::{EditAccount, HangUp};
use crate::page::Page;
use mayday_model::phone::{Call, Command, Dial, Phase, Transcript};

fn renderer() -> Renderer {
    let (font, size) = (crate::widget::REGULAR, 14.into());
    executor::block_on(<Renderer as Headless>::new(font, size, None)).unwrap()
}

impl Rig {
    /// Walks a freshly drawn screen, and handles the messages that come of it.
    fn walk(&mut self, request: Option<ActionRequest>) -> TreeUpdate {
        let (mut renderer, mut messages, mut walk) = (renderer(), Vec::new(), Walk::new(request));
        let mut screen =
            UserInterface::build(self.app.view(), self.size, Default::default(), &mut renderer);
        let mut draw = |screen: &mut UserInterface<'_, _, _, _>, renderer: &mut _| {
            let redraw = [Event::Window(window::Event::RedrawRequested(Instant::now()))];
            screen.update(
                &redraw,
                mouse::Cursor::Unavailable,
                renderer,
                &mut clipboard::Null,
                &mut messages,
            );
        };
        draw(&mut screen, &mut renderer);
        screen.operate(&renderer, &mut walk);
        draw(&mut screen, &mut renderer);
        drop(screen);
        let tree = walk.into_tree("Mayday", 1.0, self.app.announcer.standing());
        messages.into_iter().fold(self, |rig, message| rig.send(message));
        tree
    }

    #[track_caller]
    fn node(&mut self, name: &str) -> Node {
        let nodes = self.walk(None).nodes.into_iter().map(|(_, node)| node);
        nodes.into_iter().find(|node| node.label() == Some(name)).unwrap()
    }

    #[track_caller]
    fn ask(&mut self, name: &str, action: Action, text: Option<&str>) -> &mut Self {
        let tree = self.walk(None);
        let is_it = |node: &Node| node.label() == Some(name) && node.supports_action(action);
        let target_node = tree.nodes.iter().find(|(_, node)| is_it(node)).unwrap().0;
        let data = text.map(|text| ActionData::Value(text.into()));
        self.walk(Some(ActionRequest { action, target_tree: TreeId::ROOT, target_node, data }));
        self
    }

    fn spoken(&mut self) -> Vec<String> {
        let live = self.walk(None).nodes.into_iter().filter(|(_, node)| node.live().is_some());
        live.map(|(_, node)| node.label().unwrap().to_owned()).collect()
    }
}

#[test]
fn every_screen_is_one_tree_in_which_each_control_has_a_name() {
    for (scene, stage) in SCENES {
        let mut settings = scenes::settings();
        settings.window.language = Some("de".into());
        let tree = stage(&mut Rig::new(settings, scenes::ready())).walk(None);
        let ids: HashSet<_> = tree.nodes.iter().map(|(id, _)| *id).collect();
        let children: Vec<_> = tree.nodes.iter().flat_map(|(_, node)| node.children()).collect();
        assert_eq!(
            (ids.len(), children.len() + 1),
            (tree.nodes.len(), tree.nodes.len()),
            "{scene}"
        );
        assert!(
            ids.contains(&tree.focus) && children.iter().all(|child| ids.contains(child)),
            "{scene}"
        );
        let controls: Vec<_> =
            tree.nodes.iter().filter(|(_, node)| node.supports_action(Action::Focus)).collect();
        assert!(!controls.is_empty(), "{scene}");
        for (_, control) in controls {
            let name = control.label().unwrap_or_default();
            assert!(
                name.contains(|c: char| c.is_alphanumeric() || "*#".contains(c)),
                "{scene}: {control:?}"
            );
        }
    }
}

#[test]
fn a_number_is_entered_and_called_through_the_tree_alone() {
    let mut rig = Rig::ready();
    let tree = rig.walk(None);
    let focused = tree.nodes.iter().find(|(id, _)| *id == tree.focus).unwrap();
    assert_eq!((focused.1.role(), focused.1.label()), (Role::TextInput, Some("Number or name")));
    rig.ask("Number or name", Action::SetValue, Some("11")).ask("2 ABC", Action::Click, None);
    assert_eq!(rig.spoken(), ["Emergency services"]);
    assert_eq!(
        rig.ask("Emergency call", Action::Click, None).commands(),
        [Command::Dial(Dial::new("112"))]
    );
}

#[test]
fn switches_choices_and_tabs_tell_their_state() {
    let mut rig = Rig::ready();
    assert_eq!(rig.open(Page::Settings).node("Settings").is_selected(), Some(true));
    assert_eq!(rig.node("Do not disturb").toggled(), Some(Toggled::False));
    rig.ask("Do not disturb", Action::Click, None);
    let nodes = rig.walk(None).nodes;
    assert!(
        nodes
            .iter()
            .any(|(_, node)| (node.role(), node.toggled()) == (Role::Switch, Some(Toggled::True)))
    );
    let english = rig.open(Page::General).node("English");
    assert_eq!((english.role(), english.toggled()), (Role::RadioButton, Some(Toggled::True)));
}

#[test]
fn a_password_is_not_in_the_tree_and_a_dialog_hides_what_is_under_it() {
    let mut rig = Rig::ready();
    rig.send(EditAccount(None)).ask("Password", Action::SetValue, Some("sesame"));
    let tree = format!("{:?}", rig.walk(None));
    assert!(tree.contains("••••••") && !tree.contains("sesame"));
    assert!(format!("{:?}", rig.ask("Show", Action::Click, None).walk(None)).contains("sesame"));

    let tree = format!(
        "{:?}",
        rig.calls([emergency(Phase::Connected, |_| ())]).send(HangUp(9)).walk(None)
    );
    assert!(tree.contains("Stay on the call") && !tree.contains("Mute"));
}

#[test]
fn calls_and_every_warning_are_announced() {
    assert_eq!(
        Rig::ready().calls([call(1, Phase::Incoming)]).spoken(),
        ["Front desk: Incoming call"]
    );
    let spoken = worst(&mut Rig::ready()).spoken().join("\n");
    for words in [
        "services: Connected",
        "No sound",
        "not sent",
        "muted",
        "No speaker",
        "Text cannot",
        "call you back",
    ] {
        assert!(spoken.contains(words), "{words} in {spoken}");
    }
}

#[test]
fn incoming_text_is_read_at_a_pause_or_the_end_of_a_line_and_only_once() {
    let (mut rig, start) = (Rig::ready(), Instant::now());
    let mut state = scenes::ready();
    let mut said = |second: u64, received: &str| {
        let transcript = Transcript { received: received.into(), ..Transcript::default() };
        state.calls = vec![Call { transcript, ..emergency(Phase::Connected, |_| ()) }];
        rig.app.announcer.follow(&state, start + Duration::from_secs(second));
        rig.app.announcer.standing().get(1).map(|(_, words)| words.clone())
    };
    assert_eq!(said(0, "Where are y"), None);
    assert_eq!(said(1, "Where are y").unwrap(), "They wrote: Where are y");
    assert_eq!(said(1, "Where are you?\n").unwrap(), "They wrote: you?");
    assert_eq!(said(2, "Where are you?\nStay calm\n").unwrap(), "They wrote: Stay calm");
}
