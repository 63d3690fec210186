//! Parts of a screen that mean more to a screen reader than their text does.

use accesskit::{Live, Node, Rect, Role};
use iced::advanced::Shell;
use iced::advanced::widget::{Id, Operation};
use iced::{Element, Event, Point, window};

use super::wrap::{Behaviour, Inner, wrap};
use crate::access::{End, Part, Walk};
use mayday_platform::desktop::screen_reader;

struct Described(Node);

/// Not `()`, which iced takes for a widget with no state.
#[derive(Default)]
struct Nothing;

impl<M> Behaviour<M> for Described {
    type State = Nothing;

    fn operate(&self, _: &mut Nothing, mut inner: Inner<'_, '_, M>, operation: &mut dyn Operation) {
        let id = self.0.label().map(|label| Id::from(label.to_owned()));
        operation.custom(id.as_ref(), inner.bounds(), &mut Part::new(self.0.clone()));
        inner.operate(operation);
        operation.custom(None, inner.bounds(), &mut End);
    }
}

/// A dialog, or controls that share a label.
pub(crate) fn group<'a, M: 'a>(
    role: Role,
    name: String,
    content: impl Into<Element<'a, M>>,
) -> Element<'a, M> {
    let mut node = Node::new(role);
    node.set_label(name);
    if role == Role::Dialog {
        node.set_modal();
    }
    wrap(content, Described(node))
}

/// Its text is spoken when it appears or changes. What is urgent interrupts.
pub(crate) fn spoken<'a, M: 'a>(
    urgent: bool,
    content: impl Into<Element<'a, M>>,
) -> Element<'a, M> {
    let mut node = Node::new(if urgent { Role::Alert } else { Role::Status });
    node.set_live(if urgent { Live::Assertive } else { Live::Polite });
    wrap(content, Described(node))
}

struct Decoration;

impl<M> Behaviour<M> for Decoration {
    type State = Nothing;

    fn operate(&self, _: &mut Nothing, _: Inner<'_, '_, M>, _: &mut dyn Operation) {}
}

/// Text that is there for the eye alone.
pub(super) fn decoration<'a, M: 'a>(content: impl Into<Element<'a, M>>) -> Element<'a, M> {
    wrap(content, Decoration)
}

/// The whole window. Whenever it is drawn, a screen reader gets what it shows.
pub(crate) struct Root<'a> {
    pub(crate) title: String,
    pub(crate) announcements: &'a [(u64, String)],
    /// Pixels a unit: the screen's own factor times the text's.
    pub(crate) scale: f32,
}

#[derive(Default)]
pub(super) struct Placement {
    focused: bool,
    position: Point,
}

impl<'a> Root<'a> {
    pub(crate) fn around<M: 'a>(self, content: Element<'a, M>) -> Element<'a, M> {
        wrap(content, self)
    }
}

impl<M> Behaviour<M> for Root<'_> {
    type State = Placement;

    fn update(
        &self,
        window: &mut Placement,
        mut inner: Inner<'_, '_, M>,
        event: &Event,
        _: &mut Shell<'_, M>,
    ) {
        match event {
            Event::Window(window::Event::Focused) => window.focused = true,
            Event::Window(window::Event::Unfocused) => window.focused = false,
            Event::Window(window::Event::Moved(position)) => window.position = *position,
            Event::Window(window::Event::RedrawRequested(_)) => {}
            _ => return,
        }
        let pixels = |units: f32| f64::from(units * self.scale);
        let (Point { x, y }, size) = (window.position, inner.bounds().size());
        let bounds =
            Rect::new(pixels(x), pixels(y), pixels(x + size.width), pixels(y + size.height));
        screen_reader::publish(window.focused, bounds, || {
            let mut walk = Walk::new(None);
            inner.operate(&mut walk);
            walk.into_tree(&self.title, self.scale, self.announcements)
        });
    }
}
