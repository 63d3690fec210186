//! The bundled fonts. Glyphs are characters of one of them, drawn in `assets/glyphs.txt`.

use iced::Font;
use iced::font::Weight;
use iced::widget::{Text, text};

pub(crate) const FONTS: [&[u8]; 3] = [
    include_bytes!("../../../../assets/fonts/Inter-Regular.otf"),
    include_bytes!("../../../../assets/fonts/Inter-SemiBold.otf"),
    include_bytes!("../../../../assets/fonts/glyphs.ttf"),
];
pub(crate) const REGULAR: Font = Font::with_name("Inter");
pub(crate) const STRONG: Font = Font { weight: Weight::Semibold, ..REGULAR };

/// In the order of the font.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Glyph {
    Call = 0xe000,
    HangUp,
    Keypad,
    Clock,
    Person,
    Settings,
    Microphone,
    Muted,
    Hold,
    Transfer,
    Add,
    Text,
    Place,
    Check,
    Warning,
    Info,
    Lock,
    Unlocked,
    Erase,
    Back,
    Next,
    Expand,
    Close,
    Incoming,
    Outgoing,
    Missed,
    Speaker,
    Voicemail,
    Edit,
    Import,
    Buoy,
    Swap,
    Flask,
    Keyboard,
    Moon,
    Previous,
    People,
    Record,
    Blocked,
    Bin,
}

impl Glyph {
    pub(crate) fn at<'a>(self, size: u32) -> Text<'a> {
        let character = char::from_u32(self as u32).unwrap_or_default();
        let font = Font::with_name("Mayday Glyphs");
        text(character).font(font).size(size).line_height(1.0).shaping(text::Shaping::Basic)
    }
}
