//! Colours, named by role. Red is for emergencies and hanging up alone.

use iced::widget::{container, text_input};
use iced::{Border, Color, Theme, color};

pub(super) struct Palette {
    page: Color,
    card: Color,
    key: Color,
    /// The edge of a field, which must be seen to be found.
    outline: Color,
    /// A decorative edge.
    pub(super) line: Color,
    text: Color,
    muted: Color,
    accent: Color,
    on_accent: Color,
    accent_soft: Color,
    danger: Color,
    danger_text: Color,
    danger_soft: Color,
    warning_text: Color,
    warning_soft: Color,
}

const LIGHT: Palette = Palette {
    page: color!(0xf5f6f8),
    card: color!(0xffffff),
    key: color!(0xe7eaef),
    outline: color!(0x7f8897),
    line: color!(0xdde1e7),
    text: color!(0x151a22),
    muted: color!(0x525b6a),
    accent: color!(0x0b6b5d),
    on_accent: color!(0xffffff),
    accent_soft: color!(0xdaf0ea),
    danger: color!(0xc4232b),
    danger_text: color!(0xac1a22),
    danger_soft: color!(0xfce6e6),
    warning_text: color!(0x5f3f00),
    warning_soft: color!(0xffefc7),
};

const DARK: Palette = Palette {
    page: color!(0x12151a),
    card: color!(0x1c2028),
    key: color!(0x2a303b),
    outline: color!(0x737d8e),
    line: color!(0x303642),
    text: color!(0xeef1f5),
    muted: color!(0xabb4c2),
    accent: color!(0x55d4bb),
    on_accent: color!(0x06231e),
    accent_soft: color!(0x143630),
    danger: color!(0xc4232b),
    danger_text: color!(0xffa3a3),
    danger_soft: color!(0x3d1b1e),
    warning_text: color!(0xffd98a),
    warning_soft: color!(0x3a2e10),
};

pub(super) fn palette(theme: &Theme) -> &'static Palette {
    if *theme == Theme::Dark { &DARK } else { &LIGHT }
}

/// A background, with the colour of the text on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Tone {
    Page,
    Card,
    Key,
    Accent,
    AccentSoft,
    Danger,
    DangerSoft,
    Warning,
    Inverse,
    /// A switch that is off.
    Dim,
}

impl Tone {
    /// Background, then text.
    pub(super) fn colours(self, theme: &Theme) -> (Color, Color) {
        let palette = palette(theme);
        match self {
            Self::Page => (palette.page, palette.text),
            Self::Card => (palette.card, palette.text),
            Self::Key => (palette.key, palette.text),
            Self::Accent => (palette.accent, palette.on_accent),
            Self::AccentSoft => (palette.accent_soft, palette.accent),
            Self::Danger => (palette.danger, Color::WHITE),
            Self::DangerSoft => (palette.danger_soft, palette.danger_text),
            Self::Warning => (palette.warning_soft, palette.warning_text),
            Self::Inverse => (palette.text, palette.page),
            Self::Dim => (palette.muted, palette.page),
        }
    }

    pub(super) fn panel(self, radius: f32) -> impl Fn(&Theme) -> container::Style {
        move |theme| {
            let (background, text) = self.colours(theme);
            let edge = if self == Self::Card && radius > 0.0 { 1.0 } else { 0.0 };
            container::Style::default().background(background).color(text).border(Border {
                color: palette(theme).line,
                width: edge,
                radius: radius.into(),
            })
        }
    }
}

/// A further colour of text, for the neutral tones: page, card and key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ink {
    Muted,
    Accent,
    Danger,
    Warning,
}

impl Ink {
    pub(super) fn colour(self, theme: &Theme) -> Color {
        let palette = palette(theme);
        match self {
            Self::Muted => palette.muted,
            Self::Accent => palette.accent,
            Self::Danger => palette.danger_text,
            Self::Warning => palette.warning_text,
        }
    }

    pub(super) fn style(self) -> impl Fn(&Theme) -> iced::widget::text::Style {
        move |theme| iced::widget::text::Style { color: Some(self.colour(theme)) }
    }
}

/// How much of the text's colour is laid over a control under the pointer.
pub(super) const HOVER: f32 = 0.07;

pub(super) fn field(theme: &Theme, status: text_input::Status) -> text_input::Style {
    let palette = palette(theme);
    let (color, width) = match status {
        text_input::Status::Focused { .. } => (palette.accent, 2.0),
        _ => (palette.outline, 1.0),
    };
    text_input::Style {
        background: palette.card.into(),
        border: Border { color, width, radius: 10.into() },
        icon: palette.muted,
        placeholder: palette.muted,
        value: palette.text,
        selection: palette.accent.scale_alpha(0.3),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// WCAG 2.2: 4.5 for text (1.4.3), and 3 for the edge of a control (1.4.11).
    #[test]
    fn every_pair_of_colours_has_enough_contrast() {
        use Tone::*;
        for theme in [Theme::Light, Theme::Dark] {
            let check = |back: Color, front: Color, least: f32, what: &dyn std::fmt::Debug| {
                let ratio = back.relative_contrast(front);
                assert!(ratio >= least, "{theme}: {what:?} has {ratio:.2}");
            };
            for tone in
                [Page, Card, Key, Accent, AccentSoft, Danger, DangerSoft, Warning, Inverse, Dim]
            {
                let (back, front) = tone.colours(&theme);
                let mix = |back: f32, front: f32| back + (front - back) * HOVER;
                let hovered = Color::from_rgb(
                    mix(back.r, front.r),
                    mix(back.g, front.g),
                    mix(back.b, front.b),
                );
                check(back, front, 4.5, &tone);
                check(hovered, front, 4.5, &(tone, "hovered"));
            }
            for tone in [Page, Card, Key] {
                for ink in [Ink::Muted, Ink::Accent, Ink::Danger, Ink::Warning] {
                    check(tone.colours(&theme).0, ink.colour(&theme), 4.5, &(tone, ink));
                }
            }
            for tone in [Page, Card] {
                check(tone.colours(&theme).0, palette(&theme).outline, 3.0, &(tone, "outline"));
            }
        }
    }
}
