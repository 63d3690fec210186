//! What the keyboard means, apart from any field or button.

use iced::keyboard::{self, key::Named};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Key {
    Character(char),
    Backspace,
    Enter,
    Escape,
    /// The media key, where the desktop leaves it to the window.
    Play,
    /// By this share of a screen.
    Scroll(f32),
    Shortcut(Shortcut),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortcut {
    Keypad,
    Recents,
    Messages,
    Contacts,
    Settings,
    Mute,
    Hold,
    Text,
    HangUp,
    Close,
    Quit,
}

/// Each is pressed with Ctrl, or Command on a Mac. The last item names its message.
pub(super) const SHORTCUTS: [(Shortcut, &str, &str); 11] = [
    (Shortcut::Keypad, "k", "tab-keypad"),
    (Shortcut::Recents, "r", "tab-recents"),
    (Shortcut::Messages, "j", "messages"),
    (Shortcut::Contacts, "f", "tab-contacts"),
    (Shortcut::Settings, ",", "tab-settings"),
    (Shortcut::Mute, "d", "mute"),
    (Shortcut::Hold, "p", "hold"),
    (Shortcut::Text, "t", "text"),
    (Shortcut::HangUp, "e", "hang-up"),
    (Shortcut::Close, "w", "close-window"),
    (Shortcut::Quit, "q", "quit"),
];

impl Key {
    pub(super) fn read(event: &keyboard::Event) -> Option<Self> {
        let keyboard::Event::KeyPressed { key, physical_key, modifiers, text, repeat, .. } = event
        else {
            return None;
        };
        match key.as_ref() {
            keyboard::Key::Named(Named::Backspace) => Some(Self::Backspace),
            keyboard::Key::Named(Named::PageUp) => Some(Self::Scroll(-0.9)),
            keyboard::Key::Named(Named::PageDown) => Some(Self::Scroll(0.9)),
            // A key that is held down must not act again on the screen that it led to.
            _ if *repeat => None,
            keyboard::Key::Named(Named::Enter) => Some(Self::Enter),
            keyboard::Key::Named(Named::Escape) => Some(Self::Escape),
            keyboard::Key::Named(Named::MediaPlayPause | Named::MediaPlay) => Some(Self::Play),
            // Windows reports AltGr as Ctrl with Alt.
            _ if modifiers.command() && !modifiers.alt() => {
                let pressed = key.to_latin(*physical_key)?;
                let found = SHORTCUTS.iter().find(|(_, letter, _)| letter.starts_with(pressed));
                found.map(|(shortcut, ..)| Self::Shortcut(*shortcut))
            }
            _ => text.as_ref()?.chars().next().filter(|c| !c.is_control()).map(Self::Character),
        }
    }

    pub(super) fn overrides_fields(self) -> bool {
        matches!(self, Self::Escape | Self::Play | Self::Shortcut(_))
    }
}
