//! One line of text that ends in "…" where it does not fit, which iced's own cannot.

use iced::advanced::Renderer as _;
use iced::advanced::renderer;
use iced::advanced::text::{self, Paragraph as _, Renderer as _};
use iced::advanced::widget::{Tree, text::State};
use iced::widget::Text;
use iced::{Element, Fill, Point, Rectangle, Renderer, Size, alignment};

use super::wrap::{Behaviour, wrap};

/// More than fit in the widest line.
const MAX_LETTERS: usize = 300;

pub(super) fn line<'a, M: 'a>(text: Text<'a>) -> Element<'a, M> {
    wrap(text.wrapping(text::Wrapping::None).width(Fill), Ellipsis)
}

#[derive(Default)]
struct Ellipsis;

impl<M> Behaviour<M> for Ellipsis {
    type State = Self;

    fn draw(
        &self,
        inner: &Tree,
        bounds: Rectangle,
        style: &renderer::Style,
        renderer: &mut Renderer,
        content: impl FnOnce(&mut Renderer),
    ) {
        let paragraph =
            inner.state.downcast_ref::<State<<Renderer as text::Renderer>::Paragraph>>().raw();
        if paragraph.min_width() <= bounds.width {
            return content(renderer);
        }
        // The cut falls between two letters. In text that runs from the right, it falls anywhere.
        let room = (bounds.width - paragraph.size().0).max(0.0);
        let edges = (1..MAX_LETTERS).map_while(|index| paragraph.grapheme_position(0, index));
        let cut = edges.map(|edge| edge.x).take_while(|x| *x <= room).last().unwrap_or(room);
        renderer.with_layer(Rectangle { width: cut, ..bounds }, content);
        let ellipsis = text::Text {
            content: "…".to_owned(),
            bounds: Size::new(bounds.width - cut, bounds.height),
            size: paragraph.size(),
            line_height: paragraph.line_height(),
            font: paragraph.font(),
            align_x: text::Alignment::Left,
            align_y: alignment::Vertical::Top,
            shaping: text::Shaping::Basic,
            wrapping: text::Wrapping::None,
        };
        renderer.fill_text(
            ellipsis,
            Point::new(bounds.x + cut, bounds.y),
            style.text_color,
            bounds,
        );
    }
}
